"""Straight lines that turn the models' effects into what the data lead one to expect.

A ranking selects the people whose modelled cost is low, some of it by chance. The best linear
predictor of the effect from the model's value undoes that.
"""

from collections.abc import Sequence

import numpy as np

from costrule.base.arrays import Floats, Integers
from costrule.estimator import tuning
from costrule.estimator.data import Response, Sample


def calibration_line(
    sample: Sample,
    splits: Sequence[tuple[Response, Floats, Integers]],
    full: Floats,
    least_slope: float,
) -> dict[str, list[float]]:
    """Each arm's line. A split has its held-out effects and folds, and `full` the deployed ones."""
    slopes, means, variances = [], [], []
    for response, held_out, fold in splits:
        slopes.append(
            [
                _slope(sample, *each, fold)
                for each in zip(response.effect_scores, held_out, strict=True)
            ]
        )
        means.append(sample.means(response.effect_scores))
        variances.append([sample.variance(each) for each in response.effect_scores - held_out])
    slope = np.maximum(np.mean(slopes, axis=0), least_slope)
    return {
        "intercept": (np.mean(means, axis=0) - slope * sample.means(full)).tolist(),
        "slope": slope.tolist(),
        "std_error": np.sqrt(np.mean(variances, axis=0)).tolist(),
    }


def _slope(sample: Sample, scores: Floats, modelled: Floats, fold: Integers) -> float:
    """The slope of the scores on the model, shrunk towards 1.

    It is taken within folds, as fold models differ in level.
    """
    levels = np.bincount(fold, sample.weight * modelled) / np.bincount(fold, sample.weight)
    centred = modelled - levels[fold]
    if (spread := sample.mean(centred**2)) <= 1e-20 * sample.mean(modelled**2):
        return 1.0
    products = centred * sample.centred(scores - modelled) / spread
    trust = tuning.SLOPE_PRIOR_SPREAD**2 / (
        tuning.SLOPE_PRIOR_SPREAD**2 + sample.variance(products)
    )
    return 1 + trust * sample.mean(products)
