"""The tables of the simulations, from their committed summaries."""

import textwrap

import pandas as pd

from scripts.docs.decisions import headline_of_the_advice
from scripts.docs.reference import markdown
from scripts.docs.summaries import decimals, percent, pooled, read_summary, with_error
from scripts.docs.timings import MEASURED, measured
from validation.simulation.sampling import DESIGNS

REFERENCES = ("nobody", "random", "observed")
INTERVALS = ("default", "sampling", "hard", "savings", "arms")


def _three(cell, column, form):
    """A measure for the three references."""
    by_reference = cell.set_index("reference")[column]
    return " / ".join(form(by_reference[name]) for name in REFERENCES if name in by_reference)


def _runs(cell):
    first = cell.iloc[0]
    return f"{first['repetitions']:,.0f}" + (
        f" (+{first['refused']:.0f} refused)" if first["refused"] > 0 else ""
    )


_FIVE = {
    "coverage": lambda share: f"{100 * share:.0f}",
    "lower_coverage": lambda share: f"{100 * share:.0f}",
    "bias": decimals(4),
    "rmse": decimals(3),
    "se_ratio": decimals(2),
}


def _beside_the_paper(table, methods):
    published = pd.read_csv(MEASURED / "published.csv", dtype={"table": str})
    ours, rows = read_summary("paper"), []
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
        read_summary("paper").query("method == 'paper_true'").set_index(["n", "reference"])["width"]
    )
    main = read_summary("default").query("design == 'main'").set_index(["n", "reference"])
    return main.assign(relative=main["width"] / oracle).reset_index()


def default_on_main():
    forms = {
        "coverage": percent,
        "lower_coverage": percent,
        "relative": decimals(2),
        "bias": decimals(3),
        "rmse": decimals(3),
    }
    rows = [
        [
            f"{size:,}",
            _runs(cell),
            *(_three(cell, c, f) for c, f in forms.items()),
            with_error(cell.iloc[0], "captured"),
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
        wald=summary["width"] / (3.92 * summary["std_error"]),
        relative=summary["width"] * summary["se_ratio"] / (3.92 * summary["std_error"]),
        bias=summary["bias"] / summary["std_error"],
    )
    forms = {
        "coverage": percent,
        "lower_coverage": percent,
        "wald": decimals(2),
        "relative": decimals(2),
        "bias": decimals(2),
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
            "width ÷ Wald",
            "width ÷ spread",
            "bias ÷ SE",
        ],
        rows,
    )


def large_studies():
    return _intervals(read_summary("large"))


def default_on_others():
    return _intervals(read_summary(*INTERVALS).query("design != 'main' and method == 'default'"))


def ignoring_the_design():
    ignored = {"naive": "everything", "no_weights": "the weights", "complete_rows": "the dropout"}
    cells = (
        read_summary("sampling")
        .query("method != 'default'")
        .groupby(["design", "method"], sort=False)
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
    cells = read_summary("default").query("reference == 'random' and n == 1000")
    rows = [
        [
            row["design"],
            f"{decimals(3)(row['bias'] + row['pooled_shift'])} → {decimals(3)(row['bias'])}",
            f"{row['influence_se_ratio']:.2f} → {row['se_ratio']:.2f}",
            f"{percent(row['wald_coverage'])} → {percent(row['coverage'])}",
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
    cells = read_summary("learners").query("reference == 'random'")
    table = cells.pivot_table("captured", ["design", "n"], "method", sort=False)
    table.loc[("mean", 0), :] = table.mean()
    rows = [
        [d, f"{n:,}" if n else "", *(f"{100 * v:.0f}" for v in row)]
        for (d, n), row in table.iterrows()
    ]
    return markdown(["design", "n", *(f"`{name}`" for name in table)], rows)


def against_econml():
    tools = {
        "costrule": "costrule",
        "t_learner": "T",
        "x_learner": "X",
        "dr_learner": "DR",
        "forest": "forest",
    }
    rows = [
        [
            "all" if row["factor"] == "all" else f"{row['factor']}: {row['level']}",
            row["problems"],
            *(decimals(0)(100 * row[tool]) for tool in tools),
            f"{decimals(1)(100 * row['lead'])} ± {100 * row['lead_std_error']:.1f}",
        ]
        for _, row in read_summary("econml").iterrows()
    ]
    return markdown(["problems", "count", *tools.values(), "lead over the best"], rows)


def _known(row, column, digits=1):
    return "" if pd.isna(row.get(column)) else with_error(row, column, digits=digits)


def spend():
    cells = (
        read_summary("decision", "hard", "arms")
        .query("reference == 'nobody'")
        .dropna(subset="spend")
    )
    columns = {
        "spend": "true spend, % of budget",
        "within_budget": "within budget %",
        "covers_spend": "spend covered %",
        "tree_spend": "the tree's spend %",
        "captured": "captured %",
        "lead_over_baseline": "lead over baseline",
    }
    rows = [
        [
            row["design"] + ", `budget_confidence: 0.9`" * (row["method"] == "careful"),
            f"{row['n']:,}",
            int(row["rule_repetitions"]),
            *(_known(row, column) for column in columns),
        ]
        for _, row in cells.iterrows()
    ]
    return markdown(["design", "n", "runs", *columns.values()], rows)


def by_factor():
    cells = read_summary("random").dropna(subset="factor").groupby(["factor", "level"], sort=False)
    rows = [
        [
            *names,
            _runs(cell),
            _three(cell, "coverage", percent),
            percent(cell["missed_silently"].iloc[0]),
        ]
        for names, cell in cells
    ]
    return markdown(["factor", "level", "runs", "coverage %", "missed with no warning %"], rows)


def warnings_in_clean_studies():
    cells = read_summary("warnings").query("reference == 'nobody' and factor.isna()")
    names = {"random": "Random studies", "trials": "Trials as drawn"}
    rows = [
        [
            names[row["design"]],
            f"{row['n']:,.0f}",
            f"{row['warns_of_a_fault_runs']:,.0f}",
            with_error(row, "warns_of_a_fault", digits=1),
            *(
                percent(row[f"warns_{check}"])
                for check in ("predicts_the_arm", "wild_value", "at_all")
            ),
        ]
        for _, row in cells.iterrows()
    ]
    header = [
        "warned of a fault %",
        "by `predicts_the_arm` %",
        "by `wild_value` %",
        "any warning %",
    ]
    return markdown(["studies", "n", "runs", *header], rows)


def brief_and_after():
    cells = read_summary("decision", "after", "default").query("method == 'default'")
    first, null = cells.query("reference == 'nobody'"), "design.str.startswith('constant')"
    measures = [
        *(
            (f"Coverage of the {words} of `{option}`", first, f"covers_{option}_{name}")
            for option in ("rule", "everybody", "random")
            for name, words in (
                ("gain", "gain"),
                ("extra_cost", "extra cost"),
                ("cost_per_gain", "cost per gain"),
            )
        ),
        ("Coverage of the groups' gains", first, "covers_groups"),
        ("Coverage of the whole curve by its band", first, "covers_curve"),
        ("Size of the test of targeting", first.query(null), "says_ranking_beats_chance"),
        (
            "Power of the test",
            first.query("design == 'main' and n != 2000 and repetitions >= 300"),
            "says_ranking_beats_chance",
        ),
        (
            "Power of the interval over `random`",
            first.query("design == 'main' and n != 2000 and repetitions >= 300"),
            "says_rule_beats_random",
        ),
        ("True spend on a shifted list ÷ total", first, "total_spend"),
        ("A judged rule: coverage over `nobody`", first, "judged_covers"),
        ("The same over `random`", cells.query("reference == 'random'"), "judged_covers"),
        ("The same for its spend", first, "judged_covers_spend"),
        ("Its width ÷ ideal", first, "judged_width"),
        ("Bounds at a confounder's true strength: gain covered", first, "covers_bounds_nobody"),
        ("The same with no bounds", first, "covers_unbounded_nobody"),
        ("The bounds: spend covered", first, "covers_bounds_spend"),
    ]

    def each(own, column):
        form = decimals(2) if column == "judged_width" else percent
        rows = own.dropna(subset=column).iterrows()
        return "; ".join(f"{row['design']} {row['n']:,}: {form(row[column])}" for _, row in rows)

    rows = [
        (words, f"{pooled(own, column)[1]:,}", each(own, column)) for words, own, column in measures
    ]
    return markdown(["measure", "runs", "by design and n"], rows)


def _random():
    return read_summary("random").query("factor.isna()")


def overview():
    every = read_summary(*INTERVALS).query("method == 'default'")
    kinds = {
        "Random studies": _random(),
        "The paper's designs": every.query("design in ('main', 'parametric')"),
        "Clusters, weights, dropout": every.query(
            "design in ('clusters', 'weights', 'dropout', 'together')"
        ),
        "Sites that confound": every.query("design.str.match('sites|strata')"),
        "Curved confounding": every.query("design.str.startswith('curved')"),
        "Treatments that save money": every.query("design.str.startswith('savers')"),
        "Three to six arms": read_summary("arms"),
        "Limits beside the budget": read_summary("limits"),
        "Censoring": read_summary("survival"),
    }
    rows = []
    for kind, cells in kinds.items():
        own = [cells.query(f"reference == '{name}'") for name in REFERENCES[:2]]
        missed, runs = pooled(own[0], "missed_silently")
        rows.append(
            [
                kind,
                f"{runs:,}",
                *(percent(pooled(each, "coverage")[0]) for each in own),
                percent(missed),
            ]
        )
    return markdown(
        [
            "studies",
            "runs",
            "covered over `nobody` %",
            "over `random` %",
            "missed with no warning %",
        ],
        rows,
    )


def headline():
    missed, runs = pooled(_random().query("reference == 'nobody'"), "missed_silently")
    small, figures = _main_against_oracle().query("n <= 1000"), measured()

    def between(values, scale=1):
        return f"{scale * min(values):.0f} to {scale * max(values):.0f}"

    def faster(tool):
        return between([figures[f"faster_than_{tool}_{n}"]["median"] for n in (4000, 100000)])

    compared, forest = read_summary("econml").iloc[0], read_summary("grf").iloc[0]
    items = [
        f"- **Intervals that hold.** Of {runs:,} simulated studies of random design, "
        f"{percent(missed)}% had a 95% interval that missed with no warning. On the paper's main "
        f"design with 500 to 1,000 people, coverage is {between(small['coverage'], 100)}%, where "
        "the paper reports 70 to 78%.",
        headline_of_the_advice(),
        f"- **A good rule.** On {compared['problems']} random problems it captures "
        f"{100 * compared['costrule']:.0f}% of the possible gain over a lottery. The best of four "
        f"untuned EconML learners captures {100 * compared[compared['best_peer']]:.0f}%. Where the "
        "signal is strong, the two are close. With censoring it captures "
        f"{forest['costrule']:.0%}, and grf's survival forest {forest['grf']:.0%}.",
        "- **Fast.** In CPU time, `analyze` without its curve, tree and report is "
        f"{faster('econml')} times faster than two EconML causal forests, and "
        f"{faster('doubleml')} times faster than two DoubleML fits. The whole workflow takes "
        f"{figures['two_core_seconds']['median']:.0f} seconds on two cores for a million rows "
        "by 20 covariates.",
    ]
    return "\n".join(textwrap.fill(item, 103, subsequent_indent="  ") for item in items)
