"""Which limits cannot be met together, and how far one of them would have to move."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from costrule.allocate import tuning
from costrule.allocate.limits import Limit, Limits
from costrule.allocate.programme.items import Items
from costrule.allocate.programme.large import Solver
from costrule.allocate.programme.small import Bounds
from costrule.base.arrays import Flags, Floats


def conflict(
    limits: Limits,
    offered: Flags,
    amounts: Sequence[Floats],
    room: float,
    offsets: Sequence[float] | None = None,
) -> dict[str, float | None]:
    """A set of limits of which any one could be spared, or nothing if all can be met.

    Each has the nearest value at which it could be met with the others of the set, in the units of
    its bounds. Equal shares have none. `offsets` has what to add to the use of the budget and of
    each stated limit, as sums. A limit whose resource is not among `amounts` is passed over.
    """
    every = [replace(limits.priced[0], high=room), *limits.stated]
    known = [(each.resource is None or each.resource < len(amounts)) for each in every]
    rows: list[Limit] = [each for each, own in zip(every, known, strict=True) if own]
    if not rows:
        return {}
    added = np.array(offsets or [0.0] * len(every))[known]
    people = len(limits.weight)
    allowed = np.broadcast_to(np.append(True, offered)[:, None], (limits.arms, people))
    if limits.possible is not None:
        allowed = allowed & limits.possible
        allowed[0] |= ~allowed.any(axis=0)
    nothing = np.zeros((limits.arms - 1, people))
    items = Items(nothing, [each.use(amounts) for each in rows], limits.weight, allowed)
    solver = Solver([(items if limits.unit is None else items.merged(limits.unit)).distinct()[0]])
    low, high = np.array([each.bounds(limits.weight) for each in rows]).T - added
    names, slack = np.array([each.name for each in rows]), 1e-9 * people * items.scales[1:]

    def beyond(kept: Sequence[str], first: str = "") -> Floats:
        """By how much each is broken at least, where `first` gives way before the others do."""
        on = np.isin(names, kept)
        ends = np.where(on, low, -np.inf), np.where(on, high, np.inf)
        fine = np.where((names == first) | (not first), 1.0, tuning.FINE_FOR_AN_AMOUNT)
        used = solver.use(Bounds(*ends, fine))
        excess = used - np.clip(used, *ends)
        return np.where(np.abs(excess) > slack, excess, 0.0)

    needed = list(dict.fromkeys(names.tolist()))
    if not beyond(needed).any():
        return {}
    for name in needed[::-1]:
        if beyond(others := [each for each in needed if each != name]).any():
            needed = others
    found: dict[str, float | None] = {}
    for name in needed:
        limit = rows[index := int(np.argmax(names == name))]
        excess = beyond(needed, name)[index] / limit.unit(limits.weight)
        nearest = excess + (limit.high if excess > 0 else limit.low)
        found[name] = float(nearest) if limit.peers is None else None
    return found
