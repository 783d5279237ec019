"""Sites: covariates whose many levels each need an intercept of their own.

Shrinking those intercepts leaves confounding, and folds that keep a site whole never see it. So the
learners fit what is left within sites, and each person's intercept is the mean residual of the
*other* people in their site. Its error is then unrelated to that person's arm and outcome.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from costrule.base.arrays import Flags, Floats, Integers

_SWEEPS = 8


def level_codes(values: Floats) -> Integers:
    """0, 1, … in the order of the values, with missing as a level of its own."""
    return np.unique(values, return_inverse=True)[1]


@dataclass(frozen=True)
class Sites:
    codes: Sequence[Integers]
    """For each such covariate, every person's level. None of them is nested in another."""

    def take(self, rows: Integers) -> "Sites":
        return Sites([codes[rows] for codes in self.codes])

    def _means(self, values: Floats, known: Flags) -> Floats:
        """The sum of the levels' effects that fits the known values best."""
        effects, left = [np.zeros(len(values)) for _ in self.codes], np.where(known, values, 0.0)
        for _ in range(_SWEEPS if len(self.codes) > 1 else 1):
            for codes, effect in zip(self.codes, effects, strict=True):
                step = (np.bincount(codes, left) / np.maximum(np.bincount(codes, known), 1))[codes]
                effect += step
                left -= step * known
        return np.sum(effects, axis=0)

    def alone(self, known: Flags) -> Flags:
        """Whose value is the only one known in their site."""
        return known & np.any([np.bincount(c, known)[c] == 1 for c in self.codes], axis=0)

    def intercepts(self, residual: Floats) -> Floats:
        """From the other people's residuals, where known. Somebody who is alone gets their own."""
        known = ~np.isnan(residual)
        means = self._means(residual, known)
        own = sum(1 / np.maximum(np.bincount(c, known)[c] - 1, 1) for c in self.codes)
        others = means - np.where(known, residual - means, 0.0) * own
        return np.where(self.alone(known), residual, others)

    def offsets(self, values: Floats, columns: Floats) -> Floats:
        """The intercepts of a regression on `columns` whose slopes are fitted within sites."""
        known = np.ones(len(values), dtype=bool)
        within = np.array([column - self._means(column, known) for column in columns])
        ridge = np.eye(len(within))
        slopes = np.linalg.solve(within @ within.T + ridge, within @ values)
        intercepts = self.intercepts(values - slopes @ columns)
        return intercepts - intercepts[~self.alone(known)].mean()

    def shrunk_intercepts(self, residual: Floats) -> Floats:
        """The best linear predictions from the other people's residuals."""
        known, total = ~np.isnan(residual), np.zeros(len(residual))
        for codes in self.codes:
            left = np.where(known, residual - total, 0.0)
            if (prior := _prior_size(codes, left, known * left[known].std())) < np.inf:
                total += _of_others(codes, left) / (_of_others(codes, 1.0 * known) + prior)
        return total

    def odds_ratios(self, happened: Floats, chance: Floats) -> Floats:
        """How the other people in a site shift the odds of an event: a beta-binomial posterior."""
        ratio = np.ones(len(chance))
        for codes in self.codes:
            now = np.clip(with_odds(chance, ratio), 1e-6, 1 - 1e-6)
            prior = _prior_size(codes, happened - now, np.sqrt(now * (1 - now)))
            if prior < np.inf:
                count = _of_others(codes, np.ones(len(now)))
                usual = np.where(count > 0, _of_others(codes, now) / np.maximum(count, 1), now)
                events = _of_others(codes, happened)
                odds = (events + prior * usual) / (count - events + prior * (1 - usual))
                ratio *= odds * (1 - usual) / usual
        return ratio


def with_odds(chance: Floats, ratio: Floats) -> Floats:
    return chance * ratio / (1 - chance + chance * ratio)


def _of_others(codes: Integers, values: Floats) -> Floats:
    return np.bincount(codes, values)[codes] - values


def _prior_size(codes: Integers, residual: Floats, spread: Floats) -> float:
    """How many people's evidence the prior is worth: (1 − ρ) / ρ, for the correlation in sites."""
    expected = float(spread @ _of_others(codes, spread))
    correlation = float(residual @ _of_others(codes, residual)) / expected if expected > 0 else 0.0
    return np.inf if correlation <= 0 else max(1 / correlation - 1, 0.2)
