"""Names for array types, and the two link functions, shared by every layer."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.integer]
Flags = NDArray[np.bool_]


def expit(value: Floats) -> Floats:
    """The logistic function. It maps −∞ and ∞ to exactly 0 and 1."""
    result = np.negative(value, out=np.empty(np.shape(value)))  # One array serves every step.
    with np.errstate(over="ignore"):
        np.exp(result, out=result)
    result += 1
    return np.divide(1, result, out=result)


def logit(probability: Floats) -> Floats:
    """The inverse of `expit`."""
    with np.errstate(divide="ignore"):
        return np.log(probability / (1 - probability))
