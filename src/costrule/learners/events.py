"""How much the rows can tell, where a few of them carry most of the outcome.

A row's *size* is how far its value lies from the floor, such as 0 for sales. Kish's effective
number of those sizes, (Σ a)² / Σ a², counts the events of a rare outcome. For a skewed amount it is
the number of events that would tell its mean as precisely.
"""

from dataclasses import dataclass

import numpy as np

from costrule.base.arrays import Floats, Integers
from costrule.learners import tuning

_GOLDEN_RATIO = (1 + 5**0.5) / 2


def event_share(sizes: Floats) -> float:
    """The effective number of events per row. For sizes of 0 and 1, it is the share of ones."""
    return float(np.mean(np.abs(sizes)) ** 2 / np.mean(sizes**2))


def tamed_sizes(sizes: Floats) -> Floats:
    """Their fourth roots, which draw in a long tail almost as a logarithm does, and keep 0 at 0."""
    return np.asarray(np.copysign(np.sqrt(np.sqrt(np.abs(sizes))), sizes))


@dataclass(frozen=True)
class Events:
    """A rare or very skewed outcome, as floor + direction × size."""

    sizes: Floats
    """Of all rows, and 0 where the value is missing. Few are below 0, such as refunds."""
    direction: float
    """−1 where the events lie below the usual value, as when customers leave."""
    share: float
    """The effective number of events per row."""
    tamed_share: float
    """The same of the tamed sizes."""

    def thinned(self, arm: Integers) -> tuple[Integers, Floats]:
        """The large rows and a share of the others, with the number of rows that each stands for.

        Multiples of the golden ratio spread the choice evenly over each arm's rows, whatever their
        order, and need no seed.
        """
        count, sizes = len(arm), np.abs(self.sizes)
        least = min(tuning.ROWS_KEPT_PER_EVENT * self.tamed_share, tuning.MOST_SHARE_KEPT)
        least = max(least, tuning.LEAST_ROWS_KEPT / count)
        chance = np.minimum(least * np.maximum(sizes / sizes.mean(), 1), 1)
        order = np.argsort((2 * arm + (chance > least)).astype(np.int16), kind="stable")
        draw = np.empty(count)
        draw[order] = np.modf(np.arange(count) * _GOLDEN_RATIO)[0]
        rows = np.flatnonzero(draw < chance)
        return rows, 1 / chance[rows]


def few_events(values: Floats) -> Events | None:
    """None unless the outcome is rare or very skewed. Missing values are NaN.

    The floor is the value that most rows have, or else the end of the range nearer to the mean.
    """
    known = values[~np.isnan(values)]
    low, mean, high = known.min(), known.mean(), known.max()
    if low == high:
        return None
    floor = np.median(known)
    if np.mean(known == floor) <= 0.5:
        floor = low if mean - low < high - mean else high
    if (share := event_share(known - floor)) > tuning.MOST_SHARE_OF_EVENTS:
        return None
    direction = 1.0 if mean >= floor else -1.0
    sizes = np.nan_to_num(direction * (values - floor))
    return Events(sizes, direction, share, event_share(tamed_sizes(known - floor)))
