"""The level below which an extra cost is too unsure to divide by (step 2b)."""

import numpy as np

from costrule.allocate.floor import Floor
from costrule.base.arrays import Floats
from costrule.inference import tuning
from costrule.scores.study import Sample


def cost_floor(sample: Sample, extra_cost: Floats, as_printed: bool, known: bool = False) -> Floor:
    """Under Condition A4 every extra cost is positive, and the floor changes none of them."""
    sizes = sample.means(np.abs(extra_cost))
    if as_printed:
        sizes = np.where((mean := sample.means(extra_cost)) > 0, mean, sizes)
    share = tuning.KNOWN_FLOOR_SHARE if known and not as_printed else tuning.FLOOR_SHARE
    levels = np.where(sizes > 0, share * sizes, tuning.KNOWN_FLOOR_SHARE * sizes.max() or 1.0)
    least = extra_cost.min(axis=1)
    return Floor(np.where(least > 0, np.minimum(levels, least), levels).tolist(), not as_printed)
