"""Programmes of a few hundred items, solved by HiGHS."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from costrule.base.arrays import Flags, Floats, Integers
from costrule.base.lazy import lazy
from costrule.estimator.programme.items import Items

_HIGHS = {"presolve": False, "dual_feasibility_tolerance": 1e-10}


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

    @lazy
    def parts(self) -> dict[str, Floats]:
        """In typical values and uses, which is the scale of the solver's tolerances."""
        (item, arm), items, sizes = self._moves, self.items, self.scales[1:]
        home, near = self._start.argmax(axis=0)[item], self.near * sizes / self.scales[0]
        use = np.zeros((len(sizes), *items.allowed.shape))
        for own, each, size in zip(use, items.use, sizes, strict=True):
            own[1:] = each / size
        one, fine = np.eye(len(sizes)), self.bounds.fine
        loss = (self._net[home, item] - self._net[arm, item]) / self.scales[0]
        low, high = np.array([self.bounds.low, self.bounds.high]) / sizes
        return {
            "cost": np.concatenate([loss, -near, fine - near, fine + near]),
            "use": np.hstack([use[:, arm, item] - use[:, home, item], -one, -one, one]),
            "used": items.used(self._start[1:].astype(float)) / sizes,
            "low": np.concatenate([0 * loss, low, 0 * fine, 0 * fine]),
            "high": np.concatenate([items.mass[item], high, np.full(2 * len(fine), np.inf)]),
            "item": np.append(item, np.full(3 * len(fine), -1)),
        }

    def answer(self, variables: Floats, duals: Floats) -> tuple[Floats, Floats]:
        """The rule and the prices."""
        (item, arm), rule = self._moves, np.zeros(self._net.shape)
        rule[arm, item] = variables[: len(item)] / self.items.mass[item]
        rule += self._start * (1 - rule.sum(axis=0))
        unit = self.scales[0] / self.scales[1:]
        prices = self.near - duals * unit
        return np.clip(rule[1:], 0, 1), np.where(np.abs(prices) > 1e-11 * unit, prices, 0.0)


def solve_small(problems: Sequence[Small]) -> list[tuple[Floats, Floats]]:
    """They go to HiGHS in one call, which takes longer to start than to run."""
    from scipy import sparse  # Slow to import, and most studies have no limits.
    from scipy.optimize import linprog

    def joined(name: str) -> Floats:
        return np.concatenate([each.parts[name] for each in problems])

    widths = [len(each.parts["cost"]) for each in problems]
    starts = np.repeat(np.cumsum([0, *(len(each.items) for each in problems[:-1])]), widths)
    moves, high = np.flatnonzero(joined("item") >= 0), joined("high")
    # The moves of an item that has several must add up to no more than its mass.
    owner = (joined("item") + starts)[moves].astype(int)
    shared = np.bincount(owner)[owner] > 1
    _, first, row = np.unique(owner[shared], return_index=True, return_inverse=True)
    arguments = {
        "A_ub": sparse.coo_array((1.0 + 0 * row, (row, moves[shared])), (len(first), len(high))),
        "b_ub": high[moves[shared][first]],
        "A_eq": sparse.block_diag([sparse.coo_array(each.parts["use"]) for each in problems]),
        "b_eq": -joined("used"),
        "bounds": np.transpose([joined("low"), high]),
    }
    for options in (_HIGHS, {}):  # Its own tolerances are the fallback, at the edge of feasibility.
        if (found := linprog(joined("cost"), **arguments, options=options)).success:
            break
    else:
        raise ArithmeticError(f"HiGHS did not solve the allocation: {found.message}")
    variables = np.split(found.x, np.cumsum(widths)[:-1])
    duals = np.split(found.eqlin.marginals, len(problems))
    return [each.answer(*own) for each, *own in zip(problems, variables, duals, strict=True)]
