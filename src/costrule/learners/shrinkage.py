"""Ridge regression at every penalty from one matrix of cross-products."""

from dataclasses import dataclass

import numpy as np

from costrule.base.arrays import Floats
from costrule.learners import tuning


@dataclass(frozen=True)
class RidgeFit:
    coefficients: Floats
    log_evidence: float
    """The marginal likelihood, up to a constant that all fits to the same rows share."""
    penalty: float
    """The likeliest of the penalties."""
    log_odds: float
    """The log odds that the columns with the learned penalty matter at all."""


def rows_behind(weight: Floats, values: Floats) -> float:
    """The count by which to divide Σ w r² for the noise, where weights are not precisions.

    In a thinned study the rows that weigh least have the largest residuals. This count gives the
    sandwich's noise, Σ w² r² / Σ w. If weights are precisions, it is about the number of rows.
    """
    squares = weight * (values - np.average(values, weights=weight)) ** 2
    return float(weight.sum() * squares.sum() / (weight @ squares)) if squares.any() else 1.0


def ridge(products: Floats, rows: float, fixed: Floats) -> RidgeFit:
    """Average the ridge fits over penalties, each weighted by its marginal likelihood.

    `products` is [X y]' W [X y]. The first columns have the `fixed` penalties, and the others
    share the one that varies. Choosing it from the training rows alone costs one eigendecomposition
    and lets no held-out outcome into the choice.
    """
    lead = len(fixed)
    penalised = products[:lead, :lead] + np.diag(fixed)
    solved = np.linalg.solve(penalised, products[:lead, lead:])
    rest = products[lead:, lead:] - products[lead:, :lead] @ solved
    values, vectors = np.linalg.eigh(rest[:-1, :-1])
    values = np.maximum(values, 0)
    moments = vectors.T @ rest[:-1, -1]

    information = np.trace(products[lead:-1, lead:-1]) / max(len(values), 1) or 1.0
    penalties = information * np.array(tuning.RIDGE_PENALTIES)
    shrunk = moments / (values + penalties[:, None])
    residual = np.maximum(rest[-1, -1] - shrunk @ moments, 1e-12 * products[-1, -1] + 1e-300)
    complexity = np.log1p(values / penalties[:, None]).sum(axis=1)
    complexity += np.linalg.slogdet(penalised)[1] - np.log(fixed).sum()
    log_evidence = -(rows * np.log(residual) + complexity) / 2

    weights = np.exp(log_evidence - log_evidence.max())
    varying = vectors @ (weights @ shrunk) / weights.sum()
    leading = solved[:, -1] - solved[:, :-1] @ varying
    return RidgeFit(
        np.concatenate([leading, varying]),
        float(log_evidence.max() + np.log(weights.mean())),
        float(penalties[log_evidence.argmax()]),
        float(log_evidence.max() + np.log(weights.mean()) - log_evidence[-1]),
    )
