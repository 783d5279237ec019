"""Programmes of a few hundred items, solved by HiGHS."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from costrule.allocate.programme.highs import entries, optimum
from costrule.allocate.programme.items import Items
from costrule.base.arrays import Flags, Floats, Integers
from costrule.base.lazy import lazy

if TYPE_CHECKING:
    from highspy import Highs


@dataclass(frozen=True)
class Bounds:
    """On each limit's use, summed over the items."""

    low: Floats
    high: Floats
    fine: Floats
    """What it costs to break a bound, in typical values per typical use. So a programme always has
    a solution, and one that cannot be met gets the nearest."""

    def times(self, share: float) -> "Bounds":
        return Bounds(self.low * share, self.high * share, self.fine)

    def less(self, used: Floats | float) -> "Bounds":
        return Bounds(self.low - used, self.high - used, self.fine)

    def inset(self, by: Floats) -> "Bounds":
        """Each bound moved inwards, but no further than to the middle."""
        with np.errstate(invalid="ignore"):
            by = np.fmin(by, (self.high - self.low) / 2)
        return Bounds(self.low + by, self.high - by, self.fine)

    def excess(self, used: Floats) -> Floats:
        """How far each use lies above its bounds, or as a negative number below them."""
        return used - np.clip(used, self.low, self.high)

    def miss(self, used: Floats, prices: Floats) -> Floats:
        """The same, but a limit that has a price should be used up, so slack counts too."""
        bound = np.where(prices > 0, self.high, self.low)
        binds = (prices != 0) & np.isfinite(bound)  # Beside a fine, a sign may be rounding.
        return np.where(binds, used - np.where(binds, bound, 0), self.excess(used))


@dataclass(frozen=True)
class Small:
    """A programme written as moves away from each item's best arm at the prices `near`.

    If those are nearly right, HiGHS starts next to the answer. The variables are the mass of each
    move, and then for each limit its use within the bounds, beyond them, and short of them.
    """

    items: Items
    bounds: Bounds
    scales: Floats
    near: Floats

    @lazy
    def _net(self) -> Floats:
        return self.items.net(self.near)

    @lazy
    def _start(self) -> Flags:
        return self._net.argmax(axis=0) == np.arange(len(self._net))[:, None]

    @lazy
    def _moves(self) -> tuple[Integers, ...]:
        """Each one's item and arm."""
        return np.nonzero((self.items.allowed & ~self._start).T)

    def _variables(self) -> tuple[Floats, Floats, Floats, Floats]:
        """The cost and the two bounds of each, and what it adds to each limit's use.

        All are in typical values and uses, which is the scale of the solver's tolerances.
        """
        (item, arm), items, sizes = self._moves, self.items, self.scales[1:]
        home, near = self._start.argmax(axis=0)[item], self.near * sizes / self.scales[0]
        use = np.zeros((len(sizes), *items.allowed.shape))
        for own, each, size in zip(use, items.use, sizes, strict=True):
            own[1:] = each / size
        one, fine = np.eye(len(sizes)), self.bounds.fine
        loss = (self._net[home, item] - self._net[arm, item]) / self.scales[0]
        low, high = np.array([self.bounds.low, self.bounds.high]) / sizes
        return (
            np.concatenate([loss, -near, fine - near, fine + near]),
            np.concatenate([0 * loss, low, 0 * fine, 0 * fine]),
            np.concatenate([items.mass[item], high, np.full(2 * len(fine), np.inf)]),
            np.hstack([use[:, arm, item] - use[:, home, item], -one, -one, one]),
        )

    def _load(self, highs: "Highs") -> None:
        """The first rows are the limits'."""
        cost, low, high, use = self._variables()
        highs.clearModel()
        highs.addVars(len(cost), low, high)
        highs.changeColsCost(len(cost), np.arange(len(cost), dtype=np.int32), cost)
        unused = -self.items.used(self._start[1:].astype(float)) / self.scales[1:]
        row, column = np.nonzero(use)
        highs.addRows(len(use), unused, unused, *entries(len(use), row, column, use[row, column]))
        # The moves of an item that has several must add up to no more than its mass.
        several = np.bincount(item := self._moves[0], minlength=len(self.items)) > 1
        shared = np.flatnonzero(several[item])
        row = np.cumsum(several)[item[shared]] - 1
        mass, ones = self.items.mass[several], np.ones(len(row))
        highs.addRows(len(mass), -np.inf * mass, mass, *entries(len(mass), row, shared, ones))

    def solve(self, highs: "Highs") -> tuple[Floats, Floats]:
        """The rule and the prices."""
        self._load(highs)
        variables, duals = optimum(highs)
        unit = self.scales[0] / self.scales[1:]
        prices = self.near - duals[: len(unit)] * unit
        return self._rule(variables), np.where(np.abs(prices) > 1e-11 * unit, prices, 0.0)

    def rules_at(self, changes: Floats, highs: "Highs") -> Iterator[Floats]:
        """The rule if each arm's value were changed by a column of these.

        Only the costs differ, so HiGHS starts each from the solution before.
        """
        self._load(highs)
        (item, arm), cost = self._moves, self._variables()[0]
        home, moves = self._start.argmax(axis=0)[item], np.arange(len(item), dtype=np.int32)
        for change in np.pad(changes, ((1, 0), (0, 0))).T / self.scales[0]:
            highs.changeColsCost(len(moves), moves, cost[moves] + change[home] - change[arm])
            yield self._rule(optimum(highs)[0])

    def _rule(self, variables: Floats) -> Floats:
        (item, arm), rule = self._moves, np.zeros(self._net.shape)
        rule[arm, item] = variables[: len(item)] / self.items.mass[item]
        rule += self._start * (1 - rule.sum(axis=0))
        return np.clip(rule[1:], 0, 1)
