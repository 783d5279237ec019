"""People under limits, as the items of a linear programme."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from costrule.allocate import tuning
from costrule.allocate.limits import Limit, Limits
from costrule.allocate.programme.items import Items
from costrule.allocate.programme.small import Bounds
from costrule.base.arrays import Flags, Floats, Integers


def items_of(
    limits: Limits, offered: Flags, benefit: Floats, amounts: Sequence[Floats], hurdle: float
) -> tuple[Items, Integers]:
    """With each person's item. `amounts` has the extra cost, and then each further resource.

    Without a `hurdle`, nobody is harmed in order to save: such a saving counts as 0.
    """
    allowed = limits.allowed & np.append(True, offered)[:, None]
    value = benefit - hurdle * amounts[0] if hurdle else benefit
    items = Items(value, [each.use(amounts) for each in limits.priced], limits.weight, allowed)
    if limits.unit is not None:
        items = items.merged(limits.unit)
    items.allowed[0] |= ~items.allowed.any(axis=0)  # Limits in conflict are refused elsewhere.
    if not hurdle:
        use = [
            own if each.resource is None else np.where(items.value < 0, np.maximum(own, 0), own)
            for each, own in zip(limits.priced, items.use, strict=True)
        ]
        items = replace(items, use=use)
    return items, np.arange(len(items)) if limits.unit is None else limits.unit


def is_estimated(limits: Sequence[Limit]) -> Flags:
    """Whether a limit's use is estimated, as a cost is, and not counted."""
    return np.array([each.resource is not None for each in limits])


def bounds_of(limits: Limits, room: float) -> Bounds:
    fine = np.where(is_estimated(limits.priced), tuning.FINE_FOR_AN_AMOUNT, tuning.FINE_FOR_A_COUNT)
    return Bounds(*limits.bounds(room), fine)
