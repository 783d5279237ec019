"""The rules to compare with (step 3)."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from costrule.allocate.floor import exact_floor
from costrule.allocate.priority import Following
from costrule.allocate.upgrades import upgrades
from costrule.base.arrays import Flags, Floats

Kind = Literal["fixed", "random", "observed", "learned"]


@dataclass(frozen=True)
class Variant:
    offered: Sequence[bool]
    """For each treatment, whether this rule may give it."""
    keeps_limits: bool = True
    following: Following | None = None
    """For a ranking of the user's, how it turns a priority into values."""


@dataclass(frozen=True)
class Reference:
    """ρ^R. Its kind (the paper's FR, RD or TP) says how the rule depends on the data."""

    kind: Kind
    rule: Floats
    variant: Variant | None = None
    """For a learned rule, how it differs from the rule itself."""
    optimism: float = 0.0
    """How much its estimated gain is overstated, because its arms were chosen on these rows."""
    prices: Sequence[float] = ()
    """For a lottery that further limits shape: the budget's τ, and then theirs."""
    priority: Floats | None = None
    """For a ranking of the user's, each person's priority."""


def lottery(
    benefit: Floats, extra_cost: Floats, room: Floats, offered: Flags, hurdle: float = 0.0
) -> Floats:
    """ρ^RD: each arm's share in a lottery within the budget (step 3b). A column is a problem.

    With one arm to give it is the paper's min{1, (κ − αφ) / E[ΔC]}. With several it is the best
    lottery. Where none keeps to the budget, it is the cheapest. With a `hurdle`, it buys only what
    is worth its cost.
    """
    if offered.sum() == 1 and not hurdle:
        benefit = np.ones(benefit.shape)
    ladder = upgrades(benefit, extra_cost, exact_floor(extra_cost), offered, hurdle)
    costs = ladder.increments(extra_cost)
    left = room - np.cumsum(costs, axis=0) + costs
    taken = np.clip(np.divide(left, costs, out=np.ones(costs.shape), where=costs > 0), 0, 1)
    return ladder.rule(taken * (ladder.score > 0))


def lottery_margin(shares: Floats, offered: Flags) -> Floats | None:
    """The change of arms that one more unit of budget would buy. None if it would buy nothing."""
    if offered.sum() == 1:
        return offered.astype(float) if shares.sum() < 1 else None
    mixed = np.flatnonzero((shares > 0) & (shares < 1))
    if not len(mixed):
        return None
    margin = np.zeros(len(shares))
    margin[mixed] = (1, -1)[: len(mixed)]
    return margin
