"""Whether new people are like the study's.

A saved rule holds a few quantiles and shares of each covariate, and nothing about any one person.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from costrule.base.arrays import Floats, known_values
from costrule.base.errors import listing
from costrule.base.phrases import covariate, date, percent
from costrule.learners.features import Feature, Features
from costrule.policy import tuning
from costrule.readers.covariates import Coding
from costrule.scores.study import Sample

_MEDIAN = tuning.QUANTILES.index(0.5)
_CHECK = "Check the column's unit and coding."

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


def _shares(values: Floats, points: Floats, levels: bool) -> Floats:
    inside = (values == point if levels else values <= point for point in points)
    return np.array([each.mean() for each in inside], dtype=float)


def differences(
    people: Features,
    codings: Mapping[str, Coding],
    population: Profile | None,
    unseen: Mapping[str, Sequence[str]],
) -> Iterator[str]:
    """A warning for each way in which a covariate is unlike the study's, beyond chance."""
    size = population["people"] if population else None
    for spec, values in zip(people.specs, people.values, strict=True):
        study = population["covariates"][spec.name] if population else {}
        coding, known = codings[spec.name], values[~np.isnan(values)]
        lead, missing = f"In column {spec.name!r},", study.get("missing", spec.missing_share)
        gaps = len(values) - len(known)
        if not len(values):
            return
        if _moved(missing, gaps / len(values), size, len(values)) or (
            not missing and _too_many(gaps, len(values), size)
        ):
            had = f"{percent(missing)} of the study did" if missing else "nobody in the study did"
            yield f"{lead} {gaps:,} of {len(values):,} rows have no value, where {had}. {_CHECK}"
        if len(known):
            about = _category if spec.categorical else _number
            if problem := about(spec, coding, known, study, size, unseen.get(spec.name, ())):
                yield f"{lead} {problem}"


def _category(
    spec: Feature,
    coding: Coding,
    known: Floats,
    study: Profile,
    size: int | None,
    unseen: Sequence[str],
) -> str | None:
    count, levels = int(np.sum(known >= len(coding.levels))), coding.levels
    # As many people again as were alone in their level will be in a new one (Good, 1953).
    if count > 2 * study.get("rare", 0) * len(known) + 3 * math.sqrt(
        study.get("rare", 0) * len(known)
    ):
        return (
            f"{count:,} of {len(known):,} rows have an unseen category, which was scored like a "
            f"rare one: {listing(unseen, 5)}. The study had {listing(levels, 5)}. If they mean "
            "the same, spell them alike."
        )
    now = _shares(known, np.array(study.get("points", [])), levels=True)
    for code, old, new in sorted(
        zip(study.get("points", []), study.get("shares", []), now, strict=True),
        key=lambda row: -abs(row[1] - row[2]),
    )[:1]:
        if _moved(old, new, size, len(known)):
            level = coding.labels.get(levels[int(code)], levels[int(code)])
            return (
                f"{percent(new)} of rows are {level!r}, and {percent(old)} of the study were. "
                f"Check the column's coding. {_OTHERWISE}"
            )
    return None


_OTHERWISE = "If it is right, these people are unlike the study's, and the spend may be too."


def _number(
    spec: Feature, coding: Coding, known: Floats, study: Profile, size: int | None, _: Sequence[str]
) -> str | None:
    shown = date if coding.kind == "date" else covariate
    margin = tuning.FAR_OUTSIDE * (spec.high - spec.low)
    points, old = np.array(study.get("points", [])), study.get("shares", [])
    new = _shares(_thinned(known), points, levels=False)
    moved = [i for i in range(len(points)) if _moved(old[i], new[i], size, len(known))]
    far = (known < spec.low - margin) | (known > spec.high + margin)
    absurd = (known < spec.low - 40 * margin) | (known > spec.high + 40 * margin)
    # A rule of format 1 holds no quantiles, but another unit leaves hardly any spread.
    shrunk = (
        not study
        and len(known) >= tuning.LEAST_ROWS_TO_COMPARE
        and np.ptp(known) < spec.scale / 10
        and not spec.two_valued
    )
    if not (moved or shrunk or absurd.any() or _too_many(int(far.sum()), len(known), size)):
        return None
    usual = f"{shown(study['median'])}" if study else f"a mean of {shown(spec.center)}"
    parts = [f"the median is {shown(float(np.median(known)))}, and the study had {usual}."]
    if moved:
        at = max(moved, key=lambda index: abs(old[index] - new[index]))
        parts.append(
            f"{percent(new[at])} of rows are at most {shown(points[at])}, and "
            f"{percent(old[at])} of the study were."
        )
    if far.any():
        parts.append(
            f"{int(far.sum()):,} of {len(known):,} rows have a value far outside the study's "
            f"range, such as {shown(float(known[far.argmax()]))}, which was scored as its nearest "
            "end."
        )
    return " ".join([*parts, _CHECK, *([_OTHERWISE] if moved else [])])


def ranking_difference(column: str, scores: Floats, knots: Sequence[float]) -> list[str]:
    """A warning if a ranking's scores have left the study's range, or shrunk to a part of it."""
    known, low, high = known_values(scores), knots[0], knots[-1]
    if len(known) < tuning.LEAST_ROWS_TO_COMPARE:
        return []
    is_outside = np.mean((known < low) | (known > high)) > 2 * tuning.LARGE_SHIFT
    if not is_outside and (len(knots) < 3 or np.ptp(known) > (high - low) / 10):
        return []
    return [
        f"In column {column!r}, the values run from {covariate(known.min())} to "
        f"{covariate(known.max())}, and nearly all of the study's lay between {covariate(low)} and "
        f"{covariate(high)}. The ranking's cut is on the study's scale. {_CHECK}"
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
    """Of a kind of row that the study lacked. One of n people misses a share of up to 7 / n."""
    return count > 0 and (size is None or count > 7 * rows / size + 2 * math.sqrt(7 * rows / size))


def largest_shift(
    people: Features, codings: Mapping[str, Coding], population: Profile | None
) -> str:
    """The share in which these people differ most from the study's, if it is beyond chance."""
    shifts = [(0.0, "In the rule's covariates, these people are like the study's.")]
    for spec, values in zip(people.specs, people.values, strict=True) if population else ():
        assert population is not None
        study, coding = population["covariates"][spec.name], codings[spec.name]
        known = _thinned(values[~np.isnan(values)])
        now = (
            _shares(known, np.array(study["points"]), spec.categorical)
            if len(known)
            else np.empty(0)
        )
        for point, old, new in zip(study["points"], study["shares"], now, strict=False):
            if _moved(old, new, population["people"], len(known), much=0.02):
                if spec.categorical:
                    value = repr(coding.labels.get(level := coding.levels[int(point)], level))
                else:
                    value = f"at most {(date if coding.kind == 'date' else covariate)(point)}"
                text = (
                    f"{spec.name!r} is {value} for {percent(new)} of them, and was for "
                    f"{percent(old)}"
                )
                shifts.append(
                    (abs(old - new), f"These people differ most in that {text} of the study.")
                )
    return max(shifts)[1]


def _thinned(values: Floats) -> Floats:
    return values[:: 1 + len(values) // 50_000]
