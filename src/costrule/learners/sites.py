"""Sites: covariates whose many levels each need an intercept of their own.

Shrinking those intercepts leaves confounding, and folds that keep a site whole never see it. So the
learners fit what is left within sites, and each person's intercept is the mean residual of the
*other* people in their site. Its error is then unrelated to that person's arm and outcome.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from costrule.base.arrays import Flags, Floats, Integers
from costrule.base.lazy import lazy
from costrule.learners import tuning


def level_codes(values: Floats | Integers) -> Integers:
    """0, 1, … in the order of the values, with missing as a level of its own."""
    return np.unique(values, return_inverse=True)[1]


def cells_of(codes: Integers, cluster: Integers | None) -> Integers | None:
    """Each cluster's part of each site, if a site has several, as a district has schools."""
    if cluster is None:
        return None
    cells = np.unique(codes.astype(np.int64) * (cluster.max() + 1) + cluster, return_inverse=True)[
        1
    ]
    return cells if cells.max() + 1 > tuning.CLUSTERS_PER_SITE * (codes.max() + 1) else None


@dataclass(frozen=True)
class Sites:
    codes: Sequence[Integers]
    """For each such covariate, every person's level. None of them is nested in another."""
    cells: Sequence[Integers | None]
    """For each, who is left out together. Their errors and their arms may go together too."""

    def take(self, rows: Integers) -> "Sites":
        cells = [each if each is None else each[rows] for each in self.cells]
        return Sites([codes[rows] for codes in self.codes], cells)

    @property
    def _others(self) -> list["_Others"]:
        return [_Others(*each) for each in zip(self.codes, self.cells, strict=True)]

    @lazy
    def _sizes(self) -> Sequence[np.ndarray]:
        return [np.bincount(codes) for codes in self.codes]

    def _means(self, values: Floats, known: Flags | None = None) -> Floats:
        """The sum of the levels' effects that fits the known values best."""
        sizes = self._sizes if known is None else [np.bincount(c, known) for c in self.codes]
        left = values if known is None else np.where(known, values, 0.0)
        if len(self.codes) == 1:
            return (np.bincount(self.codes[0], left) / np.maximum(sizes[0], 1)).take(self.codes[0])
        total = np.zeros(len(values))
        for _ in range(tuning.SITE_SWEEPS):
            for codes, size in zip(self.codes, sizes, strict=True):
                step = (np.bincount(codes, left) / np.maximum(size, 1))[codes]
                total += step
                left = left - (step if known is None else step * known)
        return total

    def alone(self, known: Flags) -> Flags:
        """Whose value is the only one known in their site."""
        return known & np.any(
            [others.total(known.astype(float)) == 0 for others in self._others], axis=0
        )

    def intercepts(self, residual: Floats) -> Floats:
        """From the other people's residuals, where known. Somebody who is alone gets their own."""
        known = ~np.isnan(residual)
        means = self._means(residual, known)
        left = np.where(known, residual - means, 0.0)
        own = sum(
            each.own(left) / np.maximum(each.total(known.astype(float)), 1) for each in self._others
        )
        return np.where(self.alone(known), residual, means - own)

    def offsets(self, values: Floats, columns: Floats) -> Floats:
        """The intercepts of a regression on `columns` whose slopes are fitted within sites."""
        known = np.ones(len(values), dtype=bool)
        within = columns.copy()
        for column in within:
            column -= self._means(column)
        ridge = np.eye(len(within))
        slopes = np.linalg.solve(within @ within.T + ridge, within @ values)
        intercepts = self.intercepts(values - slopes @ columns)
        return intercepts - intercepts[~self.alone(known)].mean()

    def shrunk_intercepts(self, residual: Floats) -> Floats:
        """The best linear predictions from the other people's residuals."""
        known, total = ~np.isnan(residual), np.zeros(len(residual))
        for others in self._others if known.any() else ():
            left = np.where(known, residual - total, 0.0)
            if (prior := _prior_size(others, left, known * left[known].std())) < np.inf:
                total += others.total(left) / (others.total(known.astype(float)) + prior)
        return total

    def odds_ratios(self, happened: Floats, chance: Floats) -> Floats:
        """How the other people in a site shift the odds of an event: a beta-binomial posterior."""
        ratio = np.ones(len(chance))
        for others in self._others:
            now = np.clip(with_odds(chance, ratio), 1e-6, 1 - 1e-6)
            prior = _prior_size(others, happened - now, np.sqrt(now * (1 - now)))
            if prior < np.inf:
                count = others.total(np.ones(len(now)))
                usual = np.where(count > 0, others.total(now) / np.maximum(count, 1), now)
                events = others.total(happened)
                odds = (events + prior * usual) / (count - events + prior * (1 - usual))
                ratio *= odds * (1 - usual) / usual
        return ratio


def with_odds(chance: Floats, ratio: Floats) -> Floats:
    return chance * ratio / (1 - chance + chance * ratio)


@dataclass(frozen=True)
class _Others:
    codes: Integers
    cells: Integers | None

    def own(self, values: Floats) -> Floats:
        if self.cells is None:
            return values
        return np.asarray(np.bincount(self.cells, values), np.float64)[self.cells]

    def total(self, values: Floats) -> Floats:
        """Over the other people in each person's site."""
        return np.bincount(self.codes, values)[self.codes] - self.own(values)


def _prior_size(others: _Others, residual: Floats, spread: Floats) -> float:
    """How many people's evidence the prior is worth: (1 − ρ) / ρ, for the correlation in sites."""
    expected = float(spread @ others.total(spread))
    correlation = float(residual @ others.total(residual)) / expected if expected > 0 else 0.0
    return np.inf if correlation <= 0 else max(1 / correlation - 1, 0.2)


def nested(inner: Integers, outer: Integers) -> bool:
    """Whether each level of `inner` lies within one of `outer`."""
    some = np.empty(int(inner.max()) + 1, dtype=outer.dtype)
    some[inner] = outer
    return bool(np.array_equal(some[inner], outer))
