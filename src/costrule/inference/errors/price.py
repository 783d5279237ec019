"""The τ of the influence function, where the ranking was learned and is not the true one."""

import math

import numpy as np

from costrule.inference import tuning
from costrule.inference.steps.step2a_spend import spend_scores
from costrule.inference.steps.step2b_ranking import Ranking
from costrule.scores.study import Budget


def gain_at_cut(ranking: Ranking, cut: float) -> float:
    """The gain per unit of cost among the people around the cut: τ for a learned ranking.

    The threshold is what the models predict there, and the scores of the people in a window around
    the cut are what the data show. The first is biased and the second is noisy, so they are
    averaged by precision, taking the threshold to be good to about its own size.
    """
    sample, outcome, cost = ranking.study.sample, ranking.study.outcome, ranking.study.cost
    if ranking.queue.threshold(cut) == 0:  # The benefit or the value sets the cut, not the spend.
        return 0.0
    threshold = ranking.queue.threshold(cut) + ranking.study.hurdle
    reach = sample.units**tuning.WINDOW_EXPONENT
    window = ranking.rule(cut + reach) - ranking.rule(cut - reach)
    costs = cost.under(window)
    spend, excess = sample.mean(costs), outcome.under(window) - threshold * costs
    if ranking.scores.is_order_alone:  # It predicts nothing, and treats whether or not that helps.
        return sample.mean(outcome.under(window)) / spend if spend > 0 else 0.0
    if spend <= 0:
        return threshold
    noise = sample.variance(excess) / spend**2
    trust = threshold**2 / (threshold**2 + noise)
    return float(np.maximum(threshold + trust * sample.mean(excess) / spend, ranking.study.hurdle))


def both_may_bind(ranking: Ranking, budget: Budget) -> bool:
    """Whether the study cannot tell if the budget or the value of a gain sets the cut."""
    study = ranking.study
    if not study.hurdle or math.isinf(budget.limit):
        return False
    spend = spend_scores(study.cost, ranking.rule(1.0), budget.alpha)
    doubt = tuning.BOTH_MAY_BIND * math.sqrt(study.sample.variance(spend))
    return abs(study.sample.mean(spend) - budget.limit) < doubt
