"""What each option may truly gain and cost, as draws from the estimates' joint error."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from costrule.base.arrays import Floats
from costrule.inference.errors.draws import normal_draws
from costrule.results import tuning

Row = Mapping[str, Any]


@dataclass(frozen=True)
class Prospects:
    """Arrays have a row for each of `names`, and a column for each draw."""

    names: Sequence[str]
    gains: Floats
    costs: Floats

    @classmethod
    def of(cls, names: Sequence[str], means: Floats, covariance: Floats) -> "Prospects":
        """`means` has all gains and then all extra costs."""
        gains, costs = np.split(means[:, None] + normal_draws(covariance, tuning.DRAWS), 2)
        return cls(names, gains, costs)

    def among(self, names: Sequence[str]) -> "Prospects":
        rows = [self.names.index(name) for name in names]
        return Prospects(names, self.gains[rows], self.costs[rows])

    def benefits(self, value: float | None) -> Floats:
        """The net benefit at a value of a unit of gain. Without one, it is the gain."""
        return self.gains if value is None else value * self.gains - self.costs

    def repeats(self) -> dict[str, str]:
        """For each option, the first that is the same allocation, which may be itself."""
        both = np.stack([self.gains, self.costs], axis=1)
        means, slack = both.mean(axis=2), tuning.SAME_OPTION * np.abs(both).max(axis=(0, 2))
        same = (np.abs(means[:, None] - means) <= slack).all(axis=2)
        return {
            name: self.names[first]
            for name, first in zip(self.names, same.argmax(axis=1), strict=True)
        }

    def chances_best(self, values: Sequence[float | None]) -> Floats:
        """At each value, the share of draws that an option wins. Repeats share theirs."""
        first = list(self.repeats().values())
        distinct = self.among(list(dict.fromkeys(first)))
        places, found = [distinct.names.index(name) for name in first], []
        for benefits in map(distinct.benefits, values):
            best = benefits == benefits.max(axis=0)
            found.append(np.mean(best / best.sum(axis=0), axis=1)[places])
        return np.array(found) / [first.count(name) for name in first]

    def value_of_information(self, value: float) -> float:
        """What knowing each option's true gain and cost would add to the best net benefit."""
        benefits = self.benefits(value)
        return max(float(benefits.max(axis=0).mean() - benefits.mean(axis=1).max()), 0.0)
