"""The cost per unit gained, with Fieller's interval."""

import math

from costrule.base.arrays import Floats


def cost_per_gain(
    gain: float, cost: float, covariance: Floats, critical: float
) -> tuple[float, float, float]:
    """The ratio with its limits. An option that harms and saves has none that could be compared."""
    if not gain or (gain < 0 and cost < 0):
        return math.nan, math.nan, math.nan
    if gain**2 <= critical**2 * covariance[0, 0]:
        return cost / gain, -math.inf, math.inf
    return cost / gain, *fieller(gain, cost, covariance, critical)


def fieller(gain: float, cost: float, covariance: Floats, critical: float) -> tuple[float, float]:
    """The ratios r for which cost − r·gain cannot be told from 0 (Fieller, 1954).

    Where the gain may be 0 they run to infinity on both sides, and no interval short of all numbers
    holds them.
    """
    ((gains, both), (_, costs)) = critical**2 * covariance
    a, b, c = gain**2 - gains, gain * cost - both, cost**2 - costs
    if a <= 0:
        return (-math.inf, math.inf) if gains else (math.nan, math.nan)
    reach = math.sqrt(max(b**2 - a * c, 0))
    return (b - reach) / a, (b + reach) / a
