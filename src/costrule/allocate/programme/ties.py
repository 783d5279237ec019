"""Among the programme's optimal allocations, the one whose chances are the most even.

A solver returns a corner, which might treat all of one region and none of another though they are
tied. This minimises Σ mass · ρ² among the tied arms instead. The dual is piecewise quadratic in one
price θ per limit, so damped Newton steps reach it exactly.
"""

import numpy as np

from costrule.allocate.programme.items import Items, shared_out
from costrule.base.arrays import Flags, Floats

_MOST_STEPS = 200
# As a share of the tied mass.
_CLOSE_ENOUGH = 1e-12


def evening_prices(items: Items, tied: Flags, low: Floats, high: Floats) -> Floats:
    """θ, at which the tied `items` use between `low` and `high` of each limit."""
    from scipy.optimize import nnls

    scales, mass = items.scales[1:], items.mass / items.mass.sum()
    use = np.array([np.broadcast_to(each, items.value.shape) for each in items.use])
    use = use / scales[:, None, None]
    # A bound at each side is two ceilings, each with a price of 0 or more.
    bounds = np.concatenate([high, -low]) / np.tile(scales, 2) / items.mass.sum()
    sides = np.vstack([np.eye(len(use)), -np.eye(len(use))])[np.isfinite(bounds)]
    bounds = bounds[np.isfinite(bounds)]

    def at(prices: Floats) -> tuple[Floats, Floats, float, float]:
        """The rule, the room that it leaves, the dual's value, and how far it is from optimal."""
        rule = shared_out(list(use), tied, prices @ sides)
        room = bounds - sides @ np.tensordot(use, rule * mass)
        dual = float(prices @ room - np.sum(rule**2 * mass) / 2)
        return rule, room, dual, float(np.abs(np.minimum(prices, room)).max(initial=0))

    prices, damping = np.zeros(len(bounds)), 0.01
    rule, room, dual, miss = at(prices)
    for _ in range(_MOST_STEPS):
        if miss <= _CLOSE_ENOUGH:
            break
        curvature = sides @ _curvature(use, rule, mass) @ sides.T + damping * np.eye(len(bounds))
        root = np.linalg.cholesky(curvature)
        step = nnls(root.T, root.T @ prices - np.linalg.solve(root, room), maxiter=10_000)[0]
        tried = at(step)
        if tried[2] < dual or (tried[2] <= dual + 1e-14 and tried[3] < miss):
            prices, (rule, room, dual, miss), damping = step, tried, max(damping / 10, 1e-11)
        elif (damping := damping * 10) > 1e6:  # Only rounding is left.
            break
    return prices @ sides / scales


def _curvature(use: Floats, rule: Floats, mass: Floats) -> Floats:
    """How fast each limit's use falls with each price, as long as the same arms are in play."""
    moving, full = use * (rule > 0), rule.sum(axis=0) >= 1 - 1e-12
    moving -= (rule > 0) * full * moving.sum(1, keepdims=True) / np.maximum((rule > 0).sum(0), 1)
    flat = (moving * np.sqrt(mass)).reshape(len(use), -1)
    return flat @ flat.T
