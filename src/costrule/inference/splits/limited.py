"""The rule that the scores lead to under several limits."""

import math
from dataclasses import replace

import numpy as np

from costrule.allocate.people import bounds_of
from costrule.allocate.programme.small import Bounds
from costrule.base.arrays import Floats
from costrule.inference import tuning
from costrule.inference.limits.margin import gains_at_the_margin
from costrule.inference.limits.use import margins, unmodelled, use_error
from costrule.inference.splits.split import Decision, Limited, Split, Stop
from costrule.scores.study import Budget, Study


def within(study: Study, room: float, inset: Floats, offset: Floats | float = 0.0) -> Bounds:
    """The limits' bounds, each moved inwards by its `inset` per person, and less `offset`."""
    assert study.limits is not None
    return bounds_of(study.limits, room).inset(inset * len(study.sample.weight)).less(offset)


def keeps_to_limits(study: Study, rule: Floats, inset: Floats) -> bool:
    assert study.limits is not None
    if study.broken_by(rule) or not study.identifies(rule):
        return False
    used = study.limits.used(rule, study.amount_scores)
    return not within(study, math.inf, inset).excess(used)[inset != 0].any()


def under_limits(
    split: Split, plain: Decision, budget: Budget, confidence: float | None
) -> Decision:
    """`plain` is the decision under the budget alone. It stands if it keeps to the limits."""
    study, rule, refitted = split.study, plain.rule, plain.refitted_rule
    inset = margins(study, rule, budget.alpha, confidence)
    if all(keeps_to_limits(study, own, inset) for own in (rule, refitted) if own is not None):
        return plain
    for turn in range(tuning.CAREFUL_ROUNDS if confidence else 1):
        inset = margins(study, rule, budget.alpha, confidence) if turn else inset
        bounds = within(study, budget.room, inset)
        rule = (found := split.programme.calibrated(bounds)).rule
    if refitted is not None:
        # The refit only informs errors, and pays for any excess there. So it needs no search.
        gap = unmodelled(study, rule) + split.refit_programme.gap(refitted)
        refitted = split.refit_programme.as_modelled(bounds.less(gap)).rule
    prices = gains_at_the_margin(study, split.programme, found, split.is_rival)
    duals = found.prices.mean(axis=0)
    other = prices_with_nearly_binding_limits(split, budget, inset, rule, duals)
    modelled_spend = float(found.modelled[0]) / len(study.sample.weight) + budget.committed
    return Decision(
        budget=replace(budget, limit=budget.limit - inset[0]),
        rule=rule,
        refitted_rule=refitted,
        stop=Stop(modelled_spend, float(duals[0]) + study.hurdle, binds=bool(duals[0] > 0)),
        price=float(prices[0]),
        other_price=float((prices if other is None else other)[0]),
        limited=Limited(
            *(each[1:].tolist() for each in (prices, prices if other is None else other, inset))
        ),
    )


def prices_with_nearly_binding_limits(
    split: Split, budget: Budget, inset: Floats, rule: Floats, duals: Floats
) -> Floats | None:
    """The prices if the estimated limits that do not bind, but only just, did after all."""
    study, doubt = split.study, np.zeros(len(duals))
    for j, each in enumerate(split.programme.limits.priced):
        if each.resource is not None and not duals[j]:
            error = use_error(study, each, rule, 0.0 if j else budget.alpha)
            doubt[j] = tuning.BOTH_MAY_BIND * error.std_error
    if not doubt.any():
        return None
    bounds = within(study, budget.room, inset + doubt)
    if not bounds.excess(split.programme.limits.used(rule, study.amount_scores))[doubt != 0].any():
        return None
    return gains_at_the_margin(
        study, split.programme, split.programme.calibrated(bounds), split.is_rival
    )
