"""Whether the settings made sense, and whether the rule keeps to the budget."""

import math
from collections.abc import Iterator

import numpy as np

from costrule.base.phrases import exact, exact_or_rounded, number, percent, rough, span
from costrule.config.methods import METHODS
from costrule.diagnostics import tuning
from costrule.diagnostics.case import Case, Check
from costrule.diagnostics.finding import Finding, finding
from costrule.inference.tuning import CONFIDENCE_SHORTFALL
from costrule.views.studies import effects_in


def skipped_learners(case: Case) -> Iterator[Finding]:
    rows = case.learners.records()
    for name in dict.fromkeys(row["learner"] for row in rows if row["skipped"]):
        own = [row for row in rows if row["learner"] == name]
        skipped = [row for row in own if row["skipped"]]
        where = " and the ".join(row["target"].replace("_", " ") for row in skipped)
        message = f"The learner {name!r} was skipped for the {where}, as {skipped[0]['reason']}."
        remedy = "Remove it from learners." if len(skipped) == len(own) else "It served elsewhere."
        yield finding("skipped_learners", len(skipped), message, remedy)


def savings(case: Case) -> Iterator[Finding]:
    if case.scores is None:
        return
    sample, offered = case.study.sample, case.study.offered
    costs = (
        effects_in(split, "delta_cost", sample.arms)[offered] for split in case.scores.splits()
    )
    free = float(np.mean([sample.mean(1.0 * (each.min(axis=0) <= 0)) for each in costs]))
    message = f"{percent(free)} of people have an estimated extra cost at or below 0."
    cost = case.study.cost
    by_arm = [cost.value[cost.seen & (sample.arm == arm)] for arm in range(sample.arms)]
    # Treatment may well save money. But if only the controls ever cost anything, that is a slip.
    swapped = cost.price is None and by_arm[0].mean() > 0 and not np.concatenate(by_arm[1:]).any()
    remedy = "Only the controls have a cost. If the arms are swapped, set treated or control."
    yield finding("extra_cost_at_or_below_zero", free, message, remedy if swapped else None)


def alpha_as_a_level(case: Case) -> Iterator[Finding]:
    if (alpha := case.numbers["alpha"]) in (0.001, 0.01, 0.025, 0.05, 0.1):
        message = (
            f"alpha is {exact(alpha)}, and it is not a significance level. The budget now covers "
            f"the extra cost of treatment, and only {100 * alpha:g}% of the cost of treating "
            "nobody."
        )
        remedy = f"If you meant a level, remove alpha and set level: {exact(1 - alpha)}."
        yield finding("alpha", alpha, message, remedy)


def the_budget(case: Case) -> Iterator[Finding]:
    numbers = case.numbers
    budget, spend = numbers["budget"], numbers["expected_cost"]
    if spend > budget + 1e-9 * max(abs(budget), abs(numbers["phi"])):
        message = (
            f"The rule is estimated to spend {_spend(case)}. That exceeds the budget of "
            f"{exact_or_rounded(budget)}."
        )
        remedy = (
            "No cheaper rule was found, though sampling error may explain the gap. Raise the "
            "budget."
        )
        if case.scores is None:
            remedy = "Treat fewer people, as costrule score --total does, or raise the budget."
            if numbers["expected_cost_lower"] <= budget:  # The advice fits the rule to the budget.
                remedy = ""
        elif not METHODS[case.keys["method"]].counts_savings:
            remedy = (
                "The paper's procedure can overspend. Use method: crossfit, or raise the budget."
            )
        yield finding("overspend", spend - budget, message, remedy)
    elif case.scores is None:
        return
    elif not numbers["binds"] and budget < math.inf and any(case.cut.notes["limited"]):
        message = (
            f"The budget does not bind. Within the limits, the rule spends {_spend(case)} per "
            "person."
        )
        yield finding("budget_does_not_bind", budget - spend, message)
    elif not numbers["binds"] and budget < math.inf and case.keys["value"]:
        message = f"The budget is a ceiling. All that is worth its cost comes to {_spend(case)}."
        yield finding("budget_does_not_bind", budget - spend, message)
    elif not numbers["binds"] and budget < math.inf:
        message = (
            f"The budget of {exact_or_rounded(budget)} per person does not bind. Treating "
            f"everybody who seems to benefit costs {_spend(case)}."
        )
        cost = case.study.cost
        dearest = np.abs(cost.mean).mean(axis=1) + (0 if cost.price is None else cost.price)
        remedy = "If it is a total, set total_budget and population in place of budget."
        is_a_total = budget > tuning.LIKE_A_TOTAL * dearest.max()
        yield finding(
            "budget_does_not_bind", budget - spend, message, remedy if is_a_total else None
        )
    elif numbers["treated_share"] == 0:
        message = "The budget leaves nothing for treatment."
        yield finding("no_room", 0, message, "Raise it, or lower budget_confidence if it is set.")


def _spend(case: Case) -> str:
    numbers = case.numbers
    value, low, high = (numbers[f"expected_cost{end}"] for end in ("", "_lower", "_upper"))
    return span(value, low, high, case.keys["level"])


def overspending(case: Case) -> Iterator[Finding]:
    chance, budget = case.spend["over_by_a_tenth"], case.numbers["budget"]
    if (
        chance > tuning.LIKELY_OVERSPEND
        and 0 != budget < math.inf
        and case.scores
        and not case.keys["budget_confidence"]
    ):
        message = (
            f"The cost {case.keys['cost'] or 'of treatment'!r} is uncertain. The rule would spend "
            f"{_spend(case)} on new people. It has about a {percent(chance)} chance of exceeding "
            "the budget by a tenth or more."
        )
        remedy = "To spend less and keep to the budget, set budget_confidence: 0.9."
        yield finding("uncertain_spend", chance, message, remedy)


def confidence_not_reached(case: Case) -> Iterator[Finding]:
    wanted, reached = case.keys["budget_confidence"], case.spend["within_budget"]
    if wanted and case.scores and reached < wanted - CONFIDENCE_SHORTFALL:
        needed = case.spend["budget_for_confidence"]
        message = (
            f"budget_confidence asks for {percent(wanted)}. Even the cheapest rule stays "
            f"within the budget of {exact_or_rounded(case.numbers['budget'])} with only "
            f"{percent(reached)} "
            "confidence."
        )
        remedy = f"A budget of {number(needed, needed - case.numbers['budget'])} would reach it."
        yield finding("confidence_not_reached", reached, message, remedy)


def no_better_than_random(case: Case) -> Iterator[Finding]:
    if case.against_random["ci_lower"] <= 0 and case.study.for_all.any():
        message = "The study does not show that the rule beats a lottery at this budget."
        yield finding("no_better_than_random", case.against_random["estimate"], message)


def unequal_spending(case: Case) -> Iterator[Finding]:
    sample, cost = case.study.sample, case.study.cost
    ours = sample.mean(cost.under(case.rule))
    for name, rule in case.guidelines.items():
        theirs = sample.mean(cost.under(rule))
        if abs(ours - theirs) > tuning.UNEQUAL_SPEND * max(abs(ours), abs(theirs)):
            message = (
                f"The fixed rule {name!r} has an extra cost of about {rough(theirs)} per person. "
                f"The rule has one of {rough(ours)}. Their gains are therefore not at the same "
                f"spend. If {name!r} is a score to rank by, put it under rankings, which compares "
                "within one budget."
            )
            yield finding("unequal_spending", theirs - ours, message)


def unused_labels(case: Case) -> Iterator[Finding]:
    for key, column, hint in case.keys["unused_labels"]:
        message = f"{key} names the column {column!r}, which is not used. It was ignored.{hint}"
        yield finding("unused_labels", np.nan, message, "Correct or remove it.")


def not_cross_fitted(case: Case) -> Iterator[Finding]:
    if case.scores and not case.scores.notes["cross_fitted"]:
        message = "The rule is judged on the people that it was learned from, since folds is 1."
        yield finding(
            "not_cross_fitted", np.nan, message, "The gain may be overstated. Use more folds."
        )


CHECKS: list[Check] = [
    skipped_learners,
    savings,
    alpha_as_a_level,
    unused_labels,
    the_budget,
    overspending,
    confidence_not_reached,
    no_better_than_random,
    not_cross_fitted,
    unequal_spending,
]
