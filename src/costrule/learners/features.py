"""Covariates as the learners see them: raw for trees, and as a basis for everything else."""

import hashlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from costrule.base.arrays import Flags, Floats, Integers, known_values
from costrule.base.lazy import lazy
from costrule.learners import tuning


@dataclass(frozen=True)
class Feature:
    """How one covariate enters the basis. It is fixed by the study and saved with the rule."""

    name: str
    categorical: bool
    shares: Sequence[float] = ()
    """For a category: the share of each level that has an indicator, by its code."""
    center: float = 0.0
    scale: float = 1.0
    low: float = 0.0
    high: float = 0.0
    missing_share: float = 0.0
    two_valued: bool = False
    knots: Sequence[float] = ()
    """The knots of a natural cubic spline, in standard units."""
    content: str = ""
    """A digest of the study's column, to tell duplicates. Empty for a constant."""

    def standardised(self, values: Floats) -> Floats:
        """Held to the study's range, so that no model extrapolates. A missing value is the mean."""
        scaled = (np.clip(values, self.low, self.high) - self.center) / self.scale
        scaled[np.isnan(scaled)] = 0
        return scaled

    @property
    def width(self) -> int:
        return (len(self.shares) if self.categorical else 1) + (self.missing_share > 0)

    def columns(self, values: Floats) -> Iterator[Floats]:
        # Indicators are doubled rather than standardised, which would inflate the rare ones.
        if self.categorical:
            for code, share in enumerate(self.shares):
                yield 2 * ((values == code) - share)
        else:
            yield self.standardised(values)
        if self.missing_share > 0:
            yield 2 * (np.isnan(values) - self.missing_share)

    def curves(self, values: Floats) -> Iterator[Floats]:
        """The non-linear part of the natural cubic spline."""
        if not self.knots:
            return
        scaled, last = self.standardised(values), self.knots[-1]
        tail = np.maximum(scaled - last, 0) ** 3
        cubes = [(np.maximum(scaled - k, 0) ** 3 - tail) / (last - k) for k in self.knots[:-1]]
        for cube in cubes[:-1]:
            yield (cube - cubes[-1]) / (last - self.knots[0])


def describe(name: str, values: Floats, categorical: bool) -> Feature:
    """Summarise a covariate. A category's codes count up from its commonest level."""
    known = known_values(values)
    missing_share = 1 - len(known) / len(values)
    if not len(known):
        return Feature(name, categorical)
    low, high = float(known.min()), float(known.max())
    varies = low < high or missing_share > 0
    common: dict[str, Any] = {
        "low": low,
        "high": high,
        "missing_share": missing_share,
        "content": hashlib.sha256(np.ascontiguousarray(values).data).hexdigest()[:16]
        if varies
        else "",
    }
    if categorical:
        counts = np.bincount(known.astype(int))
        shown = 1 if len(counts) == 2 and not missing_share else tuning.MOST_INDICATORS
        counts = counts[counts >= tuning.LEAST_LEVEL_COUNT][:shown]
        return Feature(name, True, shares=(counts / len(values)).tolist(), **common)
    center = float(known.mean())
    if np.all((known == low) | (known == high)):
        return Feature(
            name, False, center=center, scale=(high - low) / 2 or 1.0, two_valued=True, **common
        )
    scale = float(known.std())
    thinned = known[:: 1 + len(known) // tuning.MOST_ROWS_FOR_KNOTS]
    knots = np.unique(np.quantile((thinned - center) / scale, tuning.KNOT_QUANTILES))
    return Feature(
        name, False, (), center, scale, knots=knots.tolist() if len(knots) > 2 else (), **common
    )


def informative(features: Sequence[Feature]) -> list[Feature]:
    """Without the constants, and with one of each set of duplicates."""
    first: dict[str, Feature] = {}
    for feature in features:
        if feature.content:
            first.setdefault(feature.content, feature)
    return list(first.values())


SAVED_BINS = "saved"
"""The key in `Features.bins` of bins that another process has made, until they are first used."""


@dataclass(frozen=True)
class Features:
    """Some people's covariates. Matrices have a row per column of the basis, for fast sums."""

    specs: Sequence[Feature]
    values: Sequence[Floats]
    rows: int
    bins: dict[Any, Any] = field(default_factory=dict)
    """LightGBM's binned copies, with and without the arm, shared among folds and targets."""

    @lazy
    def basis(self) -> Floats:
        matrix = np.empty((sum(spec.width for spec in self.specs), self.rows))
        pairs = zip(self.specs, self.values, strict=True)
        for index, column in enumerate(c for spec, values in pairs for c in spec.columns(values)):
            matrix[index] = column
        return matrix

    def basis_at(self, columns: Integers, rows: Integers) -> Floats:
        part = np.empty((len(columns), len(rows)))
        for own, column in zip(part, columns, strict=True):
            self.basis[column].take(rows, out=own, mode="clip")
        return part

    @lazy
    def curves(self) -> Floats:
        pairs = zip(self.specs, self.values, strict=True)
        columns = [column for spec, values in pairs for column in spec.curves(values)]
        return np.array(columns).reshape(len(columns), self.rows)

    @lazy
    def owners(self) -> tuple[Integers, Flags]:
        """For each column of the basis: its covariate, and whether it has more than two values."""
        owner = np.repeat(np.arange(len(self.specs)), [spec.width for spec in self.specs])
        numeric = [
            place == 0 and not (spec.categorical or spec.two_valued)
            for spec in self.specs
            for place in range(spec.width)
        ]
        return owner, np.array(numeric, dtype=bool)

    @lazy
    def pairable(self) -> Integers:
        """The columns of the basis, but for the indicators of a category with many levels."""
        few = [len(spec.shares) < tuning.MOST_PAIRABLE_LEVELS for spec in self.specs]
        return np.flatnonzero(np.array(few, dtype=bool)[self.owners[0]])

    def raw(self, arm: Integers | int | None, arms: int = 2) -> Floats:
        """A row per person. Then any arm: whether it is a treatment, and with several, which."""
        own = [] if arm is None else [np.greater(arm, 0), arm][: 1 + (arms > 2)]
        matrix = np.empty((len(self.values) + len(own), self.rows))
        for index, values in enumerate([*self.values, *own]):
            matrix[index] = values
        return matrix.T

    def take(self, rows: Integers | slice) -> "Features":
        count = len(range(self.rows)[rows]) if isinstance(rows, slice) else len(rows)
        return Features(self.specs, [values[rows] for values in self.values], count)
