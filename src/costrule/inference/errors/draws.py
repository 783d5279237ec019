"""Draws of several estimates' errors together."""

from collections.abc import Sequence

import numpy as np

from costrule.base.arrays import Floats

_UNITS_AT_A_TIME = 50_000


def covariance_of(contributions: Sequence[np.ndarray]) -> Floats:
    """The covariance of estimates, from each independent unit's part in their errors."""
    covariance = np.zeros((len(contributions), len(contributions)))
    for start in range(0, len(contributions[0]), _UNITS_AT_A_TIME):
        part = np.array([each[start : start + _UNITS_AT_A_TIME] for each in contributions], float)
        covariance += part @ part.T
    return covariance


def correlation_root(correlation: Floats) -> Floats:
    """The symmetric root is unique, so rounding cannot flip a sign and change the draws."""
    values, vectors = np.linalg.eigh(correlation)
    return (vectors * np.sqrt(np.where(values > 1e-10, values, 0))) @ vectors.T


def normal_draws(covariance: Floats, count: int) -> Floats:
    """A column for each draw. Half are the negatives of the others, so their mean is exactly 0."""
    spread = np.sqrt(np.diag(covariance))
    scale = np.where(spread > 0, spread, 1.0)
    normals = np.random.default_rng(0).standard_normal((len(spread), count // 2))
    half = spread[:, None] * (correlation_root(covariance / np.outer(scale, scale)) @ normals)
    return np.hstack([half, -half])
