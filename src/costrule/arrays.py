"""Names for array types, and the two link functions, shared by every layer."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.integer]
Flags = NDArray[np.bool_]


def expit(value: Floats) -> Floats:
    """The logistic function. It maps −∞ and ∞ to exactly 0 and 1."""
    with np.errstate(over="ignore"):
        return 1 / (1 + np.exp(-value))


def logit(probability: Floats) -> Floats:
    """The inverse of `expit`."""
    with np.errstate(divide="ignore"):
        return np.log(probability / (1 - probability))
