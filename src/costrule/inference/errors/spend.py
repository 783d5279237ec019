"""How far the deployed rule's true spend may lie from its estimate."""

import math
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from costrule.base.arrays import Floats
from costrule.inference import tuning
from costrule.inference.errors.critical import critical_value
from costrule.inference.steps.step2b_ranking import Ranking
from costrule.scores.study import Bounds, Sample, Study, over_arms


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


def possible_spend(study: Study, alpha: float) -> Bounds:
    """The least and the most that any rule could spend, by the costs that occur in each arm.

    A share treated then stays between 0 and 1, and a cost that is never negative stays so.
    """
    cost, arms = study.cost, range(study.sample.arms)
    known = [cost.value[cost.seen & (study.sample.arm == arm)] for arm in arms]
    prices = np.zeros(len(known)) if cost.price is None else cost.price
    low, high = (prices + [end(each) for each in known] for end in (np.min, np.max))
    return (
        float(min(alpha * low[0], low[1:].min() - (1 - alpha) * high[0])),
        float(max(alpha * high[0], high[1:].max() - (1 - alpha) * low[0])),
    )


def held_within(possible: Bounds, value: float, low: float, high: float) -> Bounds:
    """An interval cut back to what is possible, but never past its own estimate."""
    return min(max(low, possible[0]), value), max(min(high, possible[1]), value)


def error_of_scores(sample: Sample, scores: Floats) -> SpendError:
    parts = sample.contributions(scores)
    std_error = math.sqrt(np.dot(parts, parts))
    parts /= std_error or 1
    return SpendError(sample, std_error, float(np.dot(parts * parts, parts)))


@dataclass(frozen=True)
class Head:
    """The people before a cut, with what else the error of a mean over them depends on."""

    sample: Sample
    rule: Floats
    change: Floats
    """The deployed rule, which follows the refit on all rows, less `rule`."""
    wider: Floats
    """The people in a wider window of the queue."""
    scale: float
    """The size of `rule` over that of the window."""

    @classmethod
    def of(cls, ranking: Ranking, refitted: Ranking, share: float) -> "Head":
        sample, rule = ranking.study.sample, ranking.rule(share)
        window = min(max(2 * share, tuning.PEOPLE_FOR_A_VARIANCE / len(sample.weight)), 1.0)
        wider, scale = rule, 0.0
        if 0 < share < window and (treated := sample.mean(rule.sum(axis=0))):
            wider = ranking.served(window)
            scale = min(treated / sample.mean(wider.sum(axis=0)), share / window)
        return cls(sample, rule, refitted.rule(share) - rule, wider, scale)

    def error(self, effects: Floats, noise: Floats, rest: Floats | float = 0.0) -> SpendError:
        """The error of Pn[Σ ρ_k effects_k + rest], as a forecast for the deployed rule.

        `noise` is the part of the effects' scores that the models do not predict.
        """
        plain = error_of_scores(self.sample, over_arms(self.rule, effects) + rest)
        variance = plain.std_error**2 + self.noise_missed(noise)
        skew = plain.skew * plain.std_error**3 / variance**1.5 if variance > 0 else 0.0
        return SpendError(self.sample, math.sqrt(variance + self.variance_of_refit(effects)), skew)

    def noise_missed(self, noise: Floats) -> float:
        """A few people can all miss the rare large values, which the wider window shows."""
        if not self.scale:
            return 0.0
        wide, own = (self.sample.variance(over_arms(r, noise)) for r in (self.wider, self.rule))
        return max(self.scale * wide - own, 0.0)

    def variance_of_refit(self, effects: Floats) -> float:
        """The deployed rule treats some whom the estimate lacks: half of those who differ."""
        return self.sample.variance(over_arms(self.change, effects)) / 2


def spend_error(ranking: Ranking, refitted: Ranking, share: float, alpha: float) -> SpendError:
    cost = ranking.study.cost
    head, scores = Head.of(ranking, refitted, share), cost.effect_scores
    return head.error(scores, scores - cost.effect, alpha * cost.control_scores)
