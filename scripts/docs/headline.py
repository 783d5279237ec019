"""The README's figures, and the cells of the simulations that miss their targets."""

import math
import textwrap
from dataclasses import dataclass

from scripts.docs.simulations import in_percent, not_measured, simulated, to_places
from scripts.docs.summaries import read_summary
from scripts.docs.timings import MEASURED, measured


@dataclass(frozen=True)
class Target:
    """The range in which a measure's mean should lie."""

    words: str
    least: float
    most: float
    is_a_share: bool = True

    def is_missed_by(self, cell):
        """Return whether the mean lies outside by more than one Monte Carlo error."""
        return max(self.least - cell["mean"], cell["mean"] - self.most) > cell["mcse"]

    def figure(self, cell):
        return f"{in_percent(cell)}%" if self.is_a_share else to_places(3)(cell)


_PAGE = Target("the first page's coverage", 0.92, 1)
_GAIN = Target("the coverage of the rule's gain", 0.92, 1)
TARGETS = {
    "headline": {
        "page_coverage": _PAGE,
        "coverage": Target("the coverage of `estimates`", 0.92, 1),
        "share_lost": Target("the loss of the advice", 0, 0.1),
        "spend_ratio": Target("a list's spend ÷ its total", 0.95, 1.05, is_a_share=False),
    },
    "targets": {
        "page_coverage": _PAGE,
        "coverage": _GAIN,
        "spend_ratio": Target("the spend ÷ the budget", 0.95, 1.05, is_a_share=False),
    },
    "harms": {
        "rule_holds": Target("the share of rules within the bound", 0.9, 1),
        "advice_holds": Target("the share of advice within the bound", 0.9, 1),
        "coverage": Target("the coverage of the harm", 0.92, 1),
    },
    "waves": {"coverage": _GAIN},
}


def _misses(name, table):
    """Yield a phrase for each cell of a table that misses its target."""
    where = "" if name == "headline" else f" ({name})"
    for (design, measure), cell in table.iterrows():
        target = TARGETS[name].get(measure)
        if target and target.is_missed_by(cell):
            yield f"in `{design}`{where}, {target.words} is {target.figure(cell)}"


def _misses_with_doses():
    """Yield the same for the coverage on random dose problems, by design, curve and cost."""
    if not (MEASURED / "doses-coverage.csv").exists():
        return
    for _, row in read_summary("doses-coverage").iterrows():
        for column, target in (("advice_covered", _PAGE), ("rule_covered", _GAIN)):
            share = row[column]
            cell = {"mean": share, "mcse": math.sqrt(share * (1 - share) / (row["runs"] - 1))}
            if target.is_missed_by(cell):
                yield f"with doses ({row['level']}), {target.words} is {target.figure(cell)}"


def _about_misses():
    tables = {name: simulated(name) for name in TARGETS}
    absent = [f"`{name}`" for name, table in tables.items() if table is None]
    misses = [
        m for name, table in tables.items() if table is not None for m in _misses(name, table)
    ]
    misses += _misses_with_doses()
    targets = "[targets](docs/validation.md#what-counts-as-a-miss)"
    sentences = []
    if misses:
        sentences.append(f"These miss their {targets}: {'; '.join(misses)}.")
    elif len(absent) < len(tables):
        sentences.append(f"No measured design misses the {targets} beyond its error.")
    if absent:
        sentences.append(f"Not measured yet: {', '.join(absent)}.")
    return f"- **Misses.** {' '.join(sentences)}"


def _about_random_studies():
    table = simulated("headline")
    if table is None:
        return [f"- **Intervals, advice and spend.** {not_measured('headline')}"]
    measures = "page_coverage", "share_lost", "spend_ratio", "advises_treating"
    coverage, lost, spend, treating = (table.loc["random_studies", each] for each in measures)
    kinds = "page_coverage_plain", "page_coverage_curved", "spend_within_a_tenth"
    plain, curved, near = (in_percent(table.loc["random_studies", each]) for each in kinds)
    where_treating = 1 - (1 - coverage["mean"]) / treating["mean"]
    return [
        f"- **The first page's 95% interval** covered the advice's true gain on new people in "
        f"{in_percent(coverage)}% of {coverage['runs']:,.0f} simulated studies of random design. "
        f"Advice to treat nobody always covers; among the other {treating['mean']:.0%} it was "
        f"{100 * where_treating:.1f}%. It was {plain}% in trials and under linear confounding, and "
        f"{curved}% under confounding by steps, curves or products. The figure after ± is the "
        "Monte Carlo error.",
        f"- **The advice** lost {in_percent(lost)}% of the true net benefit of the best option on "
        "offer, in the same studies.",
        f"- **A list** that was scored to use up a total truly spent {to_places(3)(spend)} times "
        f"that total, on average over {spend['runs']:,.0f} of those studies. {near}% of the "
        "lists were within a tenth of their total.",
    ]


def headline():
    figures = measured()

    def faster(tool):
        ratios = [figures[f"faster_than_{tool}_{rows}"]["median"] for rows in (4000, 100000)]
        return f"{min(ratios):.0f} to {max(ratios):.0f}"

    compared, forest = read_summary("econml").iloc[0], read_summary("grf").iloc[0]
    items = [
        *_about_random_studies(),
        _about_misses(),
        f"- **A good rule.** On {compared['problems']} random problems it captures "
        f"{100 * compared['costrule']:.0f}% of the possible gain over a lottery. The best of four "
        f"untuned EconML learners captures {100 * compared[compared['best_peer']]:.0f}%. Where the "
        "signal is strong, the two are close. With censoring it captures "
        f"{forest['costrule']:.0%}, and grf's survival forest {forest['grf']:.0%}.",
        "- **Fast.** In CPU time, `analyze` up to its estimates, and so before the advice, is "
        f"{faster('econml')} times faster than two EconML causal forests, and "
        f"{faster('doubleml')} times faster than two DoubleML fits. The whole workflow takes "
        f"{figures['two_core_seconds']['median']:.0f} seconds on two cores for a million rows "
        "by 20 covariates.",
    ]
    wrapper = textwrap.TextWrapper(103, subsequent_indent="  ", break_on_hyphens=False)
    return "\n".join(map(wrapper.fill, items))
