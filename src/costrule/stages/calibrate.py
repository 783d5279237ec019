"""Stage calibrate: k_n, the threshold, and each person's probability of each arm."""

from costrule.artifacts.table import Table
from costrule.base.errors import InputError
from costrule.config.reach import check_budgets
from costrule.diagnostics.conflicts import check_costs
from costrule.inference.splits.decision import decide, given_rule
from costrule.scores.study import Budget
from costrule.views import notes
from costrule.views.bundles import Budgeted, Constrained, Ranked
from costrule.views.decisions import decision_tables
from costrule.views.studies import effects_in


def calibrate(
    study: Constrained,
    ranked: Ranked,
    budgeted: Budgeted,
    phi: Table[notes.Phi],
    judged: Table[notes.Judged],
) -> dict[str, Table]:
    """A rule that is judged has no cut to estimate, and is taken as it was given."""
    splits, budget, alpha = ranked.splits(study), budgeted.budget, budgeted.alpha
    if ranked.scores is None:
        rule = effects_in(judged.columns, "treat_probability", len(study.names))
        if not splits[0].study.identifies(rule):
            raise InputError(
                "The rule gives some people an arm that they had no chance of, so this study "
                "cannot judge it.\nCheck propensity and rule. To judge it among the other people, "
                "keep only their rows."
            )
        return decision_tables(splits, [given_rule(split, rule, alpha) for split in splits])
    check_budgets(budget, None, alpha, ranked.method, phi.notes["facts"])
    decisions = []
    for split, control_cost in zip(splits, phi["phi"].tolist(), strict=True):
        decisions.append(
            decide(split, Budget(budget, alpha, control_cost), budgeted.budget_confidence)
        )
        check_costs(split, decisions[-1], budget, study.limits)
    return decision_tables(splits, decisions)
