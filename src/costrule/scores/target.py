"""Weights by which the study's people stand for a target's.

With ω(W) the ratio of the target's density to the study's, the gain in the target is

    E_target[ρΔ] + E_study[ω ρ (Γ − Δ)]    (Dahabreh and others, 2020).

If the weights are tilted until E_study[ω ρΔ] equals E_target[ρΔ], that is simply E_study[ω ρΓ]. So
a target changes only the weights by which the scores are averaged.
"""

import math

import numpy as np

from costrule.base.arrays import Floats, blocks
from costrule.scores import tuning

_NEWTON_STEPS = 100


def effective_size(weight: Floats) -> float:
    """Kish's: the number of equally weighted rows that would be as precise."""
    return float(weight.sum() ** 2 / (weight @ weight))


def transported(weight: Floats, ratio: Floats) -> Floats:
    """Return the weights times ω, with a mean of 1.

    ω is cut off at √n times its mean (Ionides, 2008), so that no few rows stand for everybody.
    """
    mean = float(np.average(ratio, weights=weight))
    weight = weight * np.clip(ratio / mean, tuning.LEAST_RATIO, math.sqrt(len(weight)))
    return weight / weight.mean()


def balanced(weight: Floats, terms: np.ndarray) -> Floats:
    """Tilt the weights until the terms have a mean of 0, or as near as the study can afford.

    `terms` has a row for each, centred and scaled in the target. A term that no weights could
    balance would put them all on a few rows, so the ridge is raised until enough rows count.
    """
    before, ridge = effective_size(weight), tuning.BALANCE_RIDGE
    while True:
        tilted = tilt(weight, terms, ridge / before)
        if effective_size(tilted) >= tuning.LEAST_SIZE_KEPT * before:
            return np.maximum(tilted, tuning.LEAST_RATIO * weight)
        ridge *= 4


def tilt(weight: Floats, terms: np.ndarray, ridge: float) -> Floats:
    """Return w · exp(β′f) with a mean of 1, where β minimises log Σ w exp(β′f) + ridge · β² / 2.

    That is entropy balancing (Hainmueller, 2012), solved by Newton's method with halved steps.
    """

    def at(slopes: Floats) -> tuple[float, Floats]:
        exponent = np.concatenate([slopes @ terms[:, rows] for rows in blocks(len(weight))])
        shares = weight * np.exp(exponent - exponent.max())
        loss = exponent.max() + math.log(shares.sum()) + ridge * float(slopes @ slopes) / 2
        return loss, shares / shares.sum()

    slopes = np.zeros(len(terms))
    loss, shares = at(slopes)
    for _ in range(_NEWTON_STEPS):
        means, products = np.zeros(len(terms)), ridge * np.eye(len(terms))
        for rows in blocks(len(weight)):
            weighted = terms[:, rows] * shares[rows]
            means += weighted.sum(axis=1)
            products += weighted @ terms[:, rows].T
        gradient = means + ridge * slopes
        step = np.linalg.solve(products - np.outer(means, means), gradient)
        if gradient @ step < 1e-12:
            break
        while (tried := at(slopes - step))[0] > loss:
            step /= 2
        slopes, (loss, shares) = slopes - step, tried
    return shares * len(weight)
