"""How much of a limit a rule uses, and how far that may be off on new people."""

import math
from dataclasses import replace

import numpy as np

from costrule.allocate.limits import Limit
from costrule.base.arrays import Floats
from costrule.inference import tuning
from costrule.inference.errors.spend import SpendError, error_of_scores
from costrule.scores.study import Study


def use_error(study: Study, limit: Limit, rule: Floats, alpha: float = 0.0) -> SpendError:
    """The standard error and skewness of a rule's use of a limit. `alpha` is for the budget."""
    sample, alone = study.sample, replace(limit, peers=None)
    influence = alone.influence(study.amount(limit, rule), sample.weight)
    if alpha:
        influence += alpha * study.cost.control_scores
    return error_of_scores(sample, influence)


def margins(study: Study, rule: Floats, alpha: float, confidence: float | None) -> Floats:
    """By how much to stay within each priced limit, for it to hold with that confidence.

    A rule that must shrink to keep a ceiling's margin shrinks that margin too. So the margin is
    scaled as if both went by the rule's size, and a few rounds then settle without overshooting.
    """
    assert study.limits is not None
    found, weight = np.zeros(len(study.limits.priced)), study.sample.weight
    for index, limit in enumerate(study.limits.priced if confidence else ()):
        assert confidence is not None
        margin = found[index] = margin_of(study, limit, rule, confidence, 0.0 if index else alpha)
        ceiling = limit.bounds(weight)[1] / len(weight)
        if margin and 0 < ceiling < math.inf:
            used = study.sample.mean(study.amount(limit, rule) * limit.who)
            found[index] *= min(ceiling / (max(used, 0) + margin), 1)
    return found


def margin_of(
    study: Study, limit: Limit, rule: Floats, confidence: float, alpha: float = 0.0
) -> float:
    """The margin of error of a rule's use of one limit, per person. A count of people has none."""
    if limit.resource is None:
        return 0.0
    error, sides = use_error(study, limit, rule, alpha), {-1: limit.low, 1: limit.high}
    bounded = [side for side, bound in sides.items() if math.isfinite(bound)] or [1]
    return max(error.margin(confidence, side) for side in bounded)


def clearly_broken(study: Study, rule: Floats) -> list[str]:
    """The limits that a judged rule breaks. On new people, one that bound is never met exactly."""
    if study.limits is None:
        return []
    sample, leeway = study.sample, []
    for each in study.limits.stated:
        amount = study.amount(each, rule)
        error = math.sqrt(sample.variance(each.influence(amount, sample.weight)))
        slight = tuning.SLIGHT_BREACH * abs(sample.mean(amount * each.who))
        errors = tuning.SURE_BREACH if each.resource is None else tuning.LIKELY_BREACH
        room = max(errors * error, slight) * float(sample.weight.sum())
        leeway.append(0.0 if each.is_never or each.is_always else room)
    return study.limits.broken(rule, study.amount_scores, leeway)


def unmodelled(study: Study, rule: Floats) -> Floats:
    """For each priced limit, what the one-step estimate adds to the held-out model's, as a sum."""
    assert study.limits is not None
    residuals = [each.effect_scores - each.effect for each in study.amounts]
    return np.array(
        [
            0.0
            if each.resource is None
            else np.vdot(rule * study.sample.weight, each.use(residuals))
            for each in study.limits.priced
        ]
    )
