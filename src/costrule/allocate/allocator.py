"""The one allocator: from values, uses and bounds to chances and prices.

It has two solvers. The queue serves people by their value per cost, and is right wherever the total
is the only limit that binds. The linear programme takes over where the queue would break another.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from costrule.allocate.cut import Cut, Steps, cut_for
from costrule.allocate.floor import Floor, exact_floor
from costrule.allocate.limits import Limits
from costrule.allocate.people import items_of
from costrule.allocate.programme.calibrated import Programme
from costrule.allocate.programme.items import Items, Prices
from costrule.allocate.programme.small import Bounds
from costrule.allocate.upgrades import Ladder, Mix, upgrades
from costrule.base.arrays import Flags, Floats, Integers
from costrule.base.lazy import lazy

Stop = Cut | Prices
"""Where an allocation stops, in a form that applies to anybody."""


@dataclass(frozen=True)
class Values:
    """What each treatment is taken to be worth, and to use. Arrays have a row for each."""

    benefit: Floats
    amounts: Sequence[Floats]
    """The extra cost, and then each further resource."""
    offered: Flags
    hurdle: float = 0.0
    """1/λ: the least benefit per cost that is worth buying."""
    floor: Floor | None = None
    """For costs that are noisy. None takes them as they are."""
    mix: Floats | None = None
    """Chances that the queue keeps in proportion, where nobody is ranked."""

    @lazy
    def ladder(self) -> Ladder:
        if self.mix is not None:
            return Mix(self.mix)
        floor = self.floor or exact_floor(self.amounts[0])
        return upgrades(self.benefit, self.amounts[0], floor, self.offered, self.hurdle)


@dataclass(frozen=True)
class Allocation:
    chances: Floats
    stop: Cut | Floats
    """The queue's cut, or else the programme's price for each limit."""


@dataclass(frozen=True)
class Allocator:
    values: Values
    limits: Limits
    measured: Sequence[Floats]
    """The amounts by which the bounds are judged. The values' own amounts only set the order."""

    @lazy
    def programme(self) -> Programme:
        own = self.values
        return Programme(
            self.limits, own.offered, own.benefit, own.amounts, own.hurdle, self.measured
        )

    @lazy
    def steps(self) -> Steps:
        return Steps.of(self.values.ladder, self.measured[0] * self.limits.weight)

    @lazy
    def _items(self) -> tuple[Items, Integers]:
        own = self.values
        return items_of(self.limits, own.offered, own.benefit, own.amounts, own.hurdle)

    def at(self, stop: Stop) -> Allocation:
        """Apply a saved cut or saved prices. A person's chances then depend on nobody else's."""
        if isinstance(stop, Cut):
            ladder = self.values.ladder
            return Allocation(ladder.rule(stop.taken(ladder.score)), stop)
        items, item = self._items
        return Allocation(stop.rule(items).take(item, axis=1), stop.first)

    def within(self, bounds: Bounds, by_programme: bool = False) -> Allocation:
        """The best allocation to these very people whose measured uses keep to the bounds."""
        queued = self._queued(bounds)
        if not by_programme and self._keeps_to(queued.chances, bounds):
            return queued
        if self.measured is self.values.amounts:
            found = self.programme.as_modelled(bounds)
        else:
            found = self.programme.calibrated(bounds, self.programme.gap(queued.chances))
        return Allocation(found.rule, found.prices[0])

    def stop_within(self, bounds: Bounds) -> Stop:
        """The same as a stop to save. A cut cannot bar an arm, so a short menu takes prices."""
        queued = self._queued(bounds)
        if not self.limits.shortens_menus and self._keeps_to(queued.chances, bounds):
            assert isinstance(queued.stop, Cut)
            return queued.stop
        return self.programme.for_others(bounds, self.programme.gap(queued.chances))

    def lead(self, allocation: Allocation) -> Floats:
        """By how much each person's best treatment beats the control, which orders the people."""
        if isinstance(allocation.stop, Cut):
            return self.values.ladder.score[0]
        items, item = self._items
        net = items.net(allocation.stop)
        return (net[1:].max(axis=0) - net[0])[item]

    def _queued(self, bounds: Bounds) -> Allocation:
        return self.at(cut_for(float(bounds.high[0]), [self.steps]))

    def _keeps_to(self, chances: Floats, bounds: Bounds) -> bool:
        """Whether these chances keep to all but the total, which the queue has seen to."""
        if not self.limits.restricts:
            return True
        used = self.limits.used(chances, self.measured)
        is_within = np.abs(bounds.excess(used)) <= 1e-9 * (1 + np.abs(used))
        return bool(is_within[1:].all()) and self.limits.allows(chances)

    @property
    def draws_as_earlier(self) -> bool:
        """Whether the rule is of an earlier format, whose lists are drawn as they always were."""
        return self.measured is self.values.amounts
