"""Where to cut the queue so that the one-step spend equals the budget (step 2c)."""

from dataclasses import dataclass

import numpy as np

from costrule.base.arrays import Floats
from costrule.inference.steps.step2b_ranking import Ranking
from costrule.scores.study import Budget


@dataclass(frozen=True)
class Calibrated:
    share: float
    """The place in the queue. 1 where the budget leaves everybody in."""
    k: float
    """k_n: the modelled spend at the cut, plus αφ."""


def nearest_root(
    knots: Floats, values: Floats, level: float, near: float, rising: bool = False
) -> float | None:
    """Of all points where a piecewise linear function equals `level`, the one nearest `near`."""
    under, over = values <= level, values >= level
    pieces = np.flatnonzero((under[:-1] & over[1:]) | (over[:-1] & under[1:]))
    if rising:
        pieces = pieces[values[pieces + 1] >= values[pieces]]
    if not len(pieces):
        return None
    left, right = knots[pieces], knots[pieces + 1]
    rise = values[pieces + 1] - values[pieces]
    roots = np.clip(near, left, right)  # A flat piece is a root throughout.
    sloped = rise != 0
    roots[sloped] = (
        left[sloped] + (right - left)[sloped] * (level - values[pieces][sloped]) / rise[sloped]
    )
    return float(roots[np.argmin(np.abs(roots - near))])


def strict_cut(ranking: Ranking, budget: Budget) -> Calibrated:
    """k_n whenever treating all who benefit would overspend, by the one-step estimate.

    Those who save come first, so the spend may fall before it rises. Where it never falls to the
    budget, the cut is the cheapest.
    """
    cuts, spend, room = ranking.queue.cuts, ranking.spend_of_rule, budget.room
    if spend[-1] <= room:
        return Calibrated(1.0, budget.limit)
    modelled, root = ranking.modelled_spend, None
    if room > 0 or ranking.cheapest > 0:  # Otherwise only noise could pay for anybody.
        near = nearest_root(cuts, modelled, room, 1.0, rising=True)
        if near is None:
            near = 1.0 if modelled[-1] <= room else ranking.cheapest
        root = nearest_root(cuts, spend, room, near, rising=True)
    if root is None:
        ends = np.array([0.0, ranking.cheapest, 1.0])
        root = float(ends[np.interp(ends, cuts, spend).argmin()])
    return Calibrated(root, float(np.interp(root, cuts, modelled)) + budget.committed)
