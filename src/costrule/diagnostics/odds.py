"""Whether the arms agree with the chances that were given or learned for them."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from costrule.base.arrays import Floats, Integers
from costrule.diagnostics import tuning
from costrule.learners.sites import level_codes


@dataclass(frozen=True)
class Draws:
    """Independent draws of an arm. `chances` has a row for each arm."""

    arm: Integers
    chances: Floats
    weight: Floats

    def _surprises(self) -> list[tuple[Floats, Floats]]:
        arms = range(len(self.chances)) if len(self.chances) > 2 else [1]
        return [((self.arm == each) - self.chances[each], self.chances[each]) for each in arms]

    def miscalibration(self) -> tuple[float, int, float, float]:
        """A p-value, and at the surest gap: the arm, its mean chance, and the share who got it."""
        found = []
        for place, (surprise, chance) in enumerate(self._surprises()):
            edges = np.unique(
                np.quantile(chance, np.linspace(0, 1, tuning.CHANCE_BINS + 1)[:-1], method="lower")
            )
            bins = level_codes(np.searchsorted(edges, chance, "right"))
            p_value, squares = _beyond_chance(bins, surprise, chance, self.weight)
            worst = bins == squares.argmax()
            said, gap = (
                np.average(v[worst], weights=self.weight[worst]) for v in (chance, surprise)
            )
            arm = place if len(self.chances) > 2 else 1
            found.append((p_value, arm, float(said), float(said + gap)))
        p_value, *where = min(found)
        return p_value * len(found), *where  # type: ignore[return-value]

    def unevenness(self, values: Floats) -> float:
        """The p-value of the claim that a column says nothing more about the arm.

        It is tried by its levels, if they repeat, and in fifths, which show a trend better.
        """
        codes = level_codes(values)
        groupings = [codes] if codes.max() < len(codes) / 3 else []
        if not groupings or codes.max() > 2 * tuning.CHANCE_BINS:
            edges = np.quantile(codes, np.arange(1, tuning.CHANCE_BINS) / tuning.CHANCE_BINS)
            groupings.append(np.where(np.isnan(values), 0, 1 + np.searchsorted(edges, codes)))
        found = [
            _beyond_chance(
                level, surprise - np.average(surprise, weights=self.weight), chance, self.weight
            )[0]
            for surprise, chance in self._surprises()
            for level in groupings
        ]
        return min(found) * len(found)

    def trend(self, score: Floats) -> float:
        """The p-value of the claim that each arm's mean score is what its chances give."""
        centred = score - np.average(score, weights=self.weight)
        found = []
        for surprise, chance in self._surprises():
            spread = np.sum((self.weight * centred) ** 2 * chance * (1 - chance))
            excess = np.sum(self.weight * centred * surprise)
            found.append(math.erfc(abs(excess) / math.sqrt(2 * spread)) if spread else 1.0)
        return min(found) * len(found)

    def uneven_columns(
        self, columns: Mapping[str, Floats], level: float = tuning.FALSE_ALARM
    ) -> dict[str, float]:
        """The p-values of up to two columns that predict the arm, allowing for all those tried."""
        p_values = {name: self.unevenness(values) for name, values in columns.items()}
        return {
            name: p_values[name]
            for name in sorted(p_values, key=p_values.__getitem__)[:2]
            if p_values[name] * len(columns) < level
        }

    def imbalance(
        self, columns: Mapping[str, Floats], covariates: Sequence[str], outcome: Floats
    ) -> "Imbalance":
        """Test each column alone, and then those that are `covariates` in a prognostic score.

        Many slight gaps that all favour one arm bias the gain, though none shows alone. The two
        tests have half of the chance of a false alarm each.
        """
        if len(covariates) < 2:
            return Imbalance(self.uneven_columns(columns))
        level = tuning.FALSE_ALARM / 2
        if alone := self.uneven_columns(columns, level):
            return Imbalance(alone)
        parts = _prognostic_parts((columns[name] for name in covariates), outcome, self.arm)
        score, p_values = np.zeros(len(self.arm)), {}
        for name, part in zip(covariates, parts, strict=True):
            score += part
            p_values[name] = self.trend(part)
        if (p_value := self.trend(_centred_ranks(score))) >= level:
            return Imbalance({})
        return Imbalance({}, sorted(p_values, key=p_values.__getitem__)[:2], p_value)


@dataclass(frozen=True)
class Imbalance:
    """What differs between the arms beyond chance."""

    alone: dict[str, float]
    """The p-values of single columns."""
    leaders: Sequence[str] = ()
    """If the covariates differ only together, the two that differ most."""
    p_value: float = 1.0
    """That of the covariates together."""

    @property
    def columns(self) -> list[str]:
        return [*self.alone, *self.leaders]


def _prognostic_parts(
    covariates: Iterable[Floats], outcome: Floats, arm: Integers
) -> Iterator[Floats]:
    """Yield each covariate's part of a score that predicts the outcome within the arms.

    A part is the covariate's rank times its own slope, which is fitted on the other folds.
    """
    known, residual = ~np.isnan(outcome), _centred_ranks(outcome)
    means = np.bincount(arm, residual) / np.maximum(np.bincount(arm, known), 1)
    residual = (residual - means[arm]) * known
    fold = np.arange(len(arm)) % tuning.PROGNOSTIC_FOLDS
    for values in covariates:
        place = _centred_ranks(values)
        products = np.bincount(fold, place * residual)
        yield place * (products.sum() - products)[fold] / (float(place @ place) or 1.0)


def _centred_ranks(values: Floats) -> Floats:
    """Return ranks with a mean of 0, and 0 where the value is missing."""
    known, centred = ~np.isnan(values), np.zeros(len(values))
    _, level, counts = np.unique(values[known], return_inverse=True, return_counts=True)
    centred[known] = (np.cumsum(counts) - counts / 2 - known.sum() / 2)[level]
    return centred


def draws_of(
    arm: Integers, chances: Floats, weight: Floats, units: Integers
) -> tuple[Draws, Integers]:
    """The draws of a study's `units`, or in a large study of some of them, with their rows."""
    weight = weight if len(units) == len(arm) else np.ones(len(arm))
    if len(units) > tuning.MOST_DRAWS_TESTED:
        units = np.random.default_rng(0).choice(units, tuning.MOST_DRAWS_TESTED, replace=False)
    return Draws(arm[units], chances[:, units], weight[units]), units


def _beyond_chance(
    level: Integers, surprise: Floats, chance: Floats, weight: Floats
) -> tuple[float, Floats]:
    """Pearson's statistic, with each level's part of it.

    Small levels and rare arms give it a heavier tail than χ², so a χ² is scaled to its variance.
    """
    spread, squared = chance * (1 - chance), weight**2
    variance = np.bincount(level, squared * spread)
    count, variance = np.count_nonzero(variance) or 1, np.where(variance > 0, variance, np.inf)
    squares = np.bincount(level, weight * surprise * (spread > 0)) ** 2 / variance
    excess = np.bincount(level, squared**2 * spread * (1 - 6 * spread)) / variance**2
    freedom = 2 * count**2 / (2 * count + max(float(excess.sum()), 0))
    # Wilson and Hilferty's cube root makes it nearly normal.
    z = ((squares.sum() / count) ** (1 / 3) - 1 + 2 / (9 * freedom)) / math.sqrt(2 / (9 * freedom))
    return math.erfc(z / math.sqrt(2)) / 2, squares
