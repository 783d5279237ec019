"""One regression to fit, as every learner receives it."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from costrule.base.arrays import Flags, Floats, Integers
from costrule.learners.features import Features

_CELLS_AT_A_TIME = 250_000


@dataclass(frozen=True)
class Task:
    """E[target | arm, features] among `rows`. The arrays below `rows` hold those rows alone."""

    features: Features
    treated: Flags | None
    """Of all people, where the regression is on the arm too."""
    rows: Integers
    target: Floats
    """0 or 1 if `binary`, and otherwise in standard units."""
    weight: Floats
    binary: bool
    stopping: Flags
    """The rows that a learner may set aside to decide when to stop."""
    seed: int
    shared: dict[Any, Any] = field(default_factory=dict)
    """Work that one learner leaves for the next."""

    @property
    def arm(self) -> Floats | None:
        return None if self.treated is None else self.treated[self.rows].astype(float)

    def parts(self, width: int) -> Iterator[slice]:
        """The task's rows, in slices small enough to hold `width` columns in the cache."""
        size = max(_CELLS_AT_A_TIME // width, 2_000)
        return (slice(start, start + size) for start in range(0, len(self.rows), size))

    def thinned(self, step: int) -> "Task":
        """Every `step`-th row."""
        keep = slice(None, None, step)
        return Task(
            self.features,
            self.treated,
            self.rows[keep],
            self.target[keep],
            self.weight[keep],
            self.binary,
            self.stopping[keep],
            self.seed,
        )

    def can_stop_early(self) -> bool:
        """Whether both sides of `stopping` have enough rows, and a target that varies."""
        sides = (self.target[self.stopping], self.target[~self.stopping])
        return all(len(side) >= 5 and side.min() < side.max() for side in sides)


def standard_units(values: Floats, weight: Floats) -> tuple[Floats, float, float]:
    """The values with mean 0 and variance 1, their mean, and their standard deviation."""
    center = float(np.average(values, weights=weight))
    scale = float(np.sqrt(np.average((values - center) ** 2, weights=weight))) or 1.0
    return (values - center) / scale, center, scale
