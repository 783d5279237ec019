"""The score ξ = δY / δC, the benefit per unit of extra cost (step 2b)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from costrule.base.arrays import Floats

# The score of a saving that neither helps nor harms, which frees money for others.
FREE = 1e15


@dataclass(frozen=True)
class Floor:
    """How ξ treats an extra cost near or below 0, where Condition A4 fails."""

    levels: Sequence[float]
    """For each arm but the control. A cost above it is used as it is."""
    soft: bool
    """Whether the divisor keeps falling below the level, so that a larger saving goes earlier."""

    def divisor(self, extra_cost: Floats) -> Floats:
        """δC above the level f. Below it, f² / (2f − δC) joins it smoothly and stays positive."""
        level = np.array(self.levels)[:, None]
        if not self.soft:
            return np.maximum(extra_cost, level)
        below = level**2 / (2 * level - np.minimum(extra_cost, level))
        return np.where(extra_cost < level, below, extra_cost)

    def score(self, benefit: Floats, extra_cost: Floats) -> Floats:
        """ξ. The divisor is positive, so a saving never puts a harmed person first."""
        score = benefit / self.divisor(extra_cost)
        return np.where((benefit == 0) & (extra_cost < 0), FREE, score) if self.soft else score


def exact_floor(extra_cost: Floats) -> Floor:
    """The floor for costs that carry no noise. It only keeps a ratio finite."""
    return Floor(
        [1e-12 * float(np.abs(extra_cost).max(initial=0)) or 1.0] * len(extra_cost), soft=True
    )
