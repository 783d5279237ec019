"""The limits within which each regression's predictions are held."""

import math

from costrule.artifacts.table import Table
from costrule.base.arrays import known_values
from costrule.fitting import tuning
from costrule.fitting.targets import Target, varies_by_arm
from costrule.scores.study import Bounds, Sample
from costrule.views.studies import default_bounds


def bounds_of(
    role: str, declared: Bounds | None, sample: Sample, measures: Table, has_sites: bool
) -> Bounds | None:
    """Those of the cost or the outcome, within which its predictions are held."""
    learned = f"{role}_control" not in measures
    if has_sites and learned and varies_by_arm(sample, measures[role]).all():
        return None  # Holding a site's intercept between bounds would shrink it.
    if declared is None:
        return default_bounds(measures[role])
    return declared if any(map(math.isfinite, declared)) else None


def limits_of(target: Target, sample: Sample, bounds: Bounds | None) -> Bounds:
    """A chance is kept away from 0, since the estimator divides by it."""
    if not target.is_chance:
        return bounds or (-math.inf, math.inf)
    if target.by_arm:
        return tuning.LEAST_CHANCE_SEEN, 1.0
    rows, share = len(sample.weight), sample.mean(target.values)
    if target.chance_of is not None:
        rows, share = len(known := known_values(target.values)), float(known.mean())
    bound = tuning.PROPENSITY_CLIP / (math.sqrt(rows) * math.log(rows))
    low, high = (min(bound, side / tuning.RARE_ARM_CLIP_DIVISOR) for side in (share, 1 - share))
    return low, 1 - high
