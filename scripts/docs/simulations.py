"""The tables of the simulations, from their committed summaries."""

import pandas as pd

from scripts.docs.reference import markdown
from scripts.docs.summaries import decimals, read_summary
from scripts.docs.timings import MEASURED
from validation import paper
from validation.plan import PLAN
from validation.stamps import Repository
from validation.tables import Simulation


def simulated(name):
    """Return a table's rows by design and measure, or None if it has not been measured."""
    if not (MEASURED / f"{name}.csv").exists():
        return None
    return read_summary(name).set_index(["design", "measure"])


def not_measured(name):
    return f"This is not measured yet. Run `make measure TABLES={name}`."


def in_percent(cell):
    return f"{100 * cell['mean']:.1f} ± {100 * cell['mcse']:.1f}"


def to_places(places):
    return lambda cell: f"{decimals(places)(cell['mean'])} ± {cell['mcse']:.{places}f}"


def _by_design(name, columns):
    """Return a row for each design that has any of these measures, each with a header and form."""
    table, rows = simulated(name), []
    if table is None:
        return not_measured(name)
    for design in table.index.unique("design"):
        cells = table.loc[design]
        # A mean of one run has no Monte Carlo error.
        known = {measure: cell for measure, cell in cells.iterrows() if cell["runs"] > 1}
        runs = max((known[measure]["runs"] for measure in columns if measure in known), default=0)
        if not runs:
            continue
        refused = int(cells["runs"].max() - runs)
        row = [f"`{design}`", f"{runs:.0f}" + (f" (+{refused} refused)" if refused else "")]
        for measure, (_, form) in columns.items():
            cell = known.get(measure)
            fewer = "" if cell is None or cell["runs"] == runs else f" ({cell['runs']:.0f} runs)"
            row.append("" if cell is None else form(cell) + fewer)
        rows.append(row)
    return markdown(["design", "runs", *(header for header, _ in columns.values())], rows)


def first_page():
    return _by_design(
        "headline",
        {
            "page_coverage": ("the first page's interval covers, %", in_percent),
            "overpromised": ("the truth is below it, %", in_percent),
            "advises_treating": ("the advice treats somebody, %", in_percent),
            "coverage": ("`estimates` covers, %", in_percent),
        },
    )


def random_studies_by_kind():
    table = simulated("headline")
    if table is None:
        return not_measured("headline")
    page, estimates = "The first page's", "That of `estimates`"
    kinds = {
        "page_coverage_plain": (page, "randomised, or confounded along straight lines"),
        "page_coverage_curved": (page, "confounded by steps, curves or products"),
        "coverage_without_a_value": (estimates, "without an `outcome_value`"),
        "coverage_with_a_value": (estimates, "with one"),
    }
    cells = table.loc["random_studies"]
    rows = [
        [*words, f"{cells.loc[measure, 'runs']:.0f}", in_percent(cells.loc[measure])]
        for measure, words in kinds.items()
    ]
    return markdown(["interval", "random studies that are", "runs", "covers, %"], rows)


def advice_and_spend():
    return _by_design(
        "headline",
        {
            "loss": ("loss", to_places(4)),
            "share_lost": ("loss, % of the best on offer", in_percent),
            "spend_ratio": ("true spend ÷ total", to_places(3)),
            "spend_miss": ("one list's mean miss, %", in_percent),
            "spend_within_a_tenth": ("lists within a tenth of their total, %", in_percent),
        },
    )


def targets():
    return _by_design(
        "targets",
        {
            "page_coverage": ("the first page's interval covers, %", in_percent),
            "coverage": ("the rule's `gain` is covered, %", in_percent),
            "bias_in_errors": ("its bias ÷ SE", to_places(2)),
            "spend_ratio": ("true spend ÷ budget", to_places(3)),
            "spend_miss": ("mean miss of the stated spend, %", in_percent),
            "cautioned": ("cautioned, %", in_percent),
        },
    )


def harms():
    return _by_design(
        "harms",
        {
            "rule_holds": ("the rule keeps to the bound, %", in_percent),
            "advice_holds": ("the advice does, %", in_percent),
            "harm_ratio": ("true harm ÷ bound", to_places(2)),
            "coverage": ("the harm is covered, %", in_percent),
            "bias_in_errors": ("its bias ÷ SE", to_places(2)),
        },
    )


def waves():
    return _by_design(
        "waves",
        {
            "coverage": ("the rule's `gain` is covered, %", in_percent),
            "bias_in_errors": ("its bias ÷ SE", to_places(2)),
            "std_error_ratio": ("SE ÷ the trial's alone", to_places(2)),
            "gain_ratio": ("true gain ÷ the trial's alone", to_places(2)),
            "says_changed": ("the effect is said to have changed, %", in_percent),
        },
    )


def checks():
    table = simulated("checks")
    if table is None:
        return not_measured("checks")
    cells = table.loc["one_treatment"]
    strong = f"strong, {cells.loc['rows_of_a_strong_check', 'mean']:,.0f} people on average"
    cases = {
        "kept_by_a_weak_check": ("hold", "weak"),
        "kept": ("hold", strong),
        "kept_if_gone": ("are gone", "strong"),
        "kept_if_gone_for_the_chosen": ("are gone for those chosen", "strong"),
        "kept_if_reversed": ("are reversed", "strong"),
    }
    rows = [
        [*words, f"{cells.loc[measure, 'runs']:.0f}", in_percent(cells.loc[measure])]
        for measure, words in cases.items()
    ]
    return markdown(["the effects", "the check", "runs", "the rule is kept, %"], rows)


def beside_the_paper():
    table, rows = simulated("paper"), []
    if table is None:
        return not_measured("paper")
    published = pd.read_csv(MEASURED / "published.csv", dtype={"table": str})
    for design, (source, _, _) in paper.DESIGNS.items():
        for row in published.query(f"table == '{source}' and n == {paper.ROWS}").itertuples():
            coverage, bias = (
                table.loc[design, f"{measure}_{row.reference}"] for measure in ("coverage", "bias")
            )
            rows.append(
                [
                    *(f"`{design}` ({source})", f"`{row.reference}`", f"{coverage['runs']:.0f}"),
                    *(in_percent(coverage), f"{100 * row.coverage:.0f}"),
                    *(to_places(4)(bias), f"{row.bias:g}".replace("-", "−")),
                ]
            )
    header = ["nuisances", "gain over", "runs", "coverage, %", "published", "bias", "published"]
    return markdown(header, rows)


def recorded_stamps():
    return Repository(MEASURED.parents[1]).stamps()


def stamps():
    recorded, rows = recorded_stamps(), []
    for name, table in PLAN.items():
        stamp, path = recorded.get(name, {}), f"{table.module.replace('.', '/')}.py"
        rows.append(
            [
                f"`{name}`",
                f"[{path.removeprefix('validation/')}](../../{path})",
                f"`{stamp['commit']}`" if stamp else "not recorded",
                stamp.get("seed", "") if isinstance(table, Simulation) else "its own",
                f"{stamp['cpu_seconds'] / 60:.1f}" if "cpu_seconds" in stamp else "",
                stamp.get("machine", ""),
            ]
        )
    return markdown(["table", "made by", "commit", "seed", "CPU minutes", "machine"], rows)
