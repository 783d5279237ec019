"""One estimate and interval from several random splits, allowing for a rule that was learned."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Estimate:
    value: float
    variance: float

    @property
    def std_error(self) -> float:
        return math.sqrt(self.variance)

    def limit(self, critical: float) -> float:
        return self.value + critical * self.std_error


def mean_over_splits(splits: Sequence[Estimate]) -> Estimate:
    return Estimate(
        float(np.mean([split.value for split in splits])),
        float(np.mean([split.variance for split in splits])),
    )


def pool(splits: Sequence[Estimate], instability: float) -> Estimate:
    """The mean over splits, with the variance between them added.

    Each fold's rule is learned from the other folds, so their errors are correlated, which the
    influence function misses. How far the estimate moves with the split measures that. A few splits
    show too little of that spread, and one shows none. `instability` makes up for it: the variance
    of the difference between the cross-fitted rule and the rule refitted on all rows.
    """
    mean = mean_over_splits(splits)
    between = float(np.var([split.value for split in splits]))
    return Estimate(mean.value, mean.variance + between + instability / len(splits) ** 2)


def upper_limit(candidates: Mapping[str, Estimate], critical: float) -> float:
    """The optimal rule gains no less than any rule within the budget, so take the largest."""
    return max(candidate.limit(critical) for candidate in candidates.values())
