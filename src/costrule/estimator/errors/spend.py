"""How far the deployed rule's true spend may lie from its estimate."""

import math
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from costrule.base.arrays import Floats
from costrule.estimator import tuning
from costrule.estimator.data import Sample
from costrule.estimator.errors.critical import critical_value
from costrule.estimator.paper.step2a_spend import spend_scores
from costrule.estimator.paper.step2b_ranking import Ranking


@dataclass(frozen=True)
class SpendError:
    """How far the deployed rule's true spend may lie from the estimate."""

    sample: Sample
    std_error: float
    skew: float

    def margin(self, probability: float, side: int = 1) -> float:
        """The spend stays within this much above the estimate, or with `side` −1, below it.

        A sample that misses the rare large costs understates both the spend and its error. The
        first term of the Cornish–Fisher expansion of a studentised mean, γ(2z² + 1) / 6, allows for
        that (Hall, 1992). It is only ever used to widen.
        """
        normal = NormalDist().inv_cdf(probability)
        lean = max(side * self.skew, 0.0) * (2 * normal**2 + 1) / 6
        return self.std_error * (critical_value(self.sample, probability) + lean)

    def chance_within(self, slack: float) -> float:
        """That the spend exceeds the estimate by no more than `slack`: the inverse of `margin`."""
        if not self.std_error:
            return float(slack >= 0)
        if slack < self.margin(0.5):
            return NormalDist().cdf((slack - self.margin(0.5)) / self.std_error)
        low, high = 0.5, 1 - 1e-9
        for _ in range(30):
            middle = (low + high) / 2
            low, high = (middle, high) if self.margin(middle) <= slack else (low, middle)
        return low


def error_of_scores(sample: Sample, scores: Floats) -> SpendError:
    parts = sample.contributions(scores)
    std_error = math.sqrt(np.dot(parts, parts))
    parts /= std_error or 1
    return SpendError(sample, std_error, float(np.dot(parts * parts, parts)))


def spend_error(ranking: Ranking, refitted: Ranking, share: float, alpha: float) -> SpendError:
    """The error of the spend at a cut, as a forecast for the deployed rule.

    Two terms are added to the influence function's variance. A few people at the head of the queue
    can all miss the rare large costs, so the noise per treated person is at least that of a wider
    window. And the deployed rule follows `refitted`, which treats some people whose costs are not
    in the estimate. They are half of those on whom the two rankings differ.
    """
    sample, cost = ranking.study.sample, ranking.study.cost
    plain = error_of_scores(sample, spend_scores(cost, ranking.rule(share), alpha))
    variance = plain.std_error**2 + _noise_missed(ranking, share)
    skew = plain.skew * plain.std_error**3 / variance**1.5 if variance > 0 else 0.0
    variance += _variance_of_refit(ranking, refitted, share)
    return SpendError(sample, math.sqrt(variance), skew)


def _variance_of_refit(ranking: Ranking, refitted: Ranking, share: float) -> float:
    change = refitted.rule(share) - ranking.rule(share)
    return ranking.study.sample.variance(ranking.study.cost.under(change)) / 2


def _noise_missed(ranking: Ranking, share: float) -> float:
    """How much more the costs vary in a wider window of the queue, scaled to the treated."""
    sample, cost, rule = ranking.study.sample, ranking.study.cost, ranking.rule(share)
    window = min(max(2 * share, tuning.PEOPLE_FOR_A_VARIANCE / len(sample.weight)), 1.0)
    if not (0 < share < window and (treated := sample.mean(rule.sum(axis=0)))):
        return 0.0
    wider = ranking.served(window)
    wide, own = (
        sample.variance(cost.under(each) - (each * cost.effect).sum(axis=0))
        for each in (wider, rule)
    )
    return max(min(treated / sample.mean(wider.sum(axis=0)), share / window) * wide - own, 0.0)
