"""The generated parts of the docs, each as Markdown."""

import json
import textwrap
from dataclasses import MISSING
from pathlib import Path

import pandas as pd

from costrule.config import checking
from costrule.learners.catalogue import PARAMETERS
from costrule.readers.limits import LIMITS
from costrule.running.graph import jobs_of
from costrule.simulation.designs import DESIGNS

MEASURED = Path(__file__).parent / "validation"
REFERENCES = ("nobody", "random", "observed")


def markdown(header, rows):
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def _yaml(value):
    if isinstance(value, tuple | list):
        return f"[{', '.join(map(_yaml, value))}]"
    return str(value).lower() if isinstance(value, bool) or value is None else str(value)


def config_keys():
    def default(value):
        return (
            "required" if value is MISSING else "" if value in (None, ()) else f"`{_yaml(value)}`"
        )

    rows = [
        (f"`{key.name}`", default(key.default), key.metadata["description"])
        for key in checking.KEYS.values()
    ]
    return markdown(["key", "default", "meaning"], rows)


def learner_parameters():
    rows = [
        (f"`{name}`", ", ".join(f"`{key}: {_yaml(each.default)}`" for key, each in known.items()))
        for name, known in PARAMETERS.items()
    ]
    return markdown(["learner", "parameters, with their defaults"], rows)


def limits():
    return markdown(["what", "at most"], [(what, f"{most:,}") for what, most in LIMITS.items()])


def rule_graph():
    settings = checking.check(
        {"treatment": "t", "cost": "c", "outcome": "y", "covariates": "x", "budget": 1}
    )
    jobs = jobs_of(settings, 1000).values()
    maker = {artifact: job.stage for job in jobs for artifact in job.outputs}
    parents = {
        job.stage: {maker.get(name, "prepare") for name in job.input_artifacts} for job in jobs
    }

    def ancestors(stage):
        return {far for near in parents.get(stage, ()) for far in (near, *ancestors(near))}

    edges = [
        f"    {parent} --> {stage}"
        for stage, direct in parents.items()
        for parent in sorted(direct - {far for near in direct for far in ancestors(near)})
    ]
    return "\n".join(["```mermaid", "flowchart TD", *edges, "```"])


def _summary(*names):
    return pd.concat([pd.read_csv(MEASURED / f"{name}.csv") for name in names], ignore_index=True)


def _three(cell, column, form):
    """A measure for the three references."""
    by_reference = cell.set_index("reference")[column]
    return " / ".join(form(by_reference[name]) for name in REFERENCES)


def _percent(share):
    return f"{100 * share:.1f}"


def _decimals(digits):
    return lambda value: f"{value:.{digits}f}".replace("-", "−")


def _with_error(row, column, scale=100, digits=0):
    return f"{scale * row[column]:.{digits}f} ± {scale * row[f'{column}_mcse']:.{digits}f}"


def _runs(cell):
    first = cell.iloc[0]
    return f"{first['repetitions']:,}" + (
        f" (+{first['refused']} refused)" if first["refused"] else ""
    )


_FIVE = {
    "coverage": lambda share: f"{100 * share:.0f}",
    "lower_coverage": lambda share: f"{100 * share:.0f}",
    "bias": _decimals(4),
    "rmse": _decimals(3),
    "se_ratio": _decimals(2),
}


def _beside_the_paper(table, methods):
    published = pd.read_csv(MEASURED / "published.csv", dtype={"table": str})
    ours, rows = _summary("paper"), []
    for size, printed in published[published["table"] == table].groupby("n"):
        rows.append(
            [f"{size:,}", "paper", "1,000", *(_three(printed, c, f) for c, f in _FIVE.items())]
        )
        for method, label in methods.items():
            cell = ours[(ours["method"] == method) & (ours["n"] == size)]
            if len(cell):
                rows.append(
                    ["", label, _runs(cell), *(_three(cell, c, f) for c, f in _FIVE.items())]
                )
    return markdown(
        ["n", "", "runs", "coverage %", "lower bound %", "bias", "RMSE", "SE ÷ spread"], rows
    )


def true_nuisances():
    return _beside_the_paper("S5.1", {"paper_true": "costrule"})


def logistic_nuisances():
    return _beside_the_paper("S5.2", {"paper_logistic": "costrule", "logistic_5_folds": "5 folds"})


def stacked_nuisances():
    libraries = {
        "paper_five": "five learners",
        "paper_stack": "default library",
        "shrunk_stack": "no `glm` with interactions",
    }
    return _beside_the_paper("5", libraries)


def designs():
    return markdown(
        ["design", ""], [(name, design.description) for name, design in DESIGNS.items()]
    )


def _main_against_oracle():
    oracle = (
        _summary("paper").query("method == 'paper_true'").set_index(["n", "reference"])["width"]
    )
    main = _summary("default").query("design == 'main'").set_index(["n", "reference"])
    return main.assign(relative=main["width"] / oracle).reset_index()


def default_on_main():
    forms = {
        "coverage": _percent,
        "lower_coverage": _percent,
        "relative": _decimals(2),
        "bias": _decimals(3),
        "rmse": _decimals(3),
    }
    rows = [
        [
            f"{size:,}",
            _runs(cell),
            *(_three(cell, c, f) for c, f in forms.items()),
            _with_error(cell.iloc[0], "captured"),
        ]
        for size, cell in _main_against_oracle().groupby("n")
    ]
    header = [
        "n",
        "runs",
        "coverage %",
        "lower limit %",
        "width ÷ ideal",
        "bias",
        "RMSE",
        "captured %",
    ]
    return markdown(header, rows)


def _intervals(summary):
    summary = summary.assign(
        relative=summary["width"] / (3.92 * summary["std_error"]),
        bias=summary["bias"] / summary["std_error"],
    )
    forms = {
        "coverage": _percent,
        "lower_coverage": _percent,
        "width": _decimals(2),
        "relative": _decimals(2),
        "bias": _decimals(2),
    }
    rows = [
        [design, f"{size:,}", _runs(cell), *(_three(cell, c, f) for c, f in forms.items())]
        for (design, size), cell in summary.groupby(["design", "n"], sort=False)
    ]
    return markdown(
        [
            "design",
            "n",
            "runs",
            "coverage %",
            "lower limit %",
            "width",
            "width ÷ own Wald",
            "bias ÷ SE",
        ],
        rows,
    )


def default_on_others():
    return _intervals(
        _summary("default", "sampling").query("design != 'main' and method == 'default'")
    )


def ignoring_the_design():
    ignored = {"naive": "everything", "no_weights": "the weights", "complete_rows": "the dropout"}
    cells = (
        _summary("sampling").query("method != 'default'").groupby(["design", "method"], sort=False)
    )
    rows = [
        [
            design,
            ignored[method],
            _runs(cell),
            *(_three(cell, c, _FIVE[c]) for c in ("coverage", "bias")),
        ]
        for (design, method), cell in cells
    ]
    return markdown(["design", "ignoring", "runs", "coverage %", "bias"], rows)


def causes():
    cells = _summary("default").query("reference == 'random' and n == 1000")
    rows = [
        [
            row["design"],
            f"{_decimals(3)(row['bias'] + row['pooled_shift'])} → {_decimals(3)(row['bias'])}",
            f"{row['influence_se_ratio']:.2f} → {row['se_ratio']:.2f}",
            f"{_percent(row['wald_coverage'])} → {_percent(row['coverage'])}",
        ]
        for _, row in cells.iterrows()
    ]
    header = [
        "design",
        "bias: ranked across → within folds",
        "SE ÷ spread: influence alone → with splits",
        "coverage %: Wald → with the upper allowance",
    ]
    return markdown(header, rows)


def effect_learners():
    cells = _summary("learners").query("reference == 'random'")
    table = cells.pivot_table("captured", ["design", "n"], "method", sort=False)
    table.loc[("mean", 0), :] = table.mean()
    rows = [
        [d, f"{n:,}" if n else "", *(f"{100 * v:.0f}" for v in row)]
        for (d, n), row in table.iterrows()
    ]
    return markdown(["design", "n", *(f"`{name}`" for name in table)], rows)


def against_econml():
    rows = [
        [
            row["design"],
            f"{row['n']:,}",
            row["repetitions"],
            f"{100 * row['costrule']:.0f}",
            f"{100 * row['econml']:.0f}",
            _with_error(row, "lead"),
        ]
        for _, row in _summary("econml").iterrows()
    ]
    return markdown(["design", "n", "runs", "costrule", "two causal forests", "difference"], rows)


def spend():
    cells = _summary("decision").query("reference == 'nobody'").dropna(subset="spend")
    rows = [
        [
            row["design"],
            "0.9" if row["method"] == "careful" else "none",
            int(row["rule_repetitions"]),
            *(
                _with_error(row, column, digits=1)
                for column in ("spend", "within_budget", "tree_spend")
            ),
        ]
        for _, row in cells.iterrows()
    ]
    header = [
        "design",
        "`budget_confidence`",
        "runs",
        "true spend, % of budget",
        "studies within budget %",
        "the tree's spend %",
    ]
    return markdown(header, rows)


def band():
    cells = _summary("decision").dropna(subset="band_coverage").groupby("design", sort=False)
    rows = [
        [design, _runs(cell), _three(cell, "band_coverage", _percent)] for design, cell in cells
    ]
    return markdown(["design", "runs", "whole curve covered %"], rows)


def _speed():
    parts = (json.loads(path.read_text()) for path in sorted(MEASURED.glob("speed-*.json")))
    return {key: value for part in parts for key, value in part.items()}


def _measured(figure):
    def short(value):
        return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"

    runs = f" ({short(figure['least'])} to {short(figure['most'])}, {figure['runs']} runs)"
    return short(figure["median"]) + (runs if figure["runs"] > 1 else "")


def speed():
    figures = _speed()
    names = {
        "faster_than_econml_4000": "Times faster than EconML, 4,000 rows",
        "faster_than_econml_100000": "Times faster than EconML, 100,000 rows",
        "faster_than_doubleml_4000": "Times faster than DoubleML, 4,000 rows",
        "faster_than_doubleml_100000": "Times faster than DoubleML, 100,000 rows",
        "seconds_4000": "`analyze`, CPU seconds, 4,000 rows",
        "seconds_100000": "`analyze`, CPU seconds, 100,000 rows",
        "seconds_1000000": "`analyze`, CPU seconds, a million rows",
        "million_over_100000": "Time at a million rows ÷ time at 100,000",
        "percent_outside_learners": "% of time outside the learners, 100,000 rows",
        "two_core_seconds": "The workflow on two cores, seconds, a million rows",
        "two_cores_against_one": "Its speed on two cores against one",
        "report_mb": "Its report, MB",
        "peak_mb": "Peak memory of the largest job, MB, a million rows by 20 covariates",
        "read_seconds": "Reading and typing that table as CSV, CPU seconds",
        "read_mb": "The same, MB",
        "score_seconds": "`costrule score` on that CSV, CPU seconds",
        "score_mb": "The same, MB",
        "wide_seconds_10000": (
            "200 covariates, one with 1,000 levels, one split: CPU seconds, 10,000 rows"
        ),
        "wide_seconds_40000": "The same, 40,000 rows",
        "wide_mb_10000": "Its largest job, MB, 10,000 rows",
        "wide_mb_40000": "The same, 40,000 rows",
        "example_in_imports": "The example from nothing, in imports",
        "new_budget_in_imports": "The example after a change of budget, in imports",
        "import_seconds": "One import, seconds",
        "help_seconds": "`costrule --help`, seconds",
    }
    table = markdown(
        ["measure", "figure"], [(label, _measured(figures[key])) for key, label in names.items()]
    )
    peers = f"EconML {figures['econml_version']}, DoubleML {figures['doubleml_version']}"
    return f"{table}\n\nMeasured on {figures['machine']}, with {peers}."


def stage_sizes():
    rows = [
        (f"`{name}`", f"{each['seconds']:.0f}", f"{each['peak_memory_mb']:,}")
        for name, each in _speed()["stages"].items()
    ]
    return markdown(["stage", "seconds", "MB"], rows)


def headline():
    small = _main_against_oracle().query("n <= 1000")
    every = _summary("default", "sampling").query("method == 'default'")
    figures = _speed()

    def between(values, form):
        return f"{form(min(values))} to {form(max(values))}"

    def faster(tool):
        return between(
            [figures[f"faster_than_{tool}_{n}"]["median"] for n in (4000, 100000)], "{:.0f}".format
        )

    percent = _FIVE["coverage"]
    text = (
        "- **Intervals that hold.** On the paper's main design with 500 to 1,000 people, "
        "95% intervals "
        f"cover {between(small['coverage'], percent)}% of the time, where the paper reports 70 to "
        "78%. They are "
        f"{between(small['relative'], _decimals(1))} times as wide as if the true models were "
        "known. Over "
        f"{every['design'].nunique()} designs, coverage is "
        f"{between(every['coverage'], percent)}%.\n"
        f"- **Fast.** {faster('econml')} times faster than fitting EconML's causal forests for "
        "the outcome and "
        f"the cost, and {faster('doubleml')} times faster than DoubleML. A million rows take "
        f"{figures['two_core_seconds']['median']:.0f} seconds on two cores."
    )
    return "\n".join(textwrap.fill(item, 103, subsequent_indent="  ") for item in text.split("\n"))
