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
from costrule.base.lazy import lazy


def pair_precision(chances: Floats) -> Floats:
    """Return e₀eₖ / (e₀ + eₖ) for each treatment. It is 0 where either arm had no chance."""
    return chances[0] * chances[1:] / np.maximum(chances[0] + chances[1:], 1e-300)


def contrast_weights(arm: Integers, chances: Floats) -> Floats:
    """Return 1{T = k} / eₖ − 1{T = 0} / e₀, or 0 where either arm had no chance."""
    side = 1.0 * (arm == np.arange(1, len(chances))[:, None]) - (arm == 0)
    own = np.maximum(chances[arm, np.arange(len(arm))], 1e-300)
    return side * (pair_precision(chances) > 0) / own


def drawn_together(arm: Integers, wave: Integers, cluster: Integers) -> Integers | None:
    """Number the draws: a cluster in a wave that drew clusters whole, and else a row.

    Return None if no wave did so.
    """
    draws = np.arange(len(arm))
    for code in range(int(wave.max()) + 1):
        rows = np.flatnonzero(wave == code)
        _, first, unit = np.unique(cluster[rows], return_index=True, return_inverse=True)
        if np.array_equal(arm[rows][first][unit], arm[rows]):
            draws[rows] = rows[first][unit]
    return None if np.array_equal(draws, np.arange(len(arm))) else draws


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
    noise: Floats | float = 1.0
    """The variance of each row's wave per unit of precision, relative to that of all waves."""


@dataclass(frozen=True)
class Comparison:
    """Some waves against some others, among people who are alike."""

    rows: Integers
    """Those of the waves on either side."""
    side: Floats
    """For each treatment: 1 on the first side or 0 on the second, less its mean given W.

    That mean is weighted by r. So it is the first side's share of the evidence on such people, and
    `side` is 0 for a kind of people on whom only one side has any.
    """


@dataclass(frozen=True)
class WaveSizes:
    """The waves as the strata of a stratified sample.

    Each wave's share of the population is fixed. So a mean errs only by how people differ within
    their wave, however far the waves' own means lie apart.
    """

    wave: Integers
    weight: Floats
    cluster: Integers | None

    @lazy
    def units(self) -> Integers:
        """The number of independent draws that have rows in each wave."""
        if self.cluster is None:
            return np.bincount(self.wave)
        waves = int(self.wave.max()) + 1
        return np.bincount(np.unique(self.cluster.astype(np.int64) * waves + self.wave) % waves)

    @lazy
    def _totals(self) -> Floats:
        return np.maximum(np.bincount(self.wave, self.weight), 1e-300)

    @lazy
    def _stretch(self) -> Floats:
        """√(G / (G − 1)) for the G units of each row's wave, over the same for all units."""
        all_units = len(self.wave) if self.cluster is None else int(self.cluster.max()) + 1
        units = np.where(self.units > 1, self.units, all_units)
        return np.sqrt(units / (units - 1) * (all_units - 1) / all_units)[self.wave]

    def centred(self, influence: Floats) -> Floats:
        """Return the values less their wave's mean, stretched for the freedom that this takes.

        A wave of one unit would then seem to have no error, so it loses the mean of all waves.
        """
        sums = np.bincount(self.wave, self.weight * influence)
        means = np.where(self.units > 1, sums / self._totals, sums.sum() / self._totals.sum())
        return np.asarray((influence - means[self.wave]) * self._stretch)
