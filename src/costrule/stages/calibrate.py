"""Stage calibrate: k_n, the threshold, and each person's probability of each arm."""

import math
from collections.abc import Sequence

from costrule.artifacts.table import Table
from costrule.config.arms import Menu
from costrule.config.limits import Stated
from costrule.config.reach import check_budgets
from costrule.diagnostics.conflicts import check_costs
from costrule.inference.splits.decision import decide
from costrule.inference.splits.evaluation import share_and_spend
from costrule.inference.steps.step2a_spend import spend_scores
from costrule.scores.study import Budget
from costrule.views import notes
from costrule.views.decisions import decision_tables, splits_of
from costrule.views.limits import under_limits
from costrule.views.studies import studies_of


def calibrate(
    arms: Table,
    measures: Table,
    predictions: Table[notes.Predictions],
    scope: Table[notes.Scope],
    resources: Sequence[Table[notes.Resource]],
    scores: Table[notes.Scores],
    full_scores: Table[notes.FullScores],
    phi: Table[notes.Phi],
    *,
    menu: Menu,
    limits: Sequence[Stated],
    value: float | None,
    budget: float,
    alpha: float,
    budget_confidence: float | None,
    method: str,
) -> dict[str, Table]:
    check_budgets(budget, None, alpha, method, phi.notes["facts"])
    splits = splits_of(
        under_limits(
            studies_of(arms, measures, predictions, menu, value), scope, resources, limits
        ),
        scores,
        full_scores,
        method,
    )
    decisions, numbers = [], []
    for split, control_cost in zip(splits, phi["phi"].tolist(), strict=True):
        own = decide(split, Budget(budget, alpha, control_cost), budget_confidence)
        check_costs(split, own, budget, limits)
        variance = split.study.sample.variance(spend_scores(split.study.cost, own.rule, alpha))
        numbers.append(
            {**share_and_spend([split], [own]), "expected_cost_std_error": math.sqrt(variance)}
        )
        decisions.append(own)
    return decision_tables(splits, decisions, numbers)
