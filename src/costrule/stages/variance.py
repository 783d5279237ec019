"""Stage variance: influence values, and the intervals for the gains and the spend."""

from costrule.artifacts.table import Table
from costrule.inference.errors.spend import spend_over_splits
from costrule.inference.splits.comparison import Comparison, intervals
from costrule.views import notes
from costrule.views.bundles import Budgeted, Constrained, Decided, Ranked
from costrule.views.decisions import (
    decisions_of,
    estimates_table,
    gains_of,
    references_in,
)


def variance(
    study: Constrained,
    ranked: Ranked,
    decided: Decided,
    budgeted: Budgeted,
    reference_rules: Table[notes.References],
    targeted: Table,
    gains: Table,
    *,
    level: float,
) -> dict[str, Table]:
    """The table `limits` has the gain of each rule whose upper limit the interval takes in."""
    splits, count, reported = (
        ranked.splits(study),
        len(study.names),
        reference_rules.notes["reported"],
    )
    rules = [references_in(each, reference_rules.notes, count) for each in reference_rules.splits()]
    decisions, found = (
        decisions_of(decided.chances, decided.cut, count),
        gains_of(splits, targeted, gains),
    )
    comparisons = [Comparison(*each) for each in zip(splits, decisions, rules, found, strict=True)]

    pooled = intervals(comparisons, level)
    spend = spend_over_splits(study.studies, [each.rule for each in decisions], budgeted.alpha)
    about_the_spend = {
        **dict(zip(("lower", "upper"), spend.interval(level), strict=True)),
        "within_budget": spend.error.chance_within(budgeted.budget - spend.value),
        "over_by_a_tenth": spend.over_by_a_tenth(budgeted.budget),
        "budget_for_confidence": spend.value
        + spend.error.margin(budgeted.budget_confidence or 0.5),
    }
    uppers = [
        {"reference": name, "rule": rule, "estimate": each.value, "std_error": each.std_error}
        for name, interval in pooled.items()
        for rule, each in interval.candidates.items()
    ]
    influence = [{f"influence.{n}": each.influence[n] for n in reported} for each in comparisons]
    return {
        "influence": Table.of_splits(influence),
        "limits": Table.of_records(uppers),
        "estimates": estimates_table(pooled, reported),
        "spend": Table.of_records([about_the_spend]),
    }
