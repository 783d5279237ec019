"""The items to allocate, and the choice that prices on the limits lead to.

The programme is to maximise Σ mass · Σ_k ρ_k · value_k, with each limit's use between two bounds.
At its prices τ, an item takes the arm with the largest value_k − Σ_j τ_j · use_jk, where the
control counts as 0.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from costrule.base.arrays import Flags, Floats, Integers, blocks
from costrule.base.lazy import lazy

# As a share of an item's value and charges. The prices are good to about a thousandth of this.
_TIE_TOLERANCE = 1e-9

_FAR_OFF = 100
"""Prices of so many typical values come from a fine."""


@dataclass(frozen=True)
class Items:
    """People, or sets of people who get the same arm. Amounts are per person in the item."""

    value: Floats
    """A row for each arm but the control."""
    use: Sequence[Floats]
    """The same for each limit. One row stands for all arms, where they use the same."""
    mass: Floats
    allowed: Flags
    """A row for each arm, the control first."""

    def __len__(self) -> int:
        return len(self.mass)

    def take(self, items: Integers, mass: Floats | None = None) -> "Items":
        return Items(
            self.value.take(items, axis=1),
            [each.take(items, axis=1) for each in self.use],
            self.mass[items] if mass is None else mass,
            self.allowed.take(items, axis=1),
        )

    def merged(self, label: Integers) -> "Items":
        """One item for each label. It may get an arm only if all its members may."""
        (mass,) = sums_by(label, self.mass[None])
        return Items(
            sums_by(label, self.value * self.mass) / mass,
            [sums_by(label, each * self.mass) / mass for each in self.use],
            mass,
            sums_by(label, ~self.allowed) == 0,
        )

    def distinct(self) -> tuple["Items", Integers]:
        """With equal items joined, and the place of each item among those."""
        rows = [row for each in (self.value, *self.use, self.allowed) for row in each]
        key = np.zeros(len(self))
        for row, salt in zip(rows, np.random.default_rng(0).uniform(1, 2, len(rows)), strict=True):
            key += row * (salt / (np.abs(row).max(initial=0) or 1.0))
        keys, label = np.unique(key, return_inverse=True)
        one_of = np.empty(len(keys), np.intp)
        one_of[label] = np.arange(len(label))
        return self.take(one_of, sums_by(label, self.mass[None])[0]), label

    def used(self, rule: Floats) -> Floats:
        """Each limit's use, summed over the items."""
        return total_use(self.use, rule * self.mass)

    @lazy
    def scales(self) -> Floats:
        """The typical size of the value, and then of each limit's use."""
        sizes = np.array([np.abs(each).mean() for each in (self.value, *self.use)])
        return np.where(sizes > 0, sizes, 1.0)

    def is_fined(self, prices: Floats) -> bool:
        """Whether these prices hold the fine for breaking a limit, and so are no gains."""
        return bool(np.abs(prices) @ self.scales[1:] > _FAR_OFF * self.scales[0])

    @lazy
    def menus(self) -> Integers:
        """A number for each set of allowed arms."""
        return renumbered(2 ** np.arange(len(self.allowed)) @ self.allowed)

    @lazy
    def _uncharged(self) -> Floats:
        return np.where(self.allowed, np.vstack([np.zeros(len(self)), self.value]), -np.inf)

    def net(self, prices: Floats) -> Floats:
        """Each arm's value less its charges, the control first. A barred arm has −∞."""
        net = self._uncharged.copy()
        for block in blocks(len(self)):
            for limit in np.flatnonzero(prices).tolist():
                net[1:, block] -= prices[limit] * self.use[limit][:, block]
        return net


def best_arm(net: Floats) -> Integers:
    return (net[1] > net[0]).view(np.int8) if len(net) == 2 else net.argmax(axis=0)


def renumbered(keys: Integers) -> Integers:
    """From 0 and without gaps, in the same order."""
    return (np.cumsum(np.bincount(keys) > 0) - 1)[keys]


def sums_by(label: Integers, rows: np.ndarray, count: int = 0) -> Floats:
    return np.array([np.bincount(label, row, count) for row in rows])


def total_use(use: Sequence[Floats], rule: Floats) -> Floats:
    any_arm = rule.sum(axis=0)
    return np.array([np.vdot(each, rule if len(each) > 1 else any_arm) for each in use])


def tolerance(prices: Floats, scales: Floats) -> float:
    """Two arms whose net values differ by less than this are tied."""
    return _TIE_TOLERANCE * float(scales[0] + np.abs(prices) @ scales[1:])


@dataclass(frozen=True)
class Prices:
    """All that it takes to allocate to any item, also to one that was not in the programme."""

    first: Floats
    """τ: above 0 for a ceiling that binds, and below 0 for a floor."""
    among_ties: Floats
    """θ: a second set of prices, which shares out the arms that τ leaves tied."""
    tolerance: float

    def best(self, items: Items) -> Flags:
        net = items.net(self.first)
        return (net >= net.max(axis=0) - self.tolerance) & items.allowed

    def rule(self, items: Items) -> Floats:
        best = self.best(items)
        rule, tied = best[1:].astype(float), np.flatnonzero(best.sum(axis=0) > 1)
        rule[:, tied] = shared_out(items.take(tied).use, best[:, tied], self.among_ties)
        return rule


def shared_out(use: Sequence[Floats], tied: Flags, among_ties: Floats) -> Floats:
    """The chances of the tied arms that lie nearest to −Σ_j θ_j · use_jk.

    They add up to 1 at most, and to exactly 1 unless the control is among the tied.
    """
    wish = np.zeros(tied[1:].shape)
    for price, each in zip(among_ties, use, strict=True):
        wish -= price * each
    wish[~tied[1:]] = -np.inf
    # The projection on a simplex lowers all by one amount: the largest of these.
    sums = np.cumsum(-np.sort(-wish, axis=0), axis=0)
    lowered = np.max((sums - 1) / np.arange(1, len(wish) + 1)[:, None], axis=0)
    return np.clip(wish - np.where(tied[0], np.maximum(lowered, 0), lowered), 0, 1)
