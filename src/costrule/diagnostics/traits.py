"""Covariates as numbers whose means can be compared between groups of people."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from costrule.artifacts.table import Table
from costrule.base.arrays import Floats
from costrule.base.lazy import lazy

_LEVELS_SHOWN = 4


@dataclass(frozen=True)
class Trait:
    column: str
    level: str | None
    """If given, `values` flag the people who have it."""
    values: Floats
    is_date: bool = False

    @lazy
    def _known(self) -> tuple[Floats, Floats]:
        known = ~np.isnan(self.values)
        return np.where(known, self.values, 0), 1.0 * known

    @lazy
    def spread(self) -> float:
        return float(np.nanstd(self.values))

    def mean(self, weight: Floats) -> float:
        total, mass = (float(weight @ each) for each in self._known)
        return total / mass if mass else math.nan

    def gap(self, first: Floats, second: Floats) -> float:
        """Between two weightings' means, in standard deviations."""
        difference = self.mean(first) - self.mean(second)
        return 0.0 if not self.spread or math.isnan(difference) else abs(difference) / self.spread


def traits(covariates: Table) -> Iterator[Trait]:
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
