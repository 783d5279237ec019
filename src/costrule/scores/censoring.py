"""Values that stand for a censored outcome or cost, so that every later step can stay as it is.

With G(t) the chance of still being followed after t, and Q(t) the value's mean among those who
are free of the event at t, both given the arm and the covariates,

    Z* = Q(0) + ∫ dQ(t) / G(t), up to the end of follow-up, + [complete] · (Z − Q) / G.

This is the augmented inverse weighting of Rubin and van der Laan (2007), integrated by parts. Its
mean is that of Z if either G or Q is right.
"""

from dataclasses import dataclass

import numpy as np

from costrule.base.arrays import Flags, Floats, Integers
from costrule.base.lazy import lazy
from costrule.scores import tuning


@dataclass(frozen=True)
class FollowUp:
    time: Floats
    """Cut off at the horizon."""
    event: Flags
    """Whether it ended in an event by the horizon, be that the wanted one or a competing one."""
    horizon: float
    competing: Flags | None = None

    @property
    def wanted(self) -> Flags:
        """Whether it ended in the event whose risk is asked for."""
        return self.event if self.competing is None else self.event & ~self.competing

    @lazy
    def censored(self) -> Flags:
        return ~self.event & (self.time < self.horizon)

    def take(self, rows: Integers | Flags) -> "FollowUp":
        competing = None if self.competing is None else self.competing[rows]
        return FollowUp(self.time[rows], self.event[rows], self.horizon, competing)

    def aalen_johansen(self, at: Floats, weight: Floats) -> Floats:
        """Return the share who have had the wanted event by each time: its cumulative incidence."""
        times, place = np.unique(self.time, return_inverse=True)
        at_risk = np.cumsum(np.bincount(place, weight)[::-1])[::-1]
        free_before = np.append(1, self.kaplan_meier(times[:-1], weight))
        steps = free_before * np.bincount(place, weight * self.wanted) / at_risk
        return np.append(0, np.cumsum(steps))[np.searchsorted(times, at, "right")]

    def kaplan_meier(self, at: Floats, weight: Floats, of_censoring: bool = False) -> Floats:
        """The share free of the event after each time, or still followed just before it."""
        times, place = np.unique(self.time, return_inverse=True)
        everybody, events, lost = (
            np.bincount(place, weight * own) for own in (1, self.event, self.censored)
        )
        at_risk = np.cumsum(everybody[::-1])[::-1]
        share = lost / np.maximum(at_risk - events, 1e-300) if of_censoring else events / at_risk
        curve = np.append(1, np.cumprod(np.clip(1 - share, 0, 1)))
        return curve[np.searchsorted(times, at, "left" if of_censoring else "right")]


@dataclass(frozen=True)
class Grid:
    """Cells of time, within each of which Q is held constant. G is exact."""

    ends: Floats
    """The last is the horizon."""
    event_times: Floats
    """Of each cell, the mean time of its events."""
    censored_at: Floats
    """How far through each cell its censoring comes, on average, from 0 to 1."""

    @classmethod
    def of(cls, seen: FollowUp) -> "Grid":
        early = seen.time[seen.time < seen.horizon]
        ends = np.unique(early)
        if len(ends) > tuning.TIME_CELLS:
            ends = np.quantile(
                early, np.arange(1, tuning.TIME_CELLS + 1) / tuning.TIME_CELLS, method="lower"
            )
        ends = np.unique(np.append(ends, seen.horizon))
        starts, cell = np.append(0, ends[:-1]), np.searchsorted(ends, seen.time)

        def mean_time(who: Flags) -> Floats:
            count, total = (np.bincount(cell, who * own, len(ends)) for own in (1.0, seen.time))
            return np.where(count > 0, total / np.maximum(count, 1), (starts + ends) / 2)

        through = (mean_time(seen.censored) - starts) / np.maximum(ends - starts, 1e-300)
        return cls(ends, mean_time(seen.event), np.clip(through, 0, 1))


def pseudo_values(
    grid: Grid,
    own: FollowUp,
    value: Floats,
    followed: Floats,
    followed_to_own_end: Floats,
    staying: Floats,
    if_event: Floats,
    if_none: Floats,
) -> Floats:
    """Arrays with two axes have a row for each cell, and a column for each person.

    `followed` is G at the cell's end, and `staying` the chance of getting through it without the
    event. `if_event` is the mean value if the event comes in that cell, and `if_none` if in none.
    """
    expected, later = np.empty(staying.shape), if_none
    for cell in reversed(range(len(staying))):
        earlier = staying[cell] * later + (1 - staying[cell]) * if_event[cell]
        expected[cell], later = earlier + grid.censored_at[cell] * (later - earlier), earlier
    last, least = np.searchsorted(grid.ends, own.time), tuning.LEAST_CHANCE_FOLLOWED
    passed = np.arange(len(staying) - 1)[:, None] < last
    changes = np.diff(expected, axis=0) * passed / np.maximum(followed[:-1], least)
    surprise = np.where(own.censored, 0, value - expected[last, np.arange(len(last))])
    return expected[0] + changes.sum(axis=0) + surprise / np.maximum(followed_to_own_end, least)
