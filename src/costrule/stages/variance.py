"""Stage variance: influence values, and the intervals for the gains and the spend."""

from collections.abc import Sequence

from costrule.artifacts.table import Table
from costrule.config.arms import Menu
from costrule.config.limits import Stated
from costrule.inference.splits.comparison import Comparison, intervals
from costrule.views import notes
from costrule.views.decisions import (
    decisions_of,
    estimates_table,
    forecast_of,
    gains_of,
    references_in,
    splits_of,
)
from costrule.views.limits import under_limits
from costrule.views.studies import studies_of


def variance(
    arms: Table,
    measures: Table,
    predictions: Table[notes.Predictions],
    scope: Table[notes.Scope],
    resources: Sequence[Table[notes.Resource]],
    scores: Table[notes.Scores] | None,
    full_scores: Table[notes.FullScores] | None,
    chances: Table,
    cut: Table[notes.Cut],
    reference_rules: Table[notes.References],
    targeted: Table,
    gains: Table,
    *,
    menu: Menu,
    limits: Sequence[Stated],
    value: float | None,
    budget: float,
    budget_confidence: float | None,
    method: str,
    level: float,
) -> dict[str, Table]:
    """The table `limits` has the gain of each rule whose upper limit the interval takes in."""
    splits = splits_of(
        under_limits(
            studies_of(arms, measures, predictions, menu, value), scope, resources, limits
        ),
        scores,
        full_scores,
        method,
    )
    count, reported = len(menu["names"]), reference_rules.notes["reported"]
    rules = [references_in(each, reference_rules.notes, count) for each in reference_rules.splits()]
    decisions, found = decisions_of(chances, cut, count), gains_of(splits, targeted, gains)
    comparisons = [Comparison(*each) for each in zip(splits, decisions, rules, found, strict=True)]

    pooled = intervals(comparisons, level)
    spend = forecast_of(cut.notes["forecasts"]["spend"], splits[0].study.sample)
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
        "spend": Table.of_records([spend.columns(budget, budget_confidence, level)]),
    }
