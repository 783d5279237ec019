"""Stage judge: a rule that was given, in the tables that `calibrate` makes for a learned one."""

import math
from collections.abc import Sequence

from costrule.artifacts.table import Table
from costrule.base.errors import InputError
from costrule.config.arms import Menu
from costrule.config.limits import Stated
from costrule.inference.splits.split import Decision
from costrule.inference.steps.step2a_spend import spend_scores
from costrule.scores.study import Budget
from costrule.views import notes
from costrule.views.decisions import decision_tables, splits_of
from costrule.views.limits import under_limits
from costrule.views.studies import effects_in, studies_of


def judge(
    arms: Table,
    measures: Table,
    predictions: Table[notes.Predictions],
    scope: Table[notes.Scope],
    resources: Sequence[Table[notes.Resource]],
    phi: Table[notes.Phi],
    judged: Table[notes.Judged],
    *,
    menu: Menu,
    limits: Sequence[Stated],
    alpha: float,
) -> dict[str, Table]:
    """The limit is the rule's own spend, so that `random` spends the same. No cut is estimated."""
    rule = effects_in(judged.columns, "treat_probability", len(menu["names"]))
    decisions, numbers = [], []
    studies = under_limits(studies_of(arms, measures, predictions, menu), scope, resources, limits)
    if not studies[0].identifies(rule):
        raise InputError(
            "The rule gives some people an arm that they had no chance of, so this study cannot "
            "judge it.\nCheck propensity and rule. To judge it among the other people, keep only "
            "their rows."
        )
    for study, control_cost in zip(studies, phi["phi"].tolist(), strict=True):
        sample, scores = study.sample, spend_scores(study.cost, rule, alpha)
        budget = Budget(sample.mean(scores), alpha, control_cost)
        decisions.append(
            Decision(budget, rule, None, math.nan, math.nan, math.nan, 0.0, math.nan, False, 0.0)
        )
        numbers.append(
            {
                "treated_share": sample.mean(rule.sum(axis=0)),
                "expected_cost": budget.limit,
                "expected_cost_std_error": math.sqrt(sample.variance(scores)),
            }
        )
    return decision_tables(splits_of(studies, None, None, "crossfit"), decisions, numbers)
