"""Super Learner weights: the convex combination with the least out-of-fold squared error."""

import numpy as np

from costrule.base.arrays import Floats
from costrule.learners import tuning


def error_products(predictions: Floats, values: Floats, weight: Floats) -> Floats:
    """The mean products of the learners' errors. Its diagonal holds their risks."""
    known = ~np.isnan(values)
    weight = weight * known
    errors = predictions - np.where(known, values, 0)
    errors *= np.sqrt(weight / weight.sum())
    return np.asarray(errors @ errors.T)


def stack_weights(products: Floats) -> Floats:
    """Minimise w' P w over the simplex, by the active-set method."""
    count = len(products)
    # The small ridge splits the weight evenly between learners that predict alike.
    products = products / (np.trace(products) / count or 1.0) + 1e-7 * np.eye(count)
    weights = np.full(count, 1 / count)
    free = np.ones(count, dtype=bool)
    for _ in range(10 * count):
        best = np.zeros(count)
        best[free] = np.linalg.solve(products[np.ix_(free, free)], np.ones(free.sum()))
        best /= best.sum()
        if (negative := np.flatnonzero(best < 0)).size:
            reach = weights[negative] / (weights[negative] - best[negative])
            weights = np.maximum(weights + reach.min() * (best - weights), 0)
            free[negative[reach.argmin()]] = False
            continue
        weights = best
        slack = np.where(free, 0, products @ weights - weights @ products @ weights)
        if slack.min() > -1e-12:
            break
        free[slack.argmin()] = True
    return weights


def tempered(chances: Floats, happened: Floats, weight: Floats) -> Floats:
    """Mix in the overall share, as much as the out-of-fold likelihood asks for.

    Squared error hardly sees a chance of 0.01 that should be 0.05, but its inverse is five times
    too large.
    """
    thin = slice(None, None, 1 + len(weight) // tuning.MOST_ROWS_FOR_TEMPERING)
    share = np.average(happened, weights=weight)
    mixes = np.array(tuning.TEMPERING_MIXES)
    own, usual = (np.where(happened[thin], each, 1 - each) for each in (chances[thin], share))
    likelihood = np.log(own + mixes[:, None] * (usual - own)) @ weight[thin]
    return chances + mixes[likelihood.argmax()] * (share - chances)
