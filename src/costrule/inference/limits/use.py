"""How much of a limit a rule uses, and how far that may be off on new people."""

import math
from dataclasses import replace

import numpy as np

from costrule.allocate.limits import Limit
from costrule.base.arrays import Floats
from costrule.inference import tuning
from costrule.inference.errors.spend import Head, SpendError, error_of_scores
from costrule.scores.study import Study


def use_error(
    study: Study, limit: Limit, rule: Floats, refitted: Floats | None, alpha: float = 0.0
) -> SpendError:
    """Of its use per person in the whole population. `alpha` is for the budget."""
    sample, alone = study.sample, replace(limit, peers=None)
    influence = alone.influence(study.amount(limit, rule), sample.weight)
    if alpha:
        influence += alpha * study.cost.control_scores
    if limit.resource is None or refitted is None:
        return error_of_scores(sample, influence)
    scores = alone.use(study.amount_scores)
    head = Head(sample, rule, refitted - rule, rule, 0.0)
    return head.error(scores, scores, influence - np.sum(rule * scores, axis=0))


def margins(
    study: Study, rule: Floats, refitted: Floats | None, alpha: float, confidence: float | None
) -> Floats:
    """By how much to stay within each priced limit, for it to hold with that confidence."""
    assert study.limits is not None
    return np.array(
        [
            use_error(study, each, rule, refitted, 0.0 if index else alpha).margin(confidence)
            if confidence and each.resource is not None
            else 0.0
            for index, each in enumerate(study.limits.priced)
        ]
    )


def clearly_broken(study: Study, rule: Floats) -> list[str]:
    """The limits that a judged rule breaks. On new people, one that bound is never met exactly."""
    if study.limits is None:
        return []
    sample, leeway = study.sample, []
    for each in study.limits.stated:
        amount = study.amount(each, rule)
        error = math.sqrt(sample.variance(each.influence(amount, sample.weight)))
        slight = tuning.SLIGHT_BREACH * abs(sample.mean(amount * each.who))
        room = max(tuning.SURE_BREACH * error, slight) * float(sample.weight.sum())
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
