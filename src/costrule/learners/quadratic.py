"""A linear fit, with the products and squares of covariates that its residuals call for.

In a small study trees find a product too slowly to remove the confounding that it causes. All
products are screened at the price of two matrix products. The strong ones enter with little
shrinkage.
"""

from dataclasses import replace

import numpy as np

from costrule.base.arrays import Floats, expit
from costrule.learners import linear, models, tuning
from costrule.learners.models import Model, Pairs
from costrule.learners.task import Task
from costrule.learners.terms import Fit, Terms, solved


def fit_quadratic(task: Task) -> Model:
    return quadratic_fit(task).model


def quadratic_fit(task: Task) -> Fit:
    if "quadratic" not in task.shared:
        task.shared["quadratic"] = _search(task)
    fit: Fit = task.shared["quadratic"]
    return fit


def _search(task: Task) -> Fit:
    fit, columns = linear.starting_fit(task), task.features.pairable[: tuning.MOST_COLUMNS_SCREENED]
    thin = slice(None, None, 1 + len(task.rows) // tuning.MOST_ROWS_SCREENED)
    basis = models.tamed(task.features.basis_at(columns, task.rows[thin])).astype(np.float32)
    first, second = np.triu_indices(len(columns))
    # A flag is its own square, and two levels of one category never occur together.
    owner, numeric = (each[columns] for each in task.features.owners)
    real = (owner[first] != owner[second]) | ((first == second) & numeric[first])
    first, second = first[real], second[real]
    if not len(first):
        return fit
    every = np.column_stack([columns[first], columns[second]])
    bar = _bar_for(len(first))
    strong: list[Pairs] = [[], []]
    start, level = fit, basis @ basis.T / basis.shape[1]

    def evidence(current: Fit) -> list[Floats]:
        fitted = expit(current.line[thin]) if current.logistic else current.line[thin]
        residual = task.weight[thin] * (task.target[thin] - fitted)
        signs: list[float | np.ndarray] = (
            [1.0] if task.own_arm is None else [1.0, (task.own_arm[thin] > 0) - 0.5]
        )
        return [_z_scores(basis, level, residual * sign)[first, second] for sign in signs]

    scores = evidence(fit)
    for _ in range(tuning.PRODUCT_ROUNDS):
        # An arm's own product also shows as a common one, so it has to clear a higher bar.
        new = [
            [
                p
                for p in every[
                    np.argsort(-z)[: np.sum(z > bar + side * tuning.PRODUCT_MARGIN)]
                ].tolist()
                if p not in old
            ]
            for side, (z, old) in enumerate(zip(scores, strong, strict=False))
        ]
        if not any(new):
            break
        for old, found in zip(strong, new, strict=False):
            old += found[: tuning.MOST_PRODUCTS_A_ROUND]
        fit = _refitted(start, strong[0], strong[1])
        scores = evidence(fit)
    return fit


def _bar_for(products: int) -> float:
    """The z score from which a product counts as real.

    The largest of m scores that are all noise is about √(2 log m), Donoho and Johnstone's universal
    threshold.
    """
    return max(float(np.sqrt(2 * np.log(products))) + tuning.PRODUCT_MARGIN, tuning.LEAST_PRODUCT_Z)


def _z_scores(basis: np.ndarray, level: np.ndarray, residual: Floats) -> Floats:
    """Each product's correlation with the residuals, in standard errors that allow for outliers."""
    centred = (residual - residual.mean()).astype(basis.dtype)
    once = basis * centred
    twice = once * basis
    variance = twice @ twice.T + level * (level * (centred @ centred) - 2 * once @ once.T)
    return np.abs(once @ basis.T) / np.sqrt(np.maximum(variance, 1e-6))


def _refitted(start: Fit, common: Pairs, treated: Pairs) -> Fit:
    terms: Terms = replace(start.terms, pairs=list(common), treated_pairs=list(treated))
    # The logistic loss has at most a quarter of the curvature of least squares.
    light = tuning.PRODUCT_PENALTY / (4 if start.logistic else 1)
    penalties = {**start.penalties, "pairs": light, "treated pairs": light}
    if start.logistic:
        return solved(terms, penalties, terms.carried_over(start))
    # With less noise left, the slopes need less shrinkage than they had.
    slopes = ("basis", "treated", "each arm")
    known = {name: value for name, value in penalties.items() if name not in slopes}
    penalties, fit = linear.learn_penalties(terms, terms.products(), known, slopes)
    return Fit(terms, fit.coefficients, penalties, logistic=False)
