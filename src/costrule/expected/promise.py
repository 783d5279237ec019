"""What is believed of a judged rule before its check: that its own study's effects still hold.

The belief is about one factor, by which the effects that it promised are multiplied.
"""

import math

import numpy as np

from costrule.expected import tuning
from costrule.expected.posterior import Prior


def factor_prior(promise_error: float) -> Prior:
    """`promise_error` is the standard error of the promised gain, as a share of that gain."""
    return Prior.of(
        (tuning.STILL_WORKS, 1.0, math.hypot(tuning.DRIFT, promise_error)),
        (tuning.STOPPED_WORKING, 0.0, 0.0),
        (1 - tuning.STILL_WORKS - tuning.STOPPED_WORKING, 0.0, tuning.ANOTHER_SIZE),
    )


def chance_that_it_stopped(factor: float, error: float, promise_error: float) -> float:
    """The posterior chance that the effects are gone, from the factor that the check measured."""
    prior = factor_prior(promise_error)
    spreads = np.hypot(prior.spreads, max(error, tuning.LEAST_ERROR))
    logs = np.log(prior.chances / spreads) - ((factor - prior.means) / spreads) ** 2 / 2
    return float(np.exp(logs[1] - np.logaddexp.reduce(logs)))
