"""The limits that a rule must keep to beside the budget, for one set of people."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from costrule.base.arrays import Flags, Floats, Integers
from costrule.base.lazy import lazy


@dataclass(frozen=True)
class Limit:
    """On how many of some people get certain arms, or on what they use of a resource."""

    name: str
    who: Flags
    arms: Flags
    """For each arm but the control, whether it counts."""
    low: float = -math.inf
    high: float = math.inf
    """Per person among `who`, or with a `population` as sums."""
    population: float | None = None
    resource: int | None = None
    """0 is the cost, and the others follow. None counts people."""
    peers: Flags | None = None
    """Where groups must have equal shares: the people of all those groups. `who` is one group."""
    group: str = ""
    part: float = 0.0
    """That group's part of the peers."""

    @property
    def is_never(self) -> bool:
        return self.resource is None and self.high == 0

    @property
    def is_always(self) -> bool:
        return self.resource is None and self.population is None and self.low == 1

    @lazy
    def coefficient(self) -> Floats:
        """What each person counts for. Under equal shares, a group's excess over its part."""
        return self.who - (0.0 if self.peers is None else self.part * self.peers)

    def use(self, amounts: Sequence[Floats]) -> Floats:
        """By arm and person, where `amounts` has that of each resource."""
        if self.resource is None and self.arms.all():
            return self.coefficient[None]
        each = 1.0 if self.resource is None else amounts[self.resource]
        return self.arms[:, None] * self.coefficient * each

    def unit(self, weight: Floats) -> float:
        """One unit of `low` and `high`, as a sum over these people."""
        return float(weight.sum() / self.population if self.population else weight @ self.who)

    def bounds(self, weight: Floats) -> tuple[float, float]:
        """As sums over these people."""
        if self.peers is not None:
            return 0.0, 0.0
        unit = self.unit(weight)
        return (self.low * unit, self.high * unit) if unit else (-math.inf, math.inf)

    def influence(self, amount: Floats, weight: Floats) -> Floats:
        """Of its use. A share of a group also depends on that group's estimated size."""
        among = self.who if self.peers is None else self.peers
        mean = 0.0 if self.population else np.average(amount, weights=weight * among)
        return self.coefficient * (amount - mean)


@dataclass(frozen=True)
class Limits:
    stated: Sequence[Limit]
    weight: Floats
    arms: int
    """With the control."""
    unit: Integers | None = None
    """Each person's household, or the like, whose members all get one arm."""
    possible: Flags | None = None
    """By arm, the control first: who could get it, whatever the limits."""

    @lazy
    def priced(self) -> list[Limit]:
        """The budget, and then all but never and always, which only shorten a person's menu."""
        everybody, arms = np.ones(len(self.weight), bool), np.ones(self.arms - 1, bool)
        further = (each for each in self.stated if not (each.is_never or each.is_always))
        return [Limit("the budget", everybody, arms, resource=0), *further]

    @lazy
    def allowed(self) -> Flags:
        """By arm, the control first, and person."""
        allowed = np.ones((self.arms, len(self.weight)), bool) & (
            True if self.possible is None else self.possible
        )
        for each in self.stated:
            if each.is_never or each.is_always:
                counted = np.append(False, each.arms)
                allowed &= ~(each.who & (counted if each.is_never else ~counted)[:, None])
        return allowed

    def bounds(self, room: float) -> tuple[Floats, Floats]:
        """Of the `priced` limits, with so much of the budget per person left for treatment."""
        low, high = np.array([each.bounds(self.weight) for each in self.priced]).T
        high[0] = room * self.weight.sum()
        return low, high

    @property
    def shortens_menus(self) -> bool:
        """Whether anybody may be barred from an arm, or tied to others in a unit."""
        has_menus = any(limit.is_never or limit.is_always for limit in self.stated)
        return has_menus or self.unit is not None or self.possible is not None

    @property
    def restricts(self) -> bool:
        """Whether there is anything to keep to but the budget."""
        return bool(self.stated) or self.shortens_menus

    def used(self, rule: Floats, amounts: Sequence[Floats]) -> Floats:
        """A rule's use of each `priced` limit, as a sum over the people."""
        weighted = rule * self.weight
        return np.array([np.sum(weighted * limit.use(amounts)) for limit in self.priced])

    def allows(self, rule: Floats) -> bool:
        """Whether a rule keeps to everybody's menu, and gives all in a unit the same chances."""
        given = np.vstack([1 - rule.sum(axis=0), rule]) > 1e-9
        return not np.any(given & ~self.allowed) and not self.splits_units(rule)

    def splits_units(self, rule: Floats) -> bool:
        if self.unit is None or rule.shape[1] == 1:
            return False
        member = np.zeros(int(self.unit.max()) + 1, np.intp)
        member[self.unit] = np.arange(len(self.unit))
        return bool(np.abs(rule - rule[:, member[self.unit]]).max() > 1e-9)

    def broken(
        self, rule: Floats, amounts: Sequence[Floats], leeway: Sequence[float] = ()
    ) -> list[str]:
        """The names of those that a rule breaks, beyond rounding and each one's `leeway`."""
        names, weighted = [], rule * self.weight
        for each, more in zip(self.stated, leeway or [0.0] * len(self.stated), strict=True):
            used, (low, high) = weighted * each.use(amounts), each.bounds(self.weight)
            slack = 1e-7 * np.abs(used).sum() + 1e-9 + more
            if not low - slack <= used.sum() <= high + slack:
                names.append(each.name)
        return list(dict.fromkeys(names)) + ["assign_by"] * self.splits_units(rule)
