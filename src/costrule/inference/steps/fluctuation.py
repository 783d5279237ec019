"""TMLE's fluctuation: move a regression until it solves a score equation (steps 3, 4a)."""

import numpy as np

from costrule.base.arrays import Floats, blocks, expit
from costrule.scores.study import Response, Sample, at_arm, over_arms

# Beyond this step on the logit scale, a prediction is on its bound to machine precision.
_LARGEST_STEP = 1e4
# After a Newton step this small on the logit scale, the error that is left is below its square.
_LAST_STEP = 1e-6


def fluctuated(
    sample: Sample, response: Response, direction: Floats, stabilised: bool = False
) -> Response:
    """Fluctuate μ so that Pn[H · residual] = 0, where H = direction / (T + μT − 1).

    `direction` is a difference of rules. With several arms H is its entry for the person's own arm,
    over that arm's chance, where the control's entry makes them sum to 0.

    By least squares, or by logistic regression where the response has bounds. The paper regresses
    on H. `stabilised` solves the same equation with the inverse propensity in the weights, so that
    a prediction is not thrown far where the propensity is near 0 or 1.
    """
    along = np.empty(response.mean.shape)
    along[0], along[1:] = -direction.sum(axis=0), direction
    if response.pooling is not None:
        return _fluctuated_in_waves(sample, response, direction, along)
    if response.borrowing is not None:
        return _fluctuated_between_doses(sample, response, along)
    if not stabilised:
        along /= response.chance
    covariate = at_arm(along, response.arm) * response.seen
    weight = sample.weight * response.inverse_chance if stabilised else sample.weight
    rows = slice(None) if covariate.all() else np.flatnonzero(covariate != 0)
    covariate, weight = covariate[rows], weight[rows]
    if response.bounds is None:
        score = np.dot(weight * covariate, response.residual[rows])
        step = score / np.dot(weight, covariate**2) if len(covariate) else 0.0
        return response.with_mean(response.mean + step * along)

    low, high = response.bounds
    value = (response.value[rows] - low) / (high - low)
    step = logistic_step(value, response.own_logit[rows], covariate, weight)
    for block in blocks(len(response.arm)):
        moved = response.logits[:, block] + step * along[:, block]
        along[:, block] = low + (high - low) * expit(moved)
    return response.with_mean(along)


def _fluctuated_in_waves(
    sample: Sample, response: Response, direction: Floats, along: Floats
) -> Response:
    """Solve the pooled scores' equation by a linear move that is the same in every wave."""
    weight = sample.weight * over_arms(direction, response.pooled_contrasts)
    slope = float(np.dot(weight, at_arm(along, response.arm)))
    step = float(np.dot(weight, response.residual)) / slope if slope else 0.0
    return response.with_mean(response.mean + step * along)


def _fluctuated_between_doses(sample: Sample, response: Response, along: Floats) -> Response:
    """Move μ at the doses linearly, until its plug-in estimate is the mean of the scores."""
    correction = sample.mean(over_arms(along[1:], response.effect_scores - response.effect))
    slope = sample.mean(np.sum(along**2, axis=0))
    return response.with_mean(response.mean + (correction / slope if slope else 0.0) * along)


def logistic_step(value: Floats, offset: Floats, covariate: Floats, weight: Floats) -> float:
    """The ε that solves Σ w H (y − expit(offset + εH)) = 0.

    The sum falls with ε, so Newton's steps are kept inside a bracket. An infinite offset is a
    prediction on a bound, which stays there.
    """
    if not np.isfinite(offset).any():
        return 0.0
    size = np.abs(covariate)
    tolerance, reach = 1e-13 * float(np.dot(weight, size)), 1 / float(size.max())
    step, below, above = 0.0, -_LARGEST_STEP * reach, _LARGEST_STEP * reach
    for _ in range(200):
        score = slope = 0.0
        for block in blocks(len(value)):
            own = covariate[block]
            fitted, weighted = expit(offset[block] + step * own), weight[block] * own
            score += float(np.dot(weighted, value[block] - fitted))
            slope += float(np.dot(weighted * own, fitted * (1 - fitted)))
        if abs(score) <= tolerance or above - below <= 1e-14 * reach:
            break
        below, above = (step, above) if score > 0 else (below, step)
        newton = step + score / slope if slope > 0 else np.nan
        if abs(newton - step) <= _LAST_STEP * reach:
            return newton
        step = newton if below < newton < above else (below + above) / 2
    return step
