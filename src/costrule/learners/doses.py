"""Learn the effect of each dose along a curve, so that every amount tells of its neighbours.

As in the R-learner, a person's result less that expected of them is regressed on functions of their
amount, less those expected. Two fits are averaged. In one, each covariate has a curve of its own.
In the other there is one shape, whose size is learned as an arm's effect is, and so may follow
steps and products. Where people differ in the shape itself, as when each has a threshold, a third
fit learns the effects of the middle and of the largest dose apart, as for two arms.
"""

from dataclasses import dataclass

import numpy as np

from costrule.base.arrays import Floats, Integers
from costrule.base.lazy import lazy
from costrule.learners import doses_tuning as tuning
from costrule.learners import models
from costrule.learners.cross_fitting import EffectLearning, Learned
from costrule.learners.dose_curves import Curves, Shapes, fit_curves
from costrule.learners.effects import Regression, Signal
from costrule.learners.models import Model
from costrule.scores.doses import Dosing
from costrule.scores.study import Response, at_arm

Term = tuple[Floats, Model]
"""A curve in the amount, as coefficients of its functions, times a model of the covariates."""


@dataclass(frozen=True)
class DoseLearning:
    """One random split. `without` names the fold to leave out, and is None for all rows."""

    by_arm: EffectLearning
    dosing: Dosing

    @property
    def fold(self) -> Integers:
        return self.by_arm.fold

    def learn(self, learner: str, without: int | None) -> tuple[Learned, Learned]:
        """δC and δY. With doses there is no other `learner` than the default."""
        return self.plugin("cost", without), self.plugin("outcome", without)

    def plugin(self, role: str, without: int | None) -> Learned:
        """The effect on the cost or the outcome: the user's own, or else that along the curve."""
        if self.by_arm.stacked[role].supplied:
            return self.by_arm.plugin(role, without)
        model = self._by_dose(self._terms(getattr(self.by_arm.study, role), without))
        people = self.by_arm.rule_covariates
        if without is not None:
            people = people.take(np.flatnonzero(self.fold == without))
        (values,) = models.predict_effects([model], self.by_arm.choices, people)
        return Learned(model, values)

    @lazy
    def _shapes(self) -> Shapes:
        return Shapes.of(self.dosing.doses, *self.dosing.reach)

    @lazy
    def _at_the_doses(self) -> Floats:
        return self._shapes.at(self.dosing.doses)

    @lazy
    def _surprise(self) -> Floats:
        """The functions at each person's amount, less what was to be expected of them."""
        expected = self._at_the_doses @ self.by_arm.study.propensity
        return self._shapes.at(self.dosing.amount) - expected

    def _weight(self, response: Response) -> Floats:
        weight = self.by_arm.study.sample.weight * response.seen * self.dosing.is_within_reach
        return weight if response.pooling is None else weight / response.pooling.noise

    def _terms(self, response: Response, without: int | None) -> list[Term]:
        study, features = self.by_arm.study, self.by_arm.rule_covariates
        values = response.residual + response.beyond_the_arm
        values += at_arm(response.mean, study.sample.arm)
        values -= np.sum(study.propensity * response.mean, axis=0)
        weight = self._weight(response)
        rows = np.flatnonzero((self.fold != without) & (weight > 0))
        training = self._surprise[:, rows], values[rows], weight[rows] / weight[rows].mean()

        kept = _screened(features.basis, rows, *training)
        columns = np.vstack([np.ones(len(rows)), features.basis_at(kept, rows)])
        curves = fit_curves(columns, *training, self._shapes.priors)
        terms = [(curves.means[0], models.constant(1))]
        if not curves.means[1:].any():
            return terms

        slopes = np.zeros((len(self._surprise), len(features.basis)))
        slopes[:, kept] = curves.means[1:].T * (1 - tuning.SHARE_OF_PATTERNS)
        terms += [
            (function, models.linear(0, basis=by_column))
            for function, by_column in zip(np.eye(len(slopes)), slopes, strict=True)
        ]
        # The shapes in which people differ, the chief one first.
        shapes = np.linalg.eigh(curves.squares[1:].sum(axis=0))[1].T[::-1]
        values -= self._fitted(terms[:1])
        size = self._size_of(shapes[0], values, response, without)
        terms.append((tuning.SHARE_OF_PATTERNS * shapes[0], size))
        information = training[0] * training[2] @ training[0].T
        if (share := self._share_of_halves(curves, information)) > tuning.LEAST_SHARE_OF_HALVES:
            terms[1:] = [((1 - share) * curve, model) for curve, model in terms[1:]]
            # Each is learned from the part of the amount that the other one does not explain.
            apart = np.linalg.solve(self._halves @ information @ self._halves.T, self._halves)
            for half, alone in zip(self._halves, apart, strict=True):
                alone = alone * (alone @ information @ half) / (alone @ information @ alone)
                terms.append((share * half, self._size_of(alone, values, response, without)))
        left = values - self._fitted(terms[1:])
        before, after = (weight[rows] @ part[rows] ** 2 for part in (values, left))
        if len(rows) * (before - after) > tuning.EVIDENCE_FOR_FURTHER_SHAPES * after:
            for shape in shapes[: tuning.FURTHER_SHAPES]:
                terms.append((shape, self._size_of(shape, left, response, without)))
                left -= self._fitted(terms[-1:])
        return terms

    @lazy
    def _halves(self) -> Floats:
        """Two broken lines, which peak at the middle dose and at the largest, as curves."""
        doses, amounts = np.sort(self.dosing.doses), self._shapes.amounts
        corners = doses[0], np.median(doses), doses[-1]
        at = np.append(self.dosing.doses[0], amounts)
        lines = np.array([np.interp(at, corners, peak) for peak in np.eye(3)[1:]])
        return np.linalg.lstsq(
            self._shapes.functions.T, (lines[:, 1:] - lines[:, :1]).T, rcond=None
        )[0].T

    def _share_of_halves(self, curves: Curves, information: Floats) -> float:
        """The part of the differences between people that is no multiple of the mean curve."""
        mean, squares = information @ curves.means[0], curves.squares[1:].sum(axis=0)
        whole = (mean @ curves.means[0]) * np.trace(information @ squares)
        if not whole > 0 or np.linalg.cond(self._halves @ information @ self._halves.T) > 1e6:
            return 0.0
        return min(float(1 - mean @ squares @ mean / whole), tuning.MOST_SHARE_OF_HALVES)

    def _fitted(self, terms: list[Term]) -> Floats:
        """What these terms explain of everybody's result."""
        sizes = models.predict_many([(m, None) for _, m in terms], self.by_arm.rule_covariates)
        parts = [
            curve @ self._surprise * size for (curve, _), size in zip(terms, sizes, strict=True)
        ]
        return np.asarray(np.sum(parts, axis=0))

    def _size_of(
        self, shape: Floats, values: Floats, response: Response, without: int | None
    ) -> Model:
        """Regress `values` on the shape at a person's amount, times a model of their covariates."""
        along = shape @ self._surprise
        tells = np.abs(along) > 1e-3 * along.std()
        signal = Signal(
            values / np.where(tells, along, np.inf), self._weight(response) * tells * along**2
        )
        outcome = np.where(response.seen, response.value, response.mean[0])
        candidates, stopping = self.by_arm.candidates, self.by_arm.stopping
        regression = Regression(candidates, signal, self.fold, stopping, outcome=outcome)
        return regression.fit(without, self.by_arm.seed).base

    def _by_dose(self, terms: list[Term]) -> Model:
        """A term's model is the same for every dose, and `except` has it worked out only once."""

        def product(curve: Floats, model: Model) -> Model:
            factors = [models.constant(value) for value in curve @ self._at_the_doses[:, 1:]]
            return models.product(models.each(factors), models.except_in([None], model))

        return models.weighted_sum((1, product(*term)) for term in terms)


def _screened(
    basis: Floats, rows: Integers, surprise: Floats, values: Floats, weight: Floats
) -> Integers:
    """The columns of the basis that the effect follows most, if there are too many to fit."""
    if len(basis) <= tuning.MOST_COLUMNS:
        return np.arange(len(basis))
    smoothest = surprise[-2:]  # `Shapes` has the functions from the roughest on.
    left = values - np.linalg.lstsq(smoothest.T, values, rcond=None)[0] @ smoothest
    spread = np.zeros((2, basis.shape[1]))
    spread[:, rows] = smoothest * left * weight
    strength = np.sum((basis @ spread.T) ** 2, axis=1) / np.maximum(basis.var(axis=1), 1e-12)
    return np.sort(np.argsort(-strength, kind="stable")[: tuning.MOST_COLUMNS])
