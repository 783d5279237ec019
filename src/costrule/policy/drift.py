"""Whether new people are like the study's.

A saved rule holds a few quantiles and shares of each covariate, and nothing about any one person.
"""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa

from costrule.base.arrays import Flags, Floats, Integers, known_values
from costrule.base.errors import listing
from costrule.base.phrases import counted, covariate, date, percent
from costrule.learners.features import Feature, Features
from costrule.policy import tuning
from costrule.readers.covariates import Coding
from costrule.scores.study import Sample

_MEDIAN = tuning.QUANTILES.index(0.5)
_CHECK = "Check the column's unit and coding."
_OTHERWISE = "If the column is right, this list may cost more or less than the study suggests."
_MOST_EXAMPLES = 6

Profile = Mapping[str, Any]


def profile(features: Features, sample: Sample) -> dict[str, Any]:
    """For each covariate, some `points` with the share of known values at or below each.

    For a category they are the codes of its commonest levels, with the share of each.
    """
    thin = slice(None, None, 1 + features.rows // tuning.MOST_ROWS_PROFILED)
    weight, found = sample.weight[thin], {}
    for spec, every in zip(features.specs, features.values, strict=True):
        known = ~np.isnan(every[thin])
        values, own = every[thin][known], weight[known]
        if np.ptp(weight):
            own = own[np.argsort(values)]
        values.sort()
        below = np.append(0, np.cumsum(own)) / own.sum()
        entry: dict[str, Any] = {"missing": float(np.average(~known, weights=weight))}
        if spec.categorical:
            counts = np.bincount(values.astype(int))
            points = np.flatnonzero(counts[: tuning.MOST_LEVELS] >= tuning.LEAST_PEOPLE).astype(
                float
            )
            entry["rare"] = float(np.sum(counts == 1) / max(len(values), 1))
        else:
            points = values[np.searchsorted(below[1:-1], np.array(tuning.QUANTILES) - 1e-12)]
            step = 10.0 ** math.floor(math.log10(spec.scale / 20))
            shared = (
                values.searchsorted(points, "right") - values.searchsorted(points)
                >= tuning.LEAST_PEOPLE
            )
            points = np.where(shared, points, np.round(points / step) * step)  # Nobody's own value.
            entry["median"] = float(points[_MEDIAN])
            tails = len(values) * np.minimum(tuning.QUANTILES, 1 - np.array(tuning.QUANTILES))
            points = np.unique(points[tails >= tuning.LEAST_PEOPLE])
        first = values.searchsorted(points) if spec.categorical else 0
        shares = (below[values.searchsorted(points, "right")] - below[first]).round(4)
        found[spec.name] = {**entry, "points": points.tolist(), "shares": shares.tolist()}
    return {"people": round(weight.sum() ** 2 / np.sum(weight**2)), "covariates": found}


@dataclass(frozen=True)
class Counts:
    """What a list has in one column. Those of a long list's batches add up to the list's."""

    rows: int
    known: int
    total: float
    least: float
    most: float
    at_points: Integers
    """For each of the study's points: the values at or below it, or in a category equal to it."""
    outside: int
    """The values far outside the study's range, or in a category that it did not have."""
    examples: Sequence[Any]
    """The first few of those."""

    @classmethod
    def of(
        cls, values: Floats, at_points: Iterable[Flags], outside: Flags, examples: Sequence[Any]
    ) -> "Counts":
        known = known_values(values)
        ends = known.min(initial=np.inf), known.max(initial=-np.inf)
        counts = np.array([np.count_nonzero(each) for each in at_points], int)
        return cls(
            len(values), len(known), known.sum(), *ends, counts, int(outside.sum()), examples
        )

    def __add__(self, other: "Counts") -> "Counts":
        return Counts(
            self.rows + other.rows,
            self.known + other.known,
            self.total + other.total,
            min(self.least, other.least),
            max(self.most, other.most),
            self.at_points + other.at_points,
            self.outside + other.outside,
            list(dict.fromkeys([*self.examples, *other.examples]))[:_MOST_EXAMPLES],
        )

    @property
    def shares(self) -> Floats:
        return self.at_points / max(self.known, 1)


@dataclass(frozen=True)
class InTheStudy:
    """One covariate, as the saved rule knows it."""

    spec: Feature
    coding: Coding
    population: Profile | None
    """A rule of format 1 has none."""
    unit: str = ""
    whose: str = "the study"
    """Whom `population` describes. With a target, that is the target."""

    @property
    def _profile(self) -> Profile:
        return self.population["covariates"][self.spec.name] if self.population else {}

    @property
    def _size(self) -> int | None:
        return self.population["people"] if self.population else None

    def _beyond(self, times: float) -> tuple[float, float]:
        margin = times * tuning.FAR_OUTSIDE * (self.spec.high - self.spec.low)
        return self.spec.low - margin, self.spec.high + margin

    def counts(self, values: Floats, as_read: pa.Array) -> Counts:
        """Count a list's coded `values`."""
        points = self._profile.get("points", [])
        if self.spec.categorical:
            outside = values >= len(self.coding.levels)
            unseen = as_read.filter(pa.array(outside)).unique()[:_MOST_EXAMPLES].to_pylist()
            return Counts.of(values, (values == each for each in points), outside, unseen)
        low, high = self._beyond(1)
        outside = (values < low) | (values > high)
        return Counts.of(
            values, (values <= each for each in points), outside, values[outside][:1].tolist()
        )

    def differences(self, found: Counts) -> Iterator[str]:
        """A warning for each way in which a list is unlike the study, beyond chance."""
        lead, gaps = f"Column {self.spec.name!r}", found.rows - found.known
        missing = self._profile.get("missing", self.spec.missing_share)
        if found.rows and (
            _moved(missing, gaps / found.rows, self._size, found.rows)
            or (not missing and _too_many(gaps, found.rows, self._size))
        ):
            yield (
                f"{lead} has no value in {gaps:,} of {counted(found.rows, 'row')}. In the study, "
                f"{percent(missing) if missing else 'none'} of the rows lacked one. Check how the "
                "column marks a missing value."
            )
        about = self._about_a_category if self.spec.categorical else self._about_a_number
        if found.known and (problem := about(found)):
            yield f"{lead} {problem}"

    def shifts(self, found: Counts, much: float) -> list[tuple[float, str, float, float]]:
        """The shares that moved by `much`, the largest first: the gap, the value, then and now."""
        study, shifts = self._profile, []
        pairs = zip(study.get("points", []), study.get("shares", []), found.shares, strict=True)
        for point, old, new in pairs if found.known else ():
            if _moved(old, new, self._size, found.known, much):
                if self.spec.categorical:
                    level = self.coding.levels[int(point)]
                    value = repr(self.coding.labels.get(level, level))
                elif self.spec.two_valued and point == self.spec.low <= found.least:
                    label = self.coding.labels.get(f"{point:.15g}")
                    value = repr(label) if label else self._shown(point)
                else:
                    value = f"at most {self._shown(point)}"
                shifts.append((abs(old - new), value, old, new))
        return sorted(shifts, key=lambda shift: -shift[0])

    def _shown(self, value: float) -> str:
        return (date if self.coding.kind == "date" else covariate)(value)

    def _largest_shift(self, found: Counts) -> list[str]:
        return [
            f"is {value} in {percent(new)} of rows, against {percent(old)} in {self.whose}."
            for _, value, old, new in self.shifts(found, tuning.LARGE_SHIFT)[:1]
        ]

    def _about_a_category(self, found: Counts) -> str | None:
        # As many people again as were alone in their level will be in a new one (Good, 1953).
        by_chance = self._profile.get("rare", 0) * found.known
        if found.outside > 2 * by_chance + 3 * math.sqrt(by_chance):
            return (
                f"has an unseen category in {found.outside:,} of {counted(found.known, 'row')}: "
                f"{listing(found.examples, 5)}. The study had {listing(self.coding.levels, 5)}. "
                "Unseen categories are scored like rare ones. If they are other spellings, "
                "correct them."
            )
        moved = self._largest_shift(found)
        return f"{moved[0]} Check the column's coding. {_OTHERWISE}" if moved else None

    def _about_a_number(self, found: Counts) -> str | None:
        spec, moved, (low, high) = self.spec, self._largest_shift(found), self._beyond(40)
        is_absurd = found.least < low or found.most > high
        # A rule of format 1 holds no quantiles, but another unit leaves hardly any spread.
        is_shrunk = (
            not self.population
            and found.known >= tuning.LEAST_ROWS_TO_COMPARE
            and found.most - found.least < spec.scale / 10
            and not spec.two_valued
        )
        if not (
            moved or is_shrunk or is_absurd or _too_many(found.outside, found.known, self._size)
        ):
            return None
        mean = self._shown(found.total / found.known)
        parts = [f"has a mean of {mean}, against {self._shown(spec.center)} in the study."]
        parts += [f"It {shift}" for shift in moved]
        if found.outside:
            parts.append(
                f"It is far outside the study's range in {found.outside:,} of "
                f"{counted(found.known, 'row')}, with values such as "
                f"{self._shown(found.examples[0])}. Those are scored as the nearest value in that "
                "range."
            )
        parts += [f"The study's unit was {self.unit}."] * bool(self.unit)
        return " ".join([*parts, _CHECK, *([_OTHERWISE] if moved else [])])


def ranking_counts(scores: Floats, knots: Sequence[float]) -> Counts:
    return Counts.of(scores, [], (scores < knots[0]) | (scores > knots[-1]), [])


def ranking_difference(column: str, found: Counts, knots: Sequence[float]) -> list[str]:
    """A warning if a ranking's scores have left the study's range, or shrunk to a part of it."""
    low, high = knots[0], knots[-1]
    is_outside = found.outside > 2 * tuning.LARGE_SHIFT * found.known
    is_shrunk = len(knots) > 2 and found.most - found.least <= (high - low) / 10
    if found.known < tuning.LEAST_ROWS_TO_COMPARE or not (is_outside or is_shrunk):
        return []
    return [
        f"Column {column!r} runs from {covariate(found.least)} to {covariate(found.most)}. In the "
        f"study, nearly all its values lay between {covariate(low)} and {covariate(high)}. The "
        f"ranking needs the same scale as in the study. {_CHECK}"
    ]


def _moved(
    old: float, new: float, size: int | None, rows: int, much: float = tuning.LARGE_SHIFT
) -> bool:
    """On the arcsine scale, where a share's error does not depend on the share."""
    if size is None:
        return False
    distance = 2 * abs(math.asin(math.sqrt(old)) - math.asin(math.sqrt(new)))
    return abs(old - new) >= much and distance > tuning.SURE_SHIFT * math.sqrt(1 / size + 1 / rows)


def _too_many(count: int, rows: int, size: int | None) -> bool:
    """Of a kind of row that the study lacked."""
    by_chance = tuning.MISSED_BY_CHANCE * rows / size if size else 0.0
    return count > by_chance + 2 * math.sqrt(by_chance)
