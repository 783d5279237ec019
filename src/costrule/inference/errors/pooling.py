"""One estimate and interval from several random splits, allowing for a rule that was learned."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from costrule.base.arrays import Floats


@dataclass(frozen=True)
class Estimate:
    value: float
    variance: float
    below: float
    above: float
    """The variances that give the two limits. They are `variance`, unless the error is skewed."""

    @classmethod
    def normal(cls, value: float, variance: float) -> "Estimate":
        return cls(value, variance, variance, variance)

    @classmethod
    def of_draws(cls, value: float, errors: Floats, level: float, normal: float) -> "Estimate":
        """With the limits at the draws' percentiles. `normal` is the level's normal quantile."""
        low, high = np.quantile(errors, [(1 - level) / 2, (1 + level) / 2]) / normal
        return cls(value, float(np.mean(errors**2)), min(low, 0) ** 2, max(high, 0) ** 2)

    @property
    def std_error(self) -> float:
        return math.sqrt(self.variance)

    def no_surer_than(self, variance: float) -> "Estimate":
        return Estimate(
            self.value, *(max(v, variance) for v in (self.variance, self.below, self.above))
        )

    def limit(self, critical: float) -> float:
        return self.value + critical * math.sqrt(self.above if critical > 0 else self.below)


def mean_over_splits(splits: Sequence[Estimate], extra: float = 0.0) -> Estimate:
    value, *variances = np.mean([[*vars(split).values()] for split in splits], axis=0).tolist()
    return Estimate(value, *(variance + extra for variance in variances))


def pool(splits: Sequence[Estimate], instability: float = 0.0) -> Estimate:
    """The mean over splits, with that mean's own variance over random splits added.

    Each fold's rule is learned from the other folds, so their errors are correlated, which the
    influence function misses. But a split's variance has the noise of its own rule, which the mean
    averages away, and over many splits the two about cancel. Over few, `instability` makes up the
    rest: the variance of the difference between the cross-fitted rule and the refit on all rows.
    """
    of_mean = float(np.var([split.value for split in splits])) / max(len(splits) - 1, 1)
    return mean_over_splits(splits, of_mean + instability / len(splits) ** 2)
