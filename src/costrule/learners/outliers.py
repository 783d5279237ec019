"""Values that stand far apart from all the others in a column."""

from dataclasses import dataclass

import numpy as np

from costrule.base.arrays import Flags, Floats, known_values
from costrule.learners import tuning


@dataclass(frozen=True)
class Outliers:
    low: float
    high: float
    """The range of the values that do not stand apart."""
    wild: Flags
    """Too far out to be taken for real."""


def find_outliers(values: Floats, times: float = tuning.GAP_WILD, least_rows: int = 40) -> Outliers:
    """Each end is judged against its own tail, so that a skewed column keeps its largest values."""
    known = known_values(values)
    if len(known) < least_rows:
        return Outliers(-np.inf, np.inf, np.zeros(len(values), dtype=bool))
    most = max(len(known) // 100, min(3, len(known) // 5))
    ordered = np.sort(known)
    (high, top), (low, bottom) = _end(ordered, most, times), _end(-ordered[::-1], most, times)
    return Outliers(-low, high, (values > top) | (values < -bottom))


def _end(ordered: Floats, most: int, wild: float) -> tuple[float, float]:
    """The largest value that does not stand apart, and the largest that is not wild."""
    falling = ordered[: -most - tuning.TAIL_VALUES - 2 : -1]
    body = ordered[: len(ordered) - most]
    anchor = ordered[len(ordered) // 4]
    if anchor >= body[-1]:
        anchor = body[min(most, len(body) - 1)]
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        reach = np.log(np.maximum(falling - anchor, 0))
        gaps = reach[:most] - reach[1 : most + 1]
    steps = np.diff(body[:: 1 + len(body) // 5_000])
    step = np.median(steps[steps > 0]) if steps.any() else np.inf
    found = [ordered[-1], ordered[-1]]
    for count in (
        np.flatnonzero(np.isfinite(gaps) & (gaps > tuning.GAP_APART * tuning.LIGHTEST_TAIL)) + 1
    ):
        if falling[count - 1] - falling[count] <= 3 * step:  # The next value of a count.
            continue
        tail = reach[count:][: tuning.TAIL_VALUES + 1]
        tail = tail[np.isfinite(tail)]
        index = max(
            float(np.mean(tail[:-1] - tail[-1])) if len(tail) > 1 else 0, tuning.LIGHTEST_TAIL
        )
        for place, times in enumerate((tuning.GAP_APART, wild)):
            if gaps[count - 1] > times * index:
                found[place] = falling[count]
    return float(found[0]), float(found[1])
