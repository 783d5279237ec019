"""The tables of the trials in pairs, blocks, clusters and strata."""

from scripts.docs.reference import markdown
from scripts.docs.summaries import decimals, percent, read_summary
from validation.simulation.replication import SLIPS


def _cells(design, factor=None, reference="nobody"):
    cells = read_summary("trials").query("design == @design and reference == @reference")
    return cells.query("factor == @factor" if factor else "factor.isna()")


def trials():
    rows = []
    for design, factor, missed in (
        ("trials", None, "missed_silently"),
        ("trials", "scheme", "missed_silently"),
        ("slips", None, "missed_unnamed"),
        ("slips", "slip", "missed_unnamed"),
    ):
        gains, leads = (_cells(design, factor, name) for name in ("nobody", "random"))
        for (_, row), lead in zip(gains.iterrows(), leads["coverage"], strict=True):
            name = row["level"] if factor else f"**`{design}`**"
            covered = f"{percent(row['coverage'])} / {percent(lead)}"
            rows.append([name, int(row["repetitions"]), covered, percent(row[missed])])
    header = ["studies", "runs", "coverage %", "missed with no warning (of the slip, if any) %"]
    return markdown(header, rows)


def trials_in_full():
    (row,) = _cells("trials").to_dict("records")
    rows = [
        [
            words,
            percent(row[f"promise_{name}_covers"]),
            decimals(2)(row[f"promise_{name}_bias"] / row[f"promise_{name}_std_error"]),
        ]
        for name, words in (
            ("rule", "The rule's gain"),
            ("lead", "Its lead"),
            ("lottery", "The lottery's gain"),
        )
    ]
    others = {
        "spend": "The spend",
        "everybody_gain": "An arm's gain",
        "groups": "The groups' gains",
    }
    rows += [[words, percent(row[f"covers_{name}"]), ""] for name, words in others.items()]
    return markdown(["claim", "covered %", "bias ÷ SE"], rows)


def false_alarms():
    studies = {
        "All": _cells("trials"),
        "Discrete covariates": _cells("trials", "covariates").query("level == 'discrete'"),
        "Clusters": _cells("trials", "scheme").query("level == 'clusters'"),
    }
    rows = [
        [name, int(row["repetitions"]), *(percent(row[f"warns_{check}"]) for check in SLIPS)]
        for name, cells in studies.items()
        for _, row in cells.iterrows()
    ]
    return markdown(["studies", "runs", *(f"`{check}`" for check in SLIPS)], rows)
