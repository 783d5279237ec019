"""How far a rule's true spend may lie from its estimate."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from costrule.base.arrays import Floats
from costrule.inference import tuning
from costrule.inference.errors.critical import critical_value
from costrule.inference.steps.step2a_spend import spend_scores
from costrule.scores.study import Bounds, Sample, Study


@dataclass(frozen=True)
class SpendError:
    """How far a rule's true spend may lie from the estimate."""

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


def error_of_scores(sample: Sample, scores: Floats) -> SpendError:
    parts = sample.contributions(scores)
    std_error = math.sqrt(np.dot(parts, parts))
    parts /= std_error or 1
    return SpendError(sample, std_error, float(np.dot(parts * parts, parts)))


@dataclass(frozen=True)
class Spend:
    """What a rule spends per person, with how far that may be off on new people."""

    value: float
    error: SpendError
    possible: Bounds

    @classmethod
    def of(cls, sample: Sample, scores: Floats, possible: Bounds) -> "Spend":
        return cls(sample.mean(scores), error_of_scores(sample, scores), possible)

    def over_by_a_tenth(self, budget: float) -> float:
        """The chance that it exceeds the budget by so much."""
        return 1 - self.error.chance_within(budget + abs(budget) / 10 - self.value)

    def keeps_to(self, limit: float, confidence: float | None, scale: float) -> bool:
        """Whether the estimate is within a budget, and as surely as was asked for.

        `scale` is the size of the costs, which tells rounding from an excess.
        """
        slack = limit - self.value + 1e-8 * max(abs(limit), abs(scale), abs(self.value))
        least = (confidence or 0) - tuning.CONFIDENCE_SHORTFALL
        return slack >= 0 and (math.isinf(limit) or self.error.chance_within(slack) >= least)

    def interval(self, level: float) -> tuple[float, float]:
        """It is cut back to what is possible, but never past its own estimate."""
        below, above = (self.error.margin((1 + level) / 2, side) for side in (-1, 1))
        low, high = (
            max(self.value - below, self.possible[0]),
            min(self.value + above, self.possible[1]),
        )
        return min(low, self.value), max(high, self.value)


def spend_over_splits(studies: Sequence[Study], rules: Sequence[Floats], alpha: float) -> Spend:
    """The one-step spend of a cross-fitted rule, with the mean of the splits' errors."""
    sample, possible = studies[0].sample, possible_spend(studies[0], alpha)
    scores = (
        spend_scores(study.cost, rule, alpha) for study, rule in zip(studies, rules, strict=True)
    )
    splits = [Spend.of(sample, each, possible) for each in scores]
    value, variance, skew = np.mean(
        [[s.value, s.error.std_error**2, s.error.skew] for s in splits], axis=0
    ).tolist()
    return Spend(value, SpendError(sample, math.sqrt(variance), skew), possible)
