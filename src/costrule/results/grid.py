"""The budgets at which the curve is worked out."""

import math
from collections.abc import Sequence

import numpy as np

from costrule.inference.splits.decision import decide
from costrule.inference.splits.evaluation import share_and_spend
from costrule.inference.splits.split import Split
from costrule.results import tuning


def budget_grid(
    splits: Sequence[Split], alpha: float, confidence: float | None, own: float
) -> list[float]:
    """Round numbers, from the cheapest rule's spend to where the budget stops binding.

    None lies so near the user's `own` budget that the two would read as one.
    """
    start = float(np.mean([split.budget(0, alpha).committed + split.saving for split in splits]))
    limits = splits[0].study.limits
    if limits:  # A floor costs something. With no room, the least is spent.
        cheapest = [
            decide(split, split.budget(start, alpha), confidence, False) for split in splits
        ]
        start = max(start, share_and_spend(splits, cheapest)["expected_cost"])
    unlimited = [decide(split, split.budget(math.inf, alpha), refit=False) for split in splits]
    end = max(
        share_and_spend([s], [d])["expected_cost"] for s, d in zip(splits, unlimited, strict=True)
    )
    if end <= start:  # Nobody gains, or it costs nothing: show a range over which that stays so.
        study = splits[0].study
        end = start + (study.sample.means(np.abs(study.cost.effect)).max() or 1.0)
    step = (end - start) / 20
    # A careful rule, and the paper's, can bind beyond the estimated spend.
    for _ in range(100 if confidence or not splits[0].cuts_at_the_estimate else 0):
        if not any(decide(s, s.budget(end, alpha), confidence).binds for s in splits):
            break
        end, step = end + step, step * 1.2
    least = tuning.LEAST_LIMITED_CURVE_POINTS if limits else tuning.LEAST_CURVE_POINTS
    widest = (end - start) / least
    unit = 10.0 ** math.floor(math.log10(widest))
    step = unit * max(size for size in (1, 2, 2.5, 5) if size * unit <= widest * (1 + 1e-9))
    first, last = math.ceil(start / step - 1e-9), math.ceil(end / step + 1e-9)
    points = [float(f"{index * step:.12g}") + 0.0 for index in range(first, last + 1)]
    return [point for point in points if abs(point - own) > step / 4 or point == points[-1]]
