"""Whether the arms agree with the chances that were given or learned for them."""

import math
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

    def unevenness(self, level: Integers) -> float:
        """The p-value of the claim that the level says nothing more about the arm."""
        level = level_codes(level)
        found = [
            _beyond_chance(
                level, surprise - np.average(surprise, weights=self.weight), chance, self.weight
            )[0]
            for surprise, chance in self._surprises()
        ]
        return min(found) * len(found)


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
