"""Stage outlook: the plan at each budget and value that the first page's controls offer."""

import math

from costrule.artifacts.table import Table
from costrule.results import tuning
from costrule.results.outlook import Advised, Outlook, round_number
from costrule.results.plans import Plan
from costrule.views import notes
from costrule.views.bundles import Budgeted, Constrained


def outlook(
    study: Constrained, advised: Advised, budgeted: Budgeted, *, cost_is_a_count: bool
) -> dict[str, Table]:
    """At the user's own budget and value, the plan is the advice."""
    ahead = Outlook(study, advised, budgeted)
    planner, own = ahead.planner, (budgeted.budget, advised.outcome_value)
    values = _values(ahead, cost_is_a_count)
    budgets = [
        each for each in _budgets(ahead, values) if each == own[0] or planner.best(each, own[1])
    ]
    plans, places = [ahead.of_the_advice()], dict[Plan, int]()

    def place(budget: float, value: float | None) -> int:
        if (budget, value) == own or not (plan := planner.best(budget, value)):
            return 0
        if plan not in places:
            places[plan] = len(plans)
            plans.append(ahead.of_a_plan(plan))
        return places[plan]

    def lottery(budget: float, value: float | None) -> float | None:
        plan = planner.best(budget, value, ["random"]) if "random" in planner.options else None
        return plan.gain if plan else None

    noted = notes.Outlook(
        budgets=budgets,
        values=values,
        plan_at=[[place(budget, value) for budget in budgets] for value in values],
        lottery_at=[[lottery(budget, value) for budget in budgets] for value in values],
        plans=plans,
    )
    return {"outlook": Table({}, noted)}


def _values(ahead: Outlook, cost_is_a_count: bool) -> list[float | None]:
    """Round values of a gain around the user's own, which reach beyond the break-even."""
    own, planner = ahead.advised.outcome_value, ahead.planner
    plain = planner.best(ahead.budgeted.budget, None)
    costs_something = plain and plain.gain > 0 and plain.extra_cost > 0
    break_even = plain.extra_cost / plain.gain if plain and costs_something else 0.0
    if own is None and (cost_is_a_count or not break_even):
        return [None]
    values = {(own or break_even) * times for times in tuning.TIMES_THE_VALUE}
    values = {float(f"{each:.2g}") for each in values | {max(2 * break_even, *values)}}
    return [None, *sorted(values)] if own is None else [*sorted(values | {own})]


def _budgets(ahead: Outlook, values: list[float | None]) -> list[float]:
    """Round budgets, from that of treating nobody to where more would buy nothing."""
    own, planner, times = ahead.budgeted.budget, ahead.planner, ahead.advised.population or 1
    start = min(ahead.budgeted.alpha * planner.evaluator.control_cost, own)
    value = None if None in values else values[-1]
    end = max(planner.at(option, math.inf, value).spend.value for option in planner.options)
    if own > start:
        end = min(end, start + tuning.MOST_TIMES_THE_BUDGET * (own - start))
    if not (step := round_number((end - start) * times / tuning.BUDGET_STOPS) / times):
        return [own]
    stops = range(math.ceil(start / step - 1e-9), math.ceil(end / step - 1e-9) + 1)
    budgets = (float(f"{stop * step:.12g}") + 0.0 for stop in stops)
    return sorted({own, *(each for each in budgets if abs(each - own) > step / 4)})
