"""Whether the arms agree with the chances that were given or learned for them."""

import math
from collections.abc import Mapping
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

    def uneven_columns(self, columns: Mapping[str, Floats]) -> dict[str, float]:
        """The p-values of up to two columns that predict the arm, allowing for all those tried."""
        p_values = {name: self.unevenness(values) for name, values in columns.items()}
        return {
            name: p_values[name]
            for name in sorted(p_values, key=p_values.__getitem__)[:2]
            if p_values[name] * len(columns) < tuning.FALSE_ALARM
        }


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
    spread = chance * (1 - chance)
    variance = np.bincount(level, weight**2 * spread)
    count, variance = np.count_nonzero(variance) or 1, np.where(variance > 0, variance, np.inf)
    squares = np.bincount(level, weight * surprise * (spread > 0)) ** 2 / variance
    excess = np.bincount(level, weight**4 * spread * (1 - 6 * spread)) / variance**2
    freedom = 2 * count**2 / (2 * count + max(float(excess.sum()), 0))
    # Wilson and Hilferty's cube root makes it nearly normal.
    z = ((squares.sum() / count) ** (1 / 3) - 1 + 2 / (9 * freedom)) / math.sqrt(2 / (9 * freedom))
    return math.erfc(z / math.sqrt(2)) / 2, squares
