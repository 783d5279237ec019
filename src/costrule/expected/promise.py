"""What is believed of a judged rule before its check: that its own study's effects still hold.

The belief is about one factor, by which the effects that it promised are multiplied.
"""

import math
from collections.abc import Sequence

import numpy as np
from pydantic import Field

from costrule.base.arrays import Floats
from costrule.expected import tuning
from costrule.expected.model import Regression
from costrule.expected.posterior import Prior
from costrule.expected.regression import Belief, Evidence, draws_of_the_coefficients, fit_regression


def factor_prior(promise_error: float) -> Prior:
    """`promise_error` is the standard error of the promised gain, as a share of that gain."""
    return Prior.of(
        (tuning.STILL_WORKS, 1.0, math.hypot(tuning.DRIFT, promise_error)),
        (tuning.STOPPED_WORKING, 0.0, 0.0),
        (1 - tuning.STILL_WORKS - tuning.STOPPED_WORKING, 0.0, tuning.ANOTHER_SIZE),
    )


class PromisedGain(Regression):
    """A check's regression of the gain, with draws from its posterior, which are not saved.

    That posterior has a lump at no effect at all, of which its mean and covariance say nothing.
    """

    draws: list[list[float]] = Field(exclude=True, repr=False)

    @classmethod
    def fit(cls, evidence: Evidence, beliefs: Sequence[Belief]) -> "PromisedGain":
        """Every belief must have a prior."""
        arms, draws = evidence.shape[0], draws_of_the_coefficients(evidence, beliefs)
        return cls(**dict(fit_regression(evidence, beliefs, [None] * arms)), draws=draws.tolist())

    def chance_of_no_gain(self, gradient: Floats) -> float:
        """The chance that a rule does nothing or does harm, from the gradient of its gain."""
        return float(np.mean(np.array(self.draws) @ gradient <= 0))
