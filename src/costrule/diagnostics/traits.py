"""Covariates as numbers whose means can be compared between groups of people."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from costrule.artifacts.table import Table
from costrule.base.arrays import Floats
from costrule.base.lazy import lazy
from costrule.views import notes

_LEVELS_SHOWN = 4


@dataclass(frozen=True)
class Weightings:
    """Several groups of people, each as a row of weights."""

    rows: Floats

    @lazy
    def totals(self) -> Floats:
        return np.asarray(self.rows.sum(axis=1))


@dataclass(frozen=True)
class Trait:
    column: str
    level: str | None
    """If given, `values` flag the people who have it."""
    values: Floats
    is_date: bool = False

    @lazy
    def _known(self) -> tuple[Floats, Floats | None]:
        """The values with 0 for those that are missing, and if any are, 1 for each that is not."""
        missing = np.isnan(self.values)
        if not missing.any():
            return self.values, None
        return np.where(missing, 0, self.values), 1.0 - missing

    @lazy
    def spread(self) -> float:
        return float((np.std if self._known[1] is None else np.nanstd)(self.values))

    def means(self, weightings: Weightings) -> Floats:
        values, known = self._known
        masses = weightings.totals if known is None else weightings.rows @ known
        return weightings.rows @ values / np.where(masses, masses, np.nan)

    def gap(self, first: float, second: float) -> float:
        """Between two means, in standard deviations."""
        difference = float(first - second)
        return 0.0 if not self.spread or math.isnan(difference) else abs(difference) / self.spread


def traits(covariates: Table[notes.Covariates]) -> Iterator[Trait]:
    for coding, spec in zip(covariates.notes["codings"], covariates.notes["features"], strict=True):
        name, values, labels = coding["name"], covariates[coding["name"]], coding["labels"]
        if not spec["content"]:
            continue
        if coding["kind"] == "category":
            levels = coding["levels"][: 1 if len(coding["levels"]) == 2 else _LEVELS_SHOWN]
            for code, level in enumerate(levels):
                yield Trait(name, labels.get(level, level), 1.0 * (values == code))
        elif (spec["low"], spec["high"]) == (0, 1) and spec["two_valued"]:
            yield Trait(name, labels.get("1", "1"), values)
        elif spec["missing_share"] < 1:
            yield Trait(name, None, values, coding["kind"] == "date")
        if spec["missing_share"] > 0.01:
            yield Trait(name, "missing", 1.0 * np.isnan(values))
