"""Influence values of the gain, D_R = G − G_R (Theorems 3 and 4)."""

import numpy as np

from costrule.base.arrays import Floats
from costrule.estimator.data import Response, Study
from costrule.estimator.knapsack import Queue
from costrule.estimator.references import Reference
from costrule.estimator.spend import spend_scores


def rule_gradient(
    study: Study, outcome: Response, rule: Floats, price: float, alpha: float
) -> Floats:
    """G: of a rule whose cut follows the estimated cost. `price` is τ.

    If costs are overestimated the cut moves up, and each unit left unspent loses τ.
    """
    spend = spend_scores(study.cost, rule, alpha)
    return study.sample.centred(rule * outcome.effect_scores - price * spend)


def reference_gradient(
    study: Study, outcome: Response, reference: Reference, targeted_cost: Response, alpha: float
) -> Floats:
    """G_FR, G_RD or G_TP."""
    sample, rule = study.sample, reference.rule
    scores = rule * outcome.effect_scores
    if reference.kind == "observed":
        scores = scores + (sample.treated - rule) * outcome.mean.effect
    elif reference.kind == "random" and rule[0] < 1:
        # The printed factors Ψ / (κ − αφ) and Ψ / E[ΔC], with ρ^RD cancelled so that 0 is allowed.
        price = sample.mean(outcome.mean.effect) / sample.mean(targeted_cost.mean.effect)
        spend = alpha * study.cost.control_scores + rule * targeted_cost.effect_scores
        scores = scores - price * spend
    return sample.centred(scores)


def gain_at_cut(study: Study, queue: Queue, cut: float) -> float:
    """The gain per unit of cost among the people around the cut: τ for a learned ranking.

    The threshold is what the models predict there, and the scores of the people in a window around
    the cut are what the data show. The first is biased and the second is noisy, so they are
    averaged by precision, taking the threshold to be good to about its own size.
    """
    sample, outcome, cost = study.sample, study.outcome, study.cost
    threshold = queue.threshold(cut)
    if threshold == 0:
        return 0.0
    reach = sample.units ** (-1 / 5)
    window = (queue.served(cut + reach) - queue.served(cut - reach)) * (queue.score > 0)
    spend = sample.mean(window * cost.effect_scores)
    excess = window * (outcome.effect_scores - threshold * cost.effect_scores)
    if spend <= 0:
        return threshold
    noise = sample.variance(excess) / spend**2
    trust = threshold**2 / (threshold**2 + noise)
    return float(np.maximum(threshold + trust * sample.mean(excess) / spend, 0.0))
