"""How the residuals of several waves are pooled, each by its precision among people like it.

A wave compares treatment k with the control at a precision of p = e₀eₖ / (e₀ + eₖ), over its own
noise. With r = p / E[p | W], the mean over all waves, the score is

    Γₖ = Δₖ(W) + r · (1{T = k} / eₖ − 1{T = 0} / e₀) · (Y − μ(T, W, wave)).

With two arms that is Δ + (T − e)(Y − μ) / E[e(1 − e) | W]. An error in a wave's baseline cancels
between the arms, and one in Δ cancels because r has mean 1 given W.
"""

from dataclasses import dataclass

import numpy as np

from costrule.base.arrays import Flags, Floats, Integers


def pair_precision(chances: Floats) -> Floats:
    """Return e₀eₖ / (e₀ + eₖ) for each treatment. It is 0 where either arm had no chance."""
    return chances[0] * chances[1:] / np.maximum(chances[0] + chances[1:], 1e-300)


def contrast_weights(arm: Integers, chances: Floats) -> Floats:
    """Return 1{T = k} / eₖ − 1{T = 0} / e₀, or 0 where either arm had no chance."""
    side = 1.0 * (arm == np.arange(1, len(chances))[:, None]) - (arm == 0)
    own = np.maximum(chances[arm, np.arange(len(arm))], 1e-300)
    return side * (pair_precision(chances) > 0) / own


@dataclass(frozen=True)
class Pooling:
    wave: Integers
    """Each row's wave, numbered from 0."""
    relative_precision: Floats
    """r, for each treatment. Its mean among people who are alike is 1."""
    usual_chances: Floats
    """By arm: the mean of its chance over all waves, among people who are alike."""
    is_learned: Flags
    """Whose chances came from a model."""
    is_supported: Flags
    """For each treatment: whether any wave compared it with the control among such people."""
