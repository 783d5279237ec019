"""The search for a few strong patterns: which columns to try, and with what prior chance."""

from dataclasses import dataclass

import numpy as np

from costrule.base.arrays import Floats, Integers
from costrule.base.lazy import lazy
from costrule.learners import models, tuning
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
        return models.atom_values(self.atoms, self.features.basis)

    @lazy
    def _column(self) -> Integers:
        return np.array([column for column, _ in self.atoms])

    def _evidence(self, rows: Integers, values: Floats, weight: Floats) -> Floats:
        """For each column, the largest squared z score among its atoms."""
        centred = values - np.average(values, weights=weight)
        spread = np.zeros((2, self.features.rows))
        spread[:, rows] = weight * centred, weight / weight.sum()
        sums, share = spread @ self._values.T
        slope = [cut is None for _, cut in self.atoms]
        information = np.where(slope, models.SLOPE_SPREAD**2, share * (1 - share)) * weight.sum()
        noise = float(centred**2 @ weight) / len(rows) or 1.0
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
        people, width = self.features.rows, len(self.features.basis)
        if (
            people * width > tuning.MOST_CELLS_FOR_THE_SEARCH
            or people > tuning.MOST_ROWS_FOR_THE_SEARCH
            or not self.atoms
        ):
            return None
        parts, residual, relevance = [], values, self._prior(rows, outcome, weight)
        count = np.bincount(self._column, minlength=width)
        for _ in range(tuning.SEARCH_PASSES):
            promise = self._evidence(
                rows, residual, weight
            ) + tuning.PRIOR_WEIGHT_IN_SCREENING * np.log(relevance)
            order = np.argsort(-promise, kind="stable")
            tried = np.flatnonzero(
                np.isin(self._column, order[np.cumsum(count[order]) <= tuning.MOST_ATOMS])
            )
            found = Patterns(
                [self.atoms[index] for index in tried],
                self._values[tried][:, rows],
                weight,
                relevance / relevance.sum(),
            ).fit(residual, doubt)
            parts.append((1.0, found.model))
            residual, relevance = found.residual, relevance + found.used / max(found.used.sum(), 1)
            if found.exhausted:
                break
        return Found(models.weighted_sum(parts), residual)
