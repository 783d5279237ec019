"""Linear, logistic, additive and ridge regression, from cross-products."""

from dataclasses import dataclass, replace

import numpy as np

from costrule.base.arrays import Floats, expit
from costrule.learners import models, shrinkage
from costrule.learners.models import Model
from costrule.learners.task import Task

_FREE = 1e-6  # Keeps the equations solvable where an unpenalised column is constant.
_MOST_CELLS_FOR_CURVES = 4_000_000
_WARM_START_ROWS = 8_000


@dataclass(frozen=True)
class Terms:
    """The columns of a regression: 1, the arm, the basis, the spline curves, and arm × basis."""

    task: Task
    curves: bool = False
    interactions: bool = False

    @property
    def sizes(self) -> tuple[int, int, int, int]:
        features, has_arm = self.task.features, self.task.treated is not None
        return (
            1 + has_arm,
            len(features.basis),
            len(features.curves) if self.curves else 0,
            len(features.basis) if self.interactions and has_arm else 0,
        )

    def matrix(self, part: slice, extra: int = 0) -> Floats:
        """The columns for a slice of the task's rows, with room for `extra` more."""
        task, rows = self.task, self.task.rows[part]
        lead, basis, curves, crossed = np.cumsum(self.sizes)
        matrix = np.empty((crossed + extra, len(rows)))
        matrix[0] = 1
        np.take(task.features.basis, rows, axis=1, out=matrix[lead:basis], mode="clip")
        if curves > basis:
            np.take(task.features.curves, rows, axis=1, out=matrix[basis:curves], mode="clip")
        if task.treated is not None:
            # Centred, so that shrinking the interactions favours neither arm.
            matrix[1] = task.treated[rows] - 0.5
        if crossed > curves:
            np.multiply(matrix[lead:basis], matrix[1], out=matrix[curves:crossed])
        return matrix

    def products(self) -> Floats:
        """[X y]' W [X y]."""
        width = sum(self.sizes) + 1
        total = np.zeros((width, width))
        for part in self.task.parts(width):
            matrix = self.matrix(part, extra=1)
            matrix[-1] = self.task.target[part]
            matrix *= np.sqrt(self.task.weight[part])
            total += matrix @ matrix.T
        return total

    def fitted(self, coefficients: Floats) -> Floats:
        parts = self.task.parts(len(coefficients))
        return np.concatenate([coefficients @ self.matrix(part) for part in parts])

    def model(self, coefficients: Floats) -> Model:
        lead, basis, curves, crossed = np.split(coefficients, np.cumsum(self.sizes)[:-1])
        terms = {"basis": basis - crossed / 2 if len(crossed) else basis}
        if len(curves):
            terms["curves"] = curves
        if len(lead) == 1:
            return models.linear(lead[0], **terms)
        return models.linear(lead[0] - lead[1] / 2, arm=np.append(lead[1], crossed), **terms)


def _solve(terms: Terms, penalties: Floats) -> Floats:
    if terms.task.binary:
        return _logistic(terms, penalties)
    products = terms.products()
    return np.linalg.solve(products[:-1, :-1] + np.diag(penalties), products[:-1, -1]).astype(float)


def _logistic(terms: Terms, penalties: Floats) -> Floats:
    """Newton's method on the penalised likelihood, started on a thinned sample if it is large."""
    task, width = terms.task, len(penalties)
    coefficients = np.zeros(width)
    if (step := len(task.rows) // max(_WARM_START_ROWS, 50 * width)) > 3:
        thinned = Terms(task.thinned(step), terms.curves, terms.interactions)
        coefficients = _logistic(thinned, penalties)

    move: Floats = np.zeros(width)
    promised = np.inf
    for _ in range(100):
        gradient, hessian = -penalties * coefficients, np.diag(penalties)
        for part in task.parts(width):
            matrix, weight = terms.matrix(part), task.weight[part]
            fitted = expit(coefficients @ matrix)
            gradient += matrix @ (weight * (task.target[part] - fitted))
            matrix *= np.sqrt(weight * fitted * (1 - fitted))
            hessian += matrix @ matrix.T
        if (
            gradient @ move < -promised / 2
        ):  # The last step went far past the best point on its line.
            move, promised = move / 2, promised / 2
            coefficients = coefficients - move
            continue
        move = np.linalg.solve(hessian, gradient).astype(float)
        coefficients = coefficients + move
        promised = float(gradient @ move)
        if promised < 1e-3:  # In squared standard errors. The step just taken squares it again.
            break
    return coefficients


def glm_fit(task: Task, penalty: float = 1.0, interactions: bool = False) -> tuple[Terms, Floats]:
    """The GLM's terms and coefficients. Boosting starts from them, so they are fitted once."""
    key = ("glm", penalty, interactions)
    terms = Terms(task, interactions=interactions)
    if key not in task.shared:
        penalties = np.repeat([_FREE, *[penalty + _FREE] * 3], terms.sizes)
        task.shared[key] = _solve(terms, penalties)
    return terms, task.shared[key]


def through_link(task: Task, model: Model) -> Model:
    return models.logistic(model) if task.binary else model


def fit_glm(task: Task, penalty: float, interactions: bool) -> Model:
    """Logistic regression for a two-valued target, and least squares otherwise."""
    terms, coefficients = glm_fit(task, penalty, interactions)
    return through_link(task, terms.model(coefficients))


def fit_gam(task: Task, penalty: float, interactions: bool) -> Model:
    """The GLM with a natural cubic spline in each number; `penalty` shrinks towards a line."""
    terms = Terms(task, curves=True, interactions=interactions)
    penalties = np.repeat([_FREE, 1.0, penalty + _FREE, 1.0], terms.sizes)
    return through_link(task, terms.model(_solve(terms, penalties)))


def ridge_fit(task: Task, interactions: bool = True) -> tuple[Terms, Floats]:
    """One learned penalty on the covariates, and another on arm × covariates.

    It is least squares, except for a propensity, whose tails must be right since it is inverted.
    """
    key = ("ridge", interactions)
    if key not in task.shared:
        task.shared[key] = _ridge_fit(Terms(task, interactions=interactions))
    fit: tuple[Terms, Floats] = task.shared[key]
    return fit


def _ridge_fit(terms: Terms) -> tuple[Terms, Floats]:
    task, (lead, basis, _, crossed) = terms.task, terms.sizes
    products, free = terms.products(), np.full(lead, _FREE)
    main = np.append(np.arange(lead + basis), -1)
    fit = shrinkage.ridge(products[np.ix_(main, main)], len(task.rows), free)
    penalties = np.append(free, np.full(basis, fit.penalty))
    if is_propensity(task):
        share = products[0, -1] / products[0, 0]
        return _with_any_curves(terms, penalties * share * (1 - share))
    if crossed:
        fit = shrinkage.ridge(products, len(task.rows), penalties)
    return terms, fit.coefficients


def is_propensity(task: Task) -> bool:
    return task.binary and task.treated is None


def _with_any_curves(terms: Terms, penalties: Floats) -> tuple[Terms, Floats]:
    """Logistic regression, with splines if the data call for them.

    A straight line in a skewed covariate, such as income, sends the few people in its tail to a
    propensity near 0 or 1, and trees have too few of them to put that right.
    """
    task, coefficients = terms.task, _logistic(terms, penalties)
    if task.features.rows * len(penalties) > _MOST_CELLS_FOR_CURVES or not len(
        task.features.curves
    ):
        return terms, coefficients
    # The evidence comes from the least-squares problem of one more Newton step.
    line = terms.fitted(coefficients)
    fitted = np.clip(expit(line), 0.001, 0.999)
    spread = fitted * (1 - fitted)
    working = replace(
        task, target=line + (task.target - fitted) / spread, weight=task.weight * spread
    )
    products, rows = Terms(working, curves=True).products(), len(task.rows)
    straight = np.append(np.arange(len(penalties)), -1)
    without = shrinkage.ridge(products[np.ix_(straight, straight)], rows, penalties)
    fit, curved = shrinkage.ridge(products, rows, penalties), Terms(task, curves=True)
    if fit.log_evidence < without.log_evidence + 1:
        return terms, coefficients
    return curved, _logistic(curved, np.append(penalties, np.full(curved.sizes[2], fit.penalty)))


def fit_ridge(task: Task, interactions: bool) -> Model:
    terms, coefficients = ridge_fit(task, interactions)
    model = terms.model(coefficients)
    if task.binary and not is_propensity(task):
        return models.clipped(model, 0, 1)
    return through_link(task, model)
