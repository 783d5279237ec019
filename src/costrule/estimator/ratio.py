"""The score ξ = δY / δC, the benefit per unit of extra cost (step 2b)."""

import numpy as np

from costrule.base.arrays import Floats
from costrule.estimator.data import Sample

FLOOR_SHARE = 0.05


def cost_floor(sample: Sample, extra_cost: Floats) -> float:
    """The least extra cost that ranking and the modelled spend will use.

    Under Condition A4 every extra cost is positive, and the floor changes none of them.
    """
    mean = sample.mean(extra_cost)
    typical = mean if mean > 0 else sample.mean(np.abs(extra_cost))
    floor = FLOOR_SHARE * typical or 1.0
    least = float(extra_cost.min())
    return min(floor, least) if least > 0 else floor


def benefit_per_cost(benefit: Floats, extra_cost: Floats, floor: float) -> Floats:
    """ξ. The floor keeps the sign of δY, so a saving never puts a harmed person first."""
    return benefit / np.maximum(extra_cost, floor)
