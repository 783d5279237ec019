"""A regression whose mean cannot be negative: straight where it is high, exponential where low.

A straight line gives the cheapest people a cost near 0, which puts them first in any queue.
"""

import numpy as np

from costrule.base.arrays import Floats, expit
from costrule.expected import tuning

_ROUNDS = 30


def softened(values: Floats, softness: float) -> Floats:
    """The softplus function s·log(1 + exp(v / s)). It never rounds to 0."""
    return softness * np.logaddexp(0, np.maximum(values / softness, -20))


def fit_positive(columns: Floats, values: Floats, weights: Floats) -> tuple[float, Floats, float]:
    """The level, the slopes and the softness with the best quasi-likelihood.

    It is Tweedie's, with a variance that grows as the mean to the power 1.5. That needs only the
    mean to be right, allows for zeros, and fits the cheap people nearly as closely as the dear.
    `columns` and `weights` have a block for each random split of the same rows. The first column is
    a model of the values, and has a prior slope of 1. Any others have one of 0.
    """
    design = np.vstack([np.ones(weights.size), *np.concatenate(columns, axis=1)])
    weight = weights.ravel() / weights.mean() / len(weights)
    mean = float(np.average(values, weights=weights.mean(axis=0))) or 1.0
    target = np.tile(values, len(weights)) / mean
    spreads = np.sqrt(np.average(design**2, axis=1, weights=weight))
    spreads = np.where(spreads > 1e-12 * mean, spreads, np.inf)
    design = design / spreads[:, None]
    # In these units a slope is the spread of the mean that a column explains, over the mean.
    prior = np.zeros(len(design))
    prior[1] = np.nan_to_num(spreads[1] / mean, posinf=0)
    noise = np.average((target - 1 - prior[1] * design[1]) ** 2, weights=weight)
    precision = noise / (tuning.BEND_PRIOR_SPREAD * max(prior[1], 0.01)) ** 2 + 1e-9
    penalties = np.append(0, np.full(len(design) - 1, precision))
    fits = [_fitted(design, target, weight, prior, penalties, s) for s in tuning.SOFTNESSES]
    best = int(np.argmin([loss for loss, _ in fits]))
    level, *slopes = mean * fits[best][1] / spreads
    return float(level), np.array(slopes), mean * tuning.SOFTNESSES[best]


def _fitted(
    design: Floats,
    target: Floats,
    weight: Floats,
    prior: Floats,
    penalties: Floats,
    softness: float,
) -> tuple[float, Floats]:
    """By Fisher scoring from a constant, halving any step that does not help."""
    # Bending flattens the line at the mean, so the prior slope is steeper by as much.
    start = np.append(softness * np.log(np.expm1(1 / softness)), np.zeros(len(design) - 1))
    prior = prior / expit(start[0] / softness)

    def loss(coefficients: Floats) -> float:
        mean = softened(coefficients @ design, softness)
        return float(
            2 * weight @ ((mean + target) / np.sqrt(mean))
            + penalties @ (coefficients - prior) ** 2 / 2
        )

    best, least = start, loss(start)
    for _ in range(_ROUNDS):
        line = best @ design
        mean, rise = softened(line, softness), expit(line / softness)
        gradient = design @ (weight * rise * (target - mean) / mean**1.5) - penalties * (
            best - prior
        )
        information = (design * (weight * rise**2 / mean**1.5)) @ design.T + np.diag(penalties)
        step = np.linalg.solve(information, gradient)
        tried = next(
            (best + step / 2**k for k in range(12) if loss(best + step / 2**k) < least), None
        )
        if tried is None:
            break
        best, least = tried, loss(tried)
        if gradient @ step < 1e-8:
            break
    return least, best
