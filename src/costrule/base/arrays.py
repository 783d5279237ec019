"""Names for array types, and the few functions of arrays that are shared by every layer."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.integer]
Flags = NDArray[np.bool_]

_BLOCK = 16_384


def known_values(values: Floats) -> Floats:
    """Those that are not NaN. Where all are known, it is the same array and not a copy."""
    missing = np.isnan(values)
    return values[~missing] if missing.any() else values


def mean_of(splits: Sequence[Floats]) -> Floats:
    """Entry by entry. A large study has one split, whose own array this is, and not a copy."""
    return splits[0] if len(splits) == 1 else np.mean(splits, axis=0)


def blocks(count: int) -> list[slice]:
    """Stretches so short that a chain of steps on one stays in the processor's cache."""
    return [slice(start, start + _BLOCK) for start in range(0, count, _BLOCK)]


def expit(value: Floats) -> Floats:
    """The logistic function. It maps −∞ and ∞ to exactly 0 and 1."""
    result = np.negative(value, out=np.empty(np.shape(value)))  # One array serves every step.
    with np.errstate(over="ignore"):
        np.exp(result, out=result)
    result += 1
    return np.divide(1, result, out=result)


def logit(probability: Floats) -> Floats:
    """The inverse of `expit`."""
    odds = np.subtract(1, probability, out=np.empty(np.shape(probability)))
    with np.errstate(divide="ignore"):
        return np.log(np.divide(probability, odds, out=odds), out=odds)
