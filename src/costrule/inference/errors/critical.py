"""Critical values, pointwise and for a whole curve."""

import math
from collections.abc import Callable, Sequence
from statistics import NormalDist
from typing import Any

import numpy as np

from costrule.base.arrays import Floats
from costrule.inference import tuning
from costrule.inference.errors.draws import correlation_root, covariance_of
from costrule.scores.study import Sample


def critical_value(sample: Sample, probability: float) -> float:
    """The normal quantile, or with clusters Student's on their number less one."""
    if sample.cluster is None:
        return NormalDist().inv_cdf(probability)
    return float(student(sample.units - 1, probability))


def student(freedom: Any, probability: float) -> Floats:
    from scipy.special import stdtrit  # Slow to import, and most studies have no clusters.

    return stdtrit(freedom, probability)


def upper_tail(sample: Sample, score: float) -> float:
    """The chance of a standardised error this large: the inverse of `critical_value`."""
    if sample.cluster is None:
        return math.erfc(score / math.sqrt(2)) / 2
    from scipy.special import stdtr

    return float(stdtr(sample.units - 1, -score))


def for_band(sample: Sample) -> Callable[[Floats], np.ndarray]:
    """From a point's influence values to its contributions.

    Of very many independent people, an even share will do.
    """
    is_simple = sample.cluster is None and sample.waves is None
    every = max(sample.units // tuning.UNITS_FOR_A_BAND, 1) if is_simple else 1
    share = Sample(sample.arm[::every], sample.weight[::every], sample.cluster, sample.waves)
    return lambda influence: share.contributions(influence[::every].copy()).astype(np.float32)


def band_critical_value(
    sample: Sample, contributions: Sequence[np.ndarray], level: float, seed: int
) -> float:
    """The `level` quantile of the largest standardised error along a curve.

    `contributions` has a row per point and a column per independent unit. A bootstrap with normal
    multipliers on the units is a normal vector with their cross-products as covariance, so it is
    drawn from that directly, at a cost that does not grow with the study.
    """
    pointwise = critical_value(sample, (1 + level) / 2)
    covariance = covariance_of(contributions)
    spread = np.sqrt(np.diag(covariance))
    varies = spread > 1e-12 * spread.max()
    if not varies.any():
        return pointwise
    correlation = covariance[np.ix_(varies, varies)] / np.outer(spread[varies], spread[varies])
    root = correlation_root(correlation)
    generator = np.random.default_rng(seed)
    largest = np.abs(generator.standard_normal((tuning.BAND_DRAWS, len(root))) @ root).max(axis=1)
    if sample.cluster is not None:
        freedom = sample.units - 1
        largest /= np.sqrt(generator.chisquare(freedom, tuning.BAND_DRAWS) / freedom)
    return max(float(np.quantile(largest, level)), pointwise)
