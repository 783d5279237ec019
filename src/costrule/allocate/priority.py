"""A score that the user has already, on a scale that serves as a benefit in the queue."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from costrule.base.arrays import Flags, Floats, known_values

_KNOTS = 33
MISSING_PRIORITY, TAIL = 0.5, 0.25
_ABOVE_ANY_PRIORITY = 3.0


def knots_of(scores: Floats) -> list[float]:
    """Two or more of its quantiles. They are interpolated, so few are any one person's score."""
    knots = np.unique(np.quantile(known_values(scores), np.linspace(0.01, 0.99, _KNOTS)))
    return knots.tolist() if len(knots) > 1 else [float(knots[0]), float(knots[0]) + 1]


def priority(scores: Floats, knots: Sequence[float]) -> Floats:
    """From 1 to 2 between the knots, and rising beyond them too. A missing score comes last."""
    beyond = (scores - np.clip(scores, knots[0], knots[-1])) / (knots[-1] - knots[0])
    own = np.interp(scores, knots, np.linspace(1, 2, len(knots))) + TAIL * beyond / (
        1 + np.abs(beyond)
    )
    return np.where(np.isnan(scores), MISSING_PRIORITY, own)


@dataclass(frozen=True)
class Following:
    """How a ranking turns a priority into a value for each treatment.

    With one worthwhile arm, people get it from the top down. With several, those at the top also
    climb to a dearer arm first, as they would if every arm's effect grew with the priority.
    """

    worth: list[float]
    """What each treatment's value is for each unit of priority."""
    setback: list[float]
    """This is taken off, so that the ranking gives some arms only to meet a limit."""

    @classmethod
    def of(cls, worth: Floats) -> "Following":
        """An arm of no worth is set back."""
        setback = np.where(worth > 0, 0.0, _ABOVE_ANY_PRIORITY)
        return cls(np.where(worth > 0, worth / worth.max(), 1.0).tolist(), setback.tolist())

    @property
    def gives(self) -> Flags:
        return np.array(self.setback) == 0

    def values(self, priority: Floats) -> Floats:
        return priority * np.c_[self.worth] - np.c_[self.setback]
