"""One regression to fit, as every learner receives it."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from costrule.base.arrays import Flags, Floats, Integers
from costrule.base.lazy import lazy
from costrule.learners.features import Features

_CELLS_AT_A_TIME = 250_000


class UnsuitedError(Exception):
    """A learner cannot fit this target. The message says why, and the stack goes on without it."""


@dataclass(frozen=True)
class Task:
    """E[target | arm, features] among `rows`. The arrays below `rows` hold those rows alone."""

    features: Features
    arm: Integers | None
    """Of all people, where the regression is on the arm too."""
    rows: Integers
    target: Floats
    """0 or 1 if `binary`, and otherwise in standard units."""
    weight: Floats
    binary: bool
    stopping: Flags
    """The rows that a learner may set aside to decide when to stop."""
    seed: int
    zero: float = 0.0
    """Where the column's own 0 lies, in the target's units."""
    shared: dict[Any, Any] = field(default_factory=dict)
    """Work that one learner leaves for the next."""

    @lazy
    def arms(self) -> int:
        """1 where the regression is not on the arm."""
        return 1 if self.arm is None else int(self.arm.max()) + 1

    @lazy
    def own_arm(self) -> Integers | None:
        return None if self.arm is None else self.arm[self.rows]

    @lazy
    def _by_arm(self) -> list[Integers]:
        if self.own_arm is None:
            return [np.arange(len(self.rows))]
        return [np.flatnonzero(self.own_arm == arm) for arm in range(self.arms)]

    def parts(self, width: int) -> Iterator[tuple[int, Integers]]:
        """Each arm with some of its places in `rows`, few enough to cache `width` columns."""
        size = max(_CELLS_AT_A_TIME // width, 2_000)
        for arm, places in enumerate(self._by_arm):
            yield from ((arm, places[at : at + size]) for at in range(0, len(places), size))

    def thinned(self, step: int) -> "Task":
        """Every `step`-th row."""
        return self.part(slice(None, None, step))

    def part(self, places: Integers | slice, stands_for: Floats | float = 1.0) -> "Task":
        """The rows at these places, each weighted by the number of rows that it stands for."""
        kept = {name: getattr(self, name)[places] for name in ("rows", "target", "stopping")}
        return replace(self, **kept, weight=self.weight[places] * stands_for, shared={})

    def can_stop_early(self) -> bool:
        """Whether both sides of `stopping` have enough rows, and a target that varies."""
        sides = (self.target[self.stopping], self.target[~self.stopping])
        return all(len(side) >= 5 and side.min() < side.max() for side in sides)


def standard_units(values: Floats, weight: Floats) -> tuple[Floats, float, float]:
    """The values with mean 0 and variance 1, their mean, and their standard deviation."""
    center = float(np.average(values, weights=weight))
    scale = float(np.sqrt(np.average((values - center) ** 2, weights=weight))) or 1.0
    return (values - center) / scale, center, scale
