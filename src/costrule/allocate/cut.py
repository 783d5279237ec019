"""Where a queue stops: at a saved score, or where a total runs out (Theorem 2 of the paper)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from costrule.allocate.queue import TIE_TOLERANCE
from costrule.allocate.upgrades import Ladder
from costrule.base.arrays import Floats

# Above any score: with no money, not even somebody unlike all in the study is treated.
_ABOVE_ANY_SCORE = 1e300
# A total that ends exactly on a person leaves only this much rounding for the next.
_ROUNDING = 1e-8


@dataclass(frozen=True)
class Cut:
    threshold: float = 0.0
    """Every step with a higher score is taken."""
    boundary_probability: float = 0.0
    """The chance of taking a step whose score equals the threshold."""

    def taken(self, score: Floats) -> Floats:
        """The probability of each step."""
        tied = np.abs(score - self.threshold) <= TIE_TOLERANCE * self.threshold
        return np.where(tied, self.boundary_probability, score > self.threshold)


@dataclass(frozen=True)
class Steps:
    """The steps that some people would take if money allowed, each with its score and its cost."""

    score: Floats
    cost: Floats

    @classmethod
    def of(cls, ladder: Ladder, costs: Floats) -> "Steps":
        wanted = ladder.score > 0
        return cls(ladder.score[wanted], ladder.increments(costs)[wanted])

    def spend_above(self, threshold: float) -> float:
        return float(self.cost.sum(where=self.score > threshold))

    def spend_at(self, cut: Cut) -> float:
        return float(cut.taken(self.score) @ self.cost)

    def between(self, low: float, high: float) -> "Steps":
        kept = (self.score > low) & (self.score <= high)
        return self if kept.all() else Steps(self.score[kept], self.cost[kept])


def cut_for(total: float, batches: Sequence[Steps]) -> Cut:
    """The cut at which these steps spend the total, or the cut at 0 if they spend less.

    The threshold is found by bisection, which needs no sort and does not depend on how a list is
    batched. If not even the largest saving meets a total below 0, the cut is at that saving.
    """
    if sum(batch.spend_above(0) for batch in batches) <= total:
        return Cut()
    low, high = 0.0, math.inf if total >= 0 else _cheapest_threshold(batches)
    spent = sum(batch.spend_above(high) for batch in batches)
    total, left = max(total, spent), [batch.between(low, high) for batch in batches]
    # The steps above `high` keep to the total, and those above `low` do not.
    while len(ends := _range_of(left)) == 2:
        middle = _halfway(*ends)
        more = sum(batch.spend_above(middle) for batch in left)
        if spent + more > total:
            low = middle
        else:
            high, spent = middle, spent + more
        left = [batch.between(low, high) for batch in left]
    if not ends:
        return Cut()
    (threshold,) = ends
    without, with_ties = (sum(b.spend_at(Cut(threshold, p)) for b in batches) for p in (0.0, 1.0))
    chance = (total - without) / (with_ties - without) if with_ties > without else 0.0
    chance = 0.0 if chance < _ROUNDING else 1.0 if chance > 1 - _ROUNDING else chance
    if not chance and threshold >= max(_range_of(batches)):
        return Cut(_ABOVE_ANY_SCORE)
    return Cut(threshold, chance)


def _range_of(batches: Sequence[Steps]) -> list[float]:
    """The least and the largest score, which is one number if they are equal, and none if empty."""
    scores = [batch.score for batch in batches if len(batch.score)]
    if not scores:
        return []
    return sorted({float(min(map(np.min, scores))), float(max(map(np.max, scores)))})


def _halfway(least: float, largest: float) -> float:
    """Halfway in the order of all positive floats, so that 64 halvings separate any two."""
    bits = np.array([least, largest]).view(np.int64).tolist()
    return float(np.array([sum(bits) // 2], np.int64).view(np.float64)[0])


def _cheapest_threshold(batches: Sequence[Steps]) -> float:
    """The threshold above which the steps save most."""
    scores, place = np.unique(np.concatenate([b.score for b in batches]), return_inverse=True)
    costs = np.bincount(place, np.concatenate([batch.cost for batch in batches]), len(scores))
    spend_above = np.append(np.cumsum(costs[::-1])[::-1], 0.0)
    return float(np.append(0.0, scores)[spend_above.argmin()])
