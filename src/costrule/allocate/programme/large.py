"""Programmes of any size, solved exactly through small ones.

Items are put in groups, and each group is allocated as one item. At the prices of that programme,
those who would rather have another arm leave their groups. Once nobody would, the allocation is
optimal for all items. Those nearest to a tie get groups of their own, so a few rounds are enough,
and a round is one pass over the items.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from costrule.allocate.programme.highs import new_highs
from costrule.allocate.programme.items import Items, Prices, best_arm, renumbered, tolerance
from costrule.allocate.programme.small import Bounds, Small
from costrule.allocate.programme.ties import evening_prices
from costrule.base.arrays import Floats, Integers

_SET_APART = 20
"""So many items get groups of their own in a round."""
_FEW_ITEMS, _ITEMS_FOR_A_GUESS, _THINNING = 150, 75, 200
"""A guess rests on 75 to 150 items, which need no groups, or else on one in 200."""
_MOST_ROUNDS = 200


@dataclass(frozen=True)
class Allocation:
    rule: Floats
    prices: Prices


class _Groups:
    """A partition of the items, with the sums of each group."""

    def __init__(self, items: Items, guess: Floats | None) -> None:
        """With a `guess` at the prices, the groups are finest where those leave a tie."""
        self.items, self.prices = items, np.zeros(len(items.use)) if guess is None else guess
        self.sums = np.zeros((2 + len(items.value) + sum(map(len, items.use)), 0))
        self.allowed = np.zeros((len(items.allowed), 0), bool)
        everybody = np.arange(len(items))
        self.label = everybody.copy() if len(items) <= _FEW_ITEMS else items.menus.copy()
        self.regroup(
            everybody, self.label if guess is None else self.keys(everybody, items.net(guess))
        )

    def regroup(self, members: Integers, keys: Integers) -> None:
        """These items leave their groups, and those of equal keys form new ones."""
        new, count, items = renumbered(keys), self.sums.shape[1], self.items
        own = items if len(members) == len(items) else items.take(members)
        rows = [None, own.mass, *(row * own.mass for each in (own.value, *own.use) for row in each)]
        if count:
            old = self.label[members]
            self.sums -= [np.bincount(old, row, count) for row in rows]
        self.sums = np.hstack([self.sums, [np.bincount(new, row) for row in rows]])
        one_of = np.empty(self.sums.shape[1] - count, np.intp)
        one_of[new] = members
        self.allowed = np.hstack([self.allowed, items.allowed[:, one_of]])
        self.label[members] = count + new

    @property
    def live(self) -> Integers:
        return np.flatnonzero(self.sums[0] > 0)

    def as_items(self) -> Items:
        _, mass, *rows = self.sums[:, self.live]
        edges = np.cumsum([len(self.items.value), *map(len, self.items.use)])[:-1]
        value, *use = np.split(np.array(rows) / mass, edges)
        return Items(value, use, mass, self.allowed[:, self.live])

    def as_programme(self, bounds: Bounds) -> Small:
        """A fine is no place to start from."""
        near = self.prices * (not self.items.is_fined(self.prices))
        return Small(self.as_items(), bounds, self.items.scales, near)

    def refine(self, rule: Floats, prices: Floats) -> bool:
        """Split the groups that hold somebody who would do better. Whether there were any."""
        self.prices, given = prices, np.zeros(self.allowed.shape, bool)
        given[:, self.live] = np.vstack([1 - rule.sum(axis=0), rule]) > 1e-9
        net = self.items.net(prices)
        beaten = net < net.max(axis=0) - tolerance(prices, self.items.scales) / 2
        moving = np.flatnonzero((beaten & given.take(self.label, axis=1)).any(axis=0))
        moving = moving[self.sums[0, self.label[moving]] > 1]
        if not len(moving):
            return False
        self.regroup(moving, self.keys(moving, net[:, moving]))
        if len(moving) < 10 * _SET_APART:
            near = np.argpartition(_lead(net), _SET_APART)[:_SET_APART]
            self.regroup(near, np.arange(len(near)))
        return True

    def keys(self, members: Integers, net: Floats) -> Integers:
        """By group, by the two best arms, and by the lead, in bands that grow away from a tie."""
        lead, sizes, arms = _lead(net), _SET_APART * 4 ** np.arange(10), len(net)
        thinned = np.sort(lead[:: (every := 1 + len(lead) // 50_000)])
        band = np.searchsorted(thinned[sizes[sizes < len(lead)] // every], lead, side="right")
        keys = renumbered(self.label[members] * arms + (best := best_arm(net)))
        if arms > 2:
            keys = keys * arms + best_arm(np.where(np.arange(arms)[:, None] == best, -np.inf, net))
        keys = keys * len(sizes) + band
        nearest = np.flatnonzero(band == 0)
        keys[nearest] = keys.max() + 1 + np.arange(len(nearest))
        return keys


def _lead(net: Floats) -> Floats:
    """Of the best arm over the next."""
    best, second = np.maximum(net[0], net[1]), np.minimum(net[0], net[1])
    for arm in net[2:]:
        best, second = np.maximum(best, arm), np.maximum(second, np.minimum(best, arm))
    return np.asarray(best - second)


class Solver:
    """Solves several programmes side by side. It keeps their groups, so near bounds are quick."""

    def __init__(self, programmes: Sequence[Items]) -> None:
        self.programmes = programmes
        self._groups: list[_Groups] = []
        self._highs = new_highs()

    def solve(self, bounds: Sequence[Bounds], for_others: bool = False) -> list[Allocation]:
        """`for_others` asks for prices that share out ties even where these items have none."""
        found = self._rounds(bounds)
        return [
            _evened(groups, *own, each, for_others)
            for groups, own, each in zip(self._groups, found, bounds, strict=True)
        ]

    def use(self, bounds: Bounds) -> Floats:
        """What the one programme's solution uses of each limit."""
        ((rule, _),) = self._rounds([bounds])
        return self._groups[0].as_items().used(rule)

    def _rounds(self, bounds: Sequence[Bounds]) -> list[tuple[Floats, Floats]]:
        """The programmes are a study's folds, so each starts from the prices of the one before."""
        found: list[tuple[Floats, Floats]] = []
        for at, (items, its_bounds) in enumerate(zip(self.programmes, bounds, strict=True)):
            if at == len(self._groups):
                guess = found[-1][1] if found else _guess_at_the_prices(items, its_bounds)
                self._groups.append(_Groups(items, guess))
            found.append(self._settled(self._groups[at], its_bounds))
        return found

    def _settled(self, groups: _Groups, bounds: Bounds) -> tuple[Floats, Floats]:
        """Return the groups' rule and the prices, once nobody would rather leave their group."""
        for _ in range(_MOST_ROUNDS):
            found = groups.as_programme(bounds).solve(self._highs)
            if not groups.refine(*found):
                return found
        raise ArithmeticError("The allocation did not settle.")


def _guess_at_the_prices(items: Items, bounds: Bounds) -> Floats | None:
    """A large programme starts from the prices of an even share of its items."""
    if len(items) <= 2 * _ITEMS_FOR_A_GUESS:
        return None
    some = items.take(np.arange(0, len(items), min(len(items) // _ITEMS_FOR_A_GUESS, _THINNING)))
    return Solver([some])._rounds([bounds.times(some.mass.sum() / items.mass.sum())])[0][1]


def _evened(
    groups: _Groups, by_group: Floats, first: Floats, bounds: Bounds, for_others: bool
) -> Allocation:
    items, rule = groups.items, np.zeros(groups.allowed[1:].shape)
    rule[:, groups.live] = _snapped(by_group)
    rule = rule.take(groups.label, axis=1)
    prices = Prices(first, np.zeros(len(first)), tolerance(first, items.scales))
    best = prices.best(items)
    tied = np.flatnonzero(best.sum(axis=0) > 1)
    is_unique = best[:, tied].sum() - len(tied) <= np.count_nonzero(first)
    if not len(tied) or (is_unique and not for_others):
        return Allocation(rule, prices)
    # A limit with a price must stay where it is, and the others within their bounds.
    own, used = items.take(tied), groups.as_items().used(by_group)
    theirs = own.used(rule[:, tied])
    low = theirs + np.where(first, 0, np.minimum(bounds.low - used, 0))
    high = theirs + np.where(first, 0, np.maximum(bounds.high - used, 0))
    prices = Prices(first, evening_prices(own, best[:, tied], low, high), prices.tolerance)
    even = prices.rule(own)
    slack = 1e-10 * own.mass.sum() * items.scales[1:]
    if np.all((low - slack <= own.used(even)) & (own.used(even) <= high + slack)):
        rule[:, tied] = _snapped(even)
    return Allocation(rule, prices)


def _snapped(rule: Floats) -> Floats:
    """Without the rounding that would make a sure arm look like a lottery."""
    return np.where(rule < 1e-10, 0.0, np.where(rule > 1 - 1e-10, 1.0, rule))
