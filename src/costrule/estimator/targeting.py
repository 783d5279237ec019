"""The targeting step of TMLE: move a regression until it solves a score equation (steps 3, 4a)."""

import numpy as np

from costrule.base.arrays import Floats, expit
from costrule.estimator.data import ArmMeans, Response, Sample

# Beyond this step on the logit scale, a prediction is on its bound to machine precision.
_LARGEST_STEP = 1e4
# After a Newton step this small on the logit scale, the error that is left is below its square.
_LAST_STEP = 1e-6


def target(
    sample: Sample, response: Response, direction: Floats | float, stabilised: bool = False
) -> Response:
    """Fluctuate μ so that Pn[H · residual] = 0, where H = direction / (T + μT − 1).

    By least squares, or by logistic regression where the response has bounds. The paper regresses
    on H. `stabilised` solves the same equation with the inverse propensity in the weights, so that
    a prediction is not thrown far where the propensity is near 0 or 1.
    """
    mean, chance, inverse = response.mean, response.chance, response.inverse_chance
    if stabilised:
        each = np.broadcast_to(direction, len(mean.control))
        along = ArmMeans(-each, each)
        covariate, weight = direction * np.sign(inverse), sample.weight * np.abs(inverse)
    else:
        along = ArmMeans(-direction / chance.control, direction / chance.treated)
        covariate, weight = direction * inverse, sample.weight
    rows = slice(None) if covariate.all() else np.flatnonzero(covariate != 0)
    covariate, weight = covariate[rows], weight[rows]
    if response.bounds is None:
        score = np.dot(weight * covariate, response.residual[rows])
        step = score / np.dot(weight, covariate**2) if len(covariate) else 0.0
        moved = ArmMeans(mean.control + step * along.control, mean.treated + step * along.treated)
        return response.with_mean(moved)

    (low, high), offset = response.bounds, response.logits
    value = (response.value[rows] - low) / (high - low)
    step = logistic_step(value, response.own_logit[rows], covariate, weight)
    return response.with_mean(
        ArmMeans(
            low + (high - low) * expit(offset.control + step * along.control),
            low + (high - low) * expit(offset.treated + step * along.treated),
        )
    )


def logistic_step(value: Floats, offset: Floats, covariate: Floats, weight: Floats) -> float:
    """The ε that solves Σ w H (y − expit(offset + εH)) = 0.

    The sum falls with ε, so Newton's steps are kept inside a bracket. An infinite offset is a
    prediction on a bound, which stays there.
    """
    if not np.isfinite(offset).any():
        return 0.0
    weighted = weight * covariate
    squared = weighted * covariate
    tolerance = 1e-13 * float(np.abs(weighted).sum())
    reach = 1 / float(np.abs(covariate).max())
    step, below, above = 0.0, -_LARGEST_STEP * reach, _LARGEST_STEP * reach
    for _ in range(200):
        fitted = expit(offset + step * covariate)
        score = float(np.dot(weighted, value - fitted))
        if abs(score) <= tolerance or above - below <= 1e-14 * reach:
            break
        below, above = (step, above) if score > 0 else (below, step)
        slope = float(np.dot(squared, fitted * (1 - fitted)))
        newton = step + score / slope if slope > 0 else np.nan
        if abs(newton - step) <= _LAST_STEP * reach:
            return newton
        step = newton if below < newton < above else (below + above) / 2
    return step
