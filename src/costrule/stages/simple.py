"""Stage simple: the readable tree's cut and its gains, by a tree grown in each fold."""

from collections.abc import Mapping, Sequence

from costrule.artifacts.table import Table
from costrule.config.arms import Menu
from costrule.config.limits import Stated
from costrule.inference.splits.comparison import intervals
from costrule.inference.splits.decision import decide
from costrule.inference.splits.evaluation import compare, share_and_spend
from costrule.views import notes
from costrule.views.decisions import decision_tables, estimates_table, splits_of, wanted_of
from costrule.views.limits import under_limits
from costrule.views.studies import studies_of


def simple(
    arms: Table,
    measures: Table,
    predictions: Table[notes.Predictions],
    scope: Table[notes.Scope],
    resources: Sequence[Table[notes.Resource]],
    scores: Table[notes.Scores],
    full_scores: Table[notes.FullScores],
    fixed_rules: Table[notes.FixedRules],
    *,
    menu: Menu,
    limits: Sequence[Stated],
    value: float | None,
    budget: float,
    alpha: float,
    budget_confidence: float | None,
    careful: Sequence[float] | None,
    references: Mapping[str, int | None],
    method: str,
    level: float,
) -> dict[str, Table]:
    """`scores` are those of each person's leaf."""
    studies = under_limits(
        studies_of(arms, measures, predictions, menu, value), scope, resources, limits
    )
    splits = splits_of(studies, scores, full_scores, method)
    decisions = [decide(split, split.budget(budget, alpha), budget_confidence) for split in splits]
    wanted = wanted_of(references, fixed_rules, len(menu["names"]), careful)
    pooled = intervals(compare(splits, decisions, wanted, may_skip_tmle=True), level)
    estimates = estimates_table(pooled, wanted.names)
    # The tree is nobody's optimum, so its upper limit is its own.
    overall = share_and_spend(splits, decisions)
    rows = [{**row, **overall} for row in estimates.records()]
    for row in rows:
        row["ci_upper"] = row.pop("learned_upper")
    return {
        **decision_tables(splits, decisions, [{}] * len(splits)),
        "estimates": Table.of_records(rows).noting(estimates.notes),
    }
