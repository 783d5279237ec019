"""The search for a few strong patterns: which columns to try, and with what prior chance."""

from dataclasses import dataclass

import numpy as np

from costrule.base.arrays import Floats, Integers
from costrule.base.lazy import lazy
from costrule.learners import models, shrinkage, tuning
from costrule.learners.features import Features
from costrule.learners.models import Atom, Model
from costrule.learners.patterns import Patterns


@dataclass(frozen=True)
class Found:
    model: Model
    residual: Floats


@dataclass(frozen=True)
class Candidates:
    features: Features
    events: float | None = None
    """Where events are few, their effective number. The rows are then a thinned part of all."""

    def effective_size(self, rows: int) -> float:
        """How much so many of these rows can tell, in rows of an ordinary outcome."""
        return rows if self.events is None else self.events * rows / self.features.rows

    @property
    def _can_search(self) -> bool:
        """Thinned rows are always searched, which takes the same share of a run at any size."""
        people = self.features.rows
        is_small = (
            people <= tuning.MOST_ROWS_FOR_THE_SEARCH
            and people * len(self.features.basis) <= tuning.MOST_CELLS_FOR_THE_SEARCH
        )
        return (is_small or self.events is not None) and bool(self.atoms)

    def rows_behind(self, weight: Floats, values: Floats) -> float:
        """The count by which to divide a weighted sum of squares for the noise."""
        return len(values) if self.events is None else shrinkage.rows_behind(weight, values)

    @lazy
    def atoms(self) -> list[Atom]:
        """A number has a slope and a step at each eighth. An indicator has one step."""
        found: list[Atom] = []
        for index, column in enumerate(self.features.basis):
            if self.features.owners[1][index]:
                found.append((index, None))
                cuts = np.quantile(column, np.arange(1, 8) / 8, method="lower")
            else:
                cuts = column.min(keepdims=True)
            # A step lies halfway to the next value, so that no rounding moves anybody across it.
            found += [
                (index, float(cut + column.min(where=column > cut, initial=np.inf)) / 2)
                for cut in np.unique(cuts)
                if cut < column.max()
            ]
        return found

    @lazy
    def _values(self) -> Floats:
        """Single precision holds them exactly, and halves the time where the rows are many."""
        precision = np.float64 if self.events is None else np.float32
        return models.atom_values(self.atoms, self.features.basis, precision)

    @lazy
    def _column(self) -> Integers:
        return np.array([column for column, _ in self.atoms])

    def _evidence(self, rows: Integers, values: Floats, weight: Floats) -> Floats:
        """For each column, the largest squared z score among its atoms."""
        centred = values - np.average(values, weights=weight)
        spread = np.zeros((2, self.features.rows), self._values.dtype)
        spread[:, rows] = weight * centred, weight / weight.sum()
        sums, share = spread @ self._values.T
        slope = [cut is None for _, cut in self.atoms]
        information = np.where(slope, models.SLOPE_SPREAD**2, share * (1 - share)) * weight.sum()
        noise = float(centred**2 @ weight) / self.rows_behind(weight, values) or 1.0
        best = np.zeros(len(self.features.basis))
        np.maximum.at(best, self._column, sums**2 / (information + 2) / noise)
        return best

    def _prior(self, rows: Integers, outcome: Floats | None, weight: Floats) -> Floats:
        """What changes an effect is more often than not something that predicts the outcome."""
        even = np.full(len(self.features.basis), 1 / len(self.features.basis))
        if outcome is None:
            return even
        strength = even + np.log1p(
            np.maximum(self._evidence(rows, outcome, weight) - tuning.PROGNOSTIC_EVIDENCE, 0) / 4
        )
        return (
            1 - tuning.PROGNOSTIC_SHARE
        ) * even + tuning.PROGNOSTIC_SHARE * strength / strength.sum()

    def fit(
        self, rows: Integers, values: Floats, weight: Floats, outcome: Floats | None, doubt: float
    ) -> Found | None:
        """None where no search is made. `doubt` is the prior odds that there is nothing to find."""
        if not self._can_search:
            return None
        usual = (tuning.SEARCH_PASSES, tuning.MOST_ATOMS)
        passes, most_atoms = usual if self.events is None else tuning.SEARCH_WITH_FEW_EVENTS
        parts, residual, relevance = [], values, self._prior(rows, outcome, weight)
        count = np.bincount(self._column, minlength=len(self.features.basis))
        for _ in range(passes):
            promise = self._evidence(
                rows, residual, weight
            ) + tuning.PRIOR_WEIGHT_IN_SCREENING * np.log(relevance)
            order = np.argsort(-promise, kind="stable")
            tried = np.flatnonzero(
                np.isin(self._column, order[np.cumsum(count[order]) <= most_atoms])
            )
            found = Patterns(
                [self.atoms[index] for index in tried],
                self._values[tried].take(rows, axis=1),
                weight,
                relevance / relevance.sum(),
            ).fit(residual, doubt, self.rows_behind(weight, residual))
            parts.append((1.0, found.model))
            residual, relevance = found.residual, relevance + found.used / max(found.used.sum(), 1)
            if found.exhausted:
                break
        return Found(models.weighted_sum(parts), residual)
