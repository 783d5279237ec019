"""A score that the user has already, on a scale that serves as a benefit in the queue."""

from collections.abc import Sequence

import numpy as np

from costrule.base.arrays import Floats, known_values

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


def setbacks(arms: int, own: int) -> Floats:
    """Taken from the priority, so that a ranking gives another arm only to meet a limit."""
    return np.where(np.arange(arms) == own, 0.0, _ABOVE_ANY_PRIORITY)
