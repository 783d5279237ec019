"""Spend a total on one list: the linear programme's optimum for its expected gains and costs."""

from dataclasses import dataclass

import numpy as np

from costrule.base.arrays import Flags, Floats
from costrule.estimator.extensions.promise import exact_floor
from costrule.estimator.ordering.upgrades import Upgrades, upgrades
from costrule.estimator.paper.step2b_knapsack import Queue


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
        if spend[-1] > total:  # Those who save come first, so the spend crosses the total once.
            last = int(np.flatnonzero(spend <= total)[-1])
            cut = float(np.interp(total, spend[last : last + 2], queue.cuts[last : last + 2]))
        return cls(ladder, queue.rule(cut).reshape(costs.shape), costs, queue.threshold(cut))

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
