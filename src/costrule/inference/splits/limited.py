"""The rule that the scores lead to under several limits, and the one to deploy."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from costrule.allocate.people import bounds_of
from costrule.allocate.programme.items import Prices
from costrule.allocate.programme.small import Bounds
from costrule.base.arrays import Floats
from costrule.inference import tuning
from costrule.inference.limits.margin import gains_at_the_margin
from costrule.inference.limits.use import margins, unmodelled, use_error
from costrule.inference.splits.split import Decision, Limited, Split
from costrule.scores.study import Budget, Study


def within(study: Study, room: float, inset: Floats, offset: Floats | float = 0.0) -> Bounds:
    """The limits' bounds, each moved inwards by its `inset` per person, and less `offset`."""
    assert study.limits is not None
    bounds, by = bounds_of(study.limits, room), inset * len(study.sample.weight)
    with np.errstate(invalid="ignore"):
        by = np.fmin(by, (bounds.high - bounds.low) / 2)
    return replace(bounds, low=bounds.low + by - offset, high=bounds.high - by - offset)


def keeps_to_limits(study: Study, rule: Floats, inset: Floats) -> bool:
    assert study.limits is not None
    if study.broken_by(rule) or not study.identifies(rule):
        return False
    bounds, weighted = within(study, math.inf, inset), rule * study.sample.weight
    return all(
        bounds.low[j] <= np.sum(weighted * each.use(study.amount_scores)) <= bounds.high[j]
        for j, each in enumerate(study.limits.priced)
        if inset[j]
    )


def under_limits(
    split: Split, plain: Decision, budget: Budget, confidence: float | None
) -> Decision:
    """`plain` is the decision under the budget alone. It stands if it keeps to the limits."""
    study, rule, refitted = split.study, plain.rule, plain.refitted_rule
    inset = margins(study, rule, refitted, budget.alpha, confidence)
    if all(keeps_to_limits(study, own, inset) for own in (rule, refitted) if own is not None):
        return plain
    for turn in range(tuning.CAREFUL_ROUNDS if confidence else 1):
        inset = margins(study, rule, refitted, budget.alpha, confidence) if turn else inset
        rule = (found := split.programme.calibrated(within(study, budget.room, inset))).rule
        if refitted is not None:
            bounds = within(study, budget.room, inset, unmodelled(study, rule))
            refitted = split.refit_programme.calibrated(bounds).rule
    prices = gains_at_the_margin(study, split.programme, found, split.is_rival)
    duals = found.prices.mean(axis=0)
    other = _if_the_near_bind(split, budget, inset, rule, duals)
    return Decision(
        replace(budget, limit=budget.limit - inset[0]),
        rule,
        refitted,
        cut=math.nan,
        k=float(found.modelled[0]) / len(study.sample.weight) + budget.committed,
        threshold=float(duals[0]) + study.hurdle,
        price=float(prices[0]),
        affordable_share=plain.affordable_share,
        binds=bool(duals[0] > 0),
        other_price=float((prices if other is None else other)[0]),
        limited=Limited(
            *(each[1:].tolist() for each in (prices, prices if other is None else other, inset))
        ),
    )


def _if_the_near_bind(
    split: Split, budget: Budget, inset: Floats, rule: Floats, duals: Floats
) -> Floats | None:
    """The prices if the estimated limits that do not bind, but only just, did after all."""
    study, doubt = split.study, np.zeros(len(duals))
    for j, each in enumerate(split.programme.limits.priced):
        if each.resource is not None and not duals[j]:
            error = use_error(study, each, rule, None, 0.0 if j else budget.alpha)
            doubt[j] = tuning.BOTH_MAY_BIND * error.std_error
    if not doubt.any():
        return None
    bounds = within(study, budget.room, inset + doubt)
    used = np.array(
        [
            np.sum(rule * study.sample.weight * each.use(study.amount_scores))
            for each in split.programme.limits.priced
        ]
    )
    if np.all((doubt == 0) | ((bounds.low <= used) & (used <= bounds.high))):
        return None
    return gains_at_the_margin(
        study, split.programme, split.programme.calibrated(bounds), split.is_rival
    )


def deployed_under_limits(
    splits: Sequence[Split], decisions: Sequence[Decision]
) -> tuple[Floats, Prices]:
    """The fit on all rows has seen their costs, so it is held to the held-out cost models.

    Those get the correction that the one-step estimates made for the cross-fitted rules.
    """
    study, pairs = splits[0].study, list(zip(splits, decisions, strict=True))
    offset = np.mean([unmodelled(split.study, own.rule) for split, own in pairs], axis=0)
    nothing = np.zeros(len(offset) - 1)
    inset = np.mean(
        [[0, *(own.limited.margins if own.limited else nothing)] for own in decisions], 0
    )
    room = float(np.mean([own.budget.room for own in decisions]))
    models = np.mean([[each.effect for each in split.study.amounts] for split in splits], axis=0)
    programme = splits[0].deployed_programme
    if len(splits) > 1:
        programme = replace(programme, measured=list(models))
    prices = programme.for_others(within(study, room, inset, offset))
    return programme.at(prices), prices
