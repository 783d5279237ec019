"""The level below which an extra cost is too unsure to divide by (step 2b)."""

import numpy as np

from costrule.allocate.floor import Floor
from costrule.base.arrays import Floats
from costrule.inference import tuning
from costrule.scores.study import Sample


def floor_levels(sizes: Floats, share: float, extra_cost: Floats) -> list[float]:
    """For each arm, a share of its typical cost, but no more than its least if all are positive."""
    levels = np.where(sizes > 0, share * sizes, tuning.KNOWN_FLOOR_SHARE * sizes.max() or 1.0)
    least = extra_cost.min(axis=1)
    return np.where(least > 0, np.minimum(levels, least), levels).tolist()


def cost_floor(sample: Sample, extra_cost: Floats, known: bool = False) -> Floor:
    """The floor of the default method, below which a larger saving still goes earlier."""
    share = tuning.KNOWN_FLOOR_SHARE if known else tuning.FLOOR_SHARE
    return Floor(floor_levels(sample.means(np.abs(extra_cost)), share, extra_cost), soft=True)
