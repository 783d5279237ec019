"""Refuse a budget that no rule could meet (Condition A5). It imports nothing heavy."""

import math
from collections.abc import Sequence

from costrule.base.errors import BudgetTooLowError
from costrule.config import tuning
from costrule.config.facts import Reach
from costrule.config.methods import METHODS


def check_budgets(
    budget: float,
    budgets: Sequence[float] | None,
    alpha: float,
    method: str,
    phi: Reach,
) -> None:
    """Refuse a budget that the facts from the stage `phi` put out of reach."""
    least = shown = alpha * phi["control_cost"]
    who = "only those who were sure of it" if phi.get("sure") else "nobody"
    meaning = f"{'' if alpha == 1 else 'alpha times '}the estimated cost of treating {who}"
    if METHODS[method].counts_savings:
        if phi["cheap_rules"] is None:
            return
        spends = [alpha * each["control_cost"] + each["extra_cost"] for each in phi["cheap_rules"]]
        errors = [
            alpha**2 * each["control_variance"]
            + 2 * alpha * each["covariance"]
            + each["extra_variance"]
            for each in phi["cheap_rules"]
        ]
        least = min(
            s - tuning.OUT_OF_REACH * math.sqrt(max(e, 0))
            for s, e in zip(spends, errors, strict=True)
        )
        if min(spends) < spends[0] - 2 * math.sqrt(max(errors[0], 0)):
            shown, meaning = min(spends), "a hopeful estimate of what the cheapest rule spends"
    refuse_below(budget, budgets, alpha, min(least, shown), meaning, shown)


def refuse_below(
    budget: float,
    budgets: Sequence[float] | None,
    alpha: float,
    least: float,
    meaning: str,
    shown: float | None = None,
) -> None:
    shown = least if shown is None else shown
    for label, value in [("budget", budget), *(("The budgets entry", b) for b in budgets or ())]:
        if value < least - 1e-12 * abs(least):
            digits = next(d for d in range(3, 18) if float(f"{shown:.{d}g}") > value)
            other = ", or set alpha: 0 to limit only the extra cost of treatment" if alpha else ""
            raise BudgetTooLowError(
                f"{label} {value:,.15g} is below {float(f'{shown:.{digits}g}'):,.15g}, {meaning}.\n"
                f"Raise the budget{other}."
            )
