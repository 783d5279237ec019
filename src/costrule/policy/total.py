"""Spend a total on one list: the linear programme's optimum for its expected gains and costs."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from costrule.allocate.queue import TIE_TOLERANCE, Queue
from costrule.allocate.upgrades import Upgrades, upgrades
from costrule.base.arrays import Flags, Floats
from costrule.expected.promise import exact_floor


@dataclass(frozen=True)
class Allocation:
    ladder: Upgrades
    taken: Floats
    """The probability of each step."""
    costs: Floats
    """What each step adds."""
    threshold: float
    """The score at the cut, or 0 if money is left."""

    @classmethod
    def of(
        cls, gain: Floats, extra_cost: Floats, offered: Flags, total: float, hurdle: float = 0.0
    ) -> "Allocation":
        ladder = upgrades(gain, extra_cost, exact_floor(extra_cost), offered, hurdle)
        costs, ones = ladder.increments(extra_cost), np.ones(ladder.score.size)
        queue = Queue.by_score(ladder.score.ravel(), ones, ones)
        spend, cut = queue.totals(costs.ravel() * (queue.score > 0)), 1.0
        total = max(total, float(spend.min()))  # What a holdout leaves may be less, by rounding.
        if spend[-1] > total:  # Those who save come first, so the spend crosses the total once.
            last = int(np.flatnonzero(spend <= total)[-1])
            cut = float(np.interp(total, spend[last : last + 2], queue.cuts[last : last + 2]))
        taken = queue.rule(cut).reshape(costs.shape)
        # A total that ends exactly on a person leaves only rounding for the next.
        taken = np.where(np.abs(taken - taken.round()) < 1e-8, taken.round(), taken)
        return cls(ladder, taken, costs, queue.threshold(cut))

    @property
    def rule(self) -> Floats:
        return self.ladder.rule(self.taken)

    @property
    def undecided(self) -> np.ndarray:
        """The people who are tied at the cut."""
        return np.flatnonzero(((self.taken > 0) & (self.taken < 1)).any(axis=0))

    def drawn(self, tickets: Floats) -> Floats:
        """Serve the `undecided` in the order of their tickets, until the next would overspend."""
        people = self.undecided[np.argsort(tickets, kind="stable")]
        place, step = np.nonzero((self.taken[:, people].T > 0) & (self.taken[:, people].T < 1))
        at, taken = (step, people[place]), np.floor(self.taken)
        money = float(self.taken[at] @ self.costs[at])
        taken[at] = np.cumsum(self.costs[at]) <= money * (1 + 1e-9)
        return self.ladder.rule(taken)


@dataclass(frozen=True)
class Steps:
    """The steps that some people would take if money allowed, each with its score and its cost."""

    score: Floats
    cost: Floats
    arm_costs: Floats
    """What each treatment would cost, if all of them got it."""

    @classmethod
    def of(cls, gain: Floats, extra_cost: Floats, offered: Flags, hurdle: float = 0.0) -> "Steps":
        ladder = upgrades(gain, extra_cost, exact_floor(extra_cost), offered, hurdle)
        wanted = ladder.score > 0
        return cls(ladder.score[wanted], ladder.increments(extra_cost)[wanted], extra_cost.sum(1))

    def spend_above(self, threshold: float) -> float:
        return float(self.cost.sum(where=self.score > threshold))


def parts_of(total: float, batches: Sequence[Steps]) -> tuple[list[float], float]:
    """What each batch spends when the list has one queue, and the cut. Ties at it share alike."""
    if sum(each.spend_above(0) for each in batches) <= total:
        return [math.inf] * len(batches), 0.0
    # Bisection, on the scores that are left between one that overspends and one that does not.
    low, high, left, sure = 0.0, math.inf, batches, 0.0
    while len(tried := np.concatenate([e.score[:: 1 + len(e.score) // 100] for e in left])):
        middle = float(np.quantile(tried, 0.5, method="lower"))
        if sure + sum(each.spend_above(middle) for each in left) > total:
            low = middle
        else:
            high, sure = middle, sure + sum(e.spend_above(np.nextafter(middle, 0)) for e in left)
        kept = ((each, (each.score > low) & (each.score < high)) for each in left)
        left = [replace(each, score=each.score[own], cost=each.cost[own]) for each, own in kept]
    above, with_ties = (
        np.array([each.spend_above(high * (1 + side * TIE_TOLERANCE)) for each in batches])
        for side in (1, -1)
    )
    share = (total - above.sum()) / ((with_ties - above).sum() or 1.0)
    return (above + share * (with_ties - above)).tolist(), high
