"""The τ of the influence function, where the ranking was learned and is not the true one."""

import numpy as np

from costrule.estimator import tuning
from costrule.estimator.paper.step2b_ranking import Ranking


def gain_at_cut(ranking: Ranking, cut: float) -> float:
    """The gain per unit of cost among the people around the cut: τ for a learned ranking.

    The threshold is what the models predict there, and the scores of the people in a window around
    the cut are what the data show. The first is biased and the second is noisy, so they are
    averaged by precision, taking the threshold to be good to about its own size.
    """
    sample, outcome, cost = ranking.study.sample, ranking.study.outcome, ranking.study.cost
    threshold = ranking.queue.threshold(cut)
    if threshold == 0:
        return 0.0
    reach = sample.units**tuning.WINDOW_EXPONENT
    window = ranking.rule(cut + reach) - ranking.rule(cut - reach)
    costs = cost.under(window)
    spend, excess = sample.mean(costs), outcome.under(window) - threshold * costs
    if spend <= 0:
        return threshold
    noise = sample.variance(excess) / spend**2
    trust = threshold**2 / (threshold**2 + noise)
    return float(np.maximum(threshold + trust * sample.mean(excess) / spend, 0.0))
