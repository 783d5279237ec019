"""Each limit's use by the deployed rule, whether it binds, and what one more unit would gain."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from costrule.allocate.limits import Limit
from costrule.allocate.people import items_of
from costrule.allocate.programme.calibrated import Programme
from costrule.allocate.programme.items import Prices
from costrule.artifacts.table import Table
from costrule.base.arrays import Floats
from costrule.config.options import RULE
from costrule.inference.limits.use import use_error
from costrule.inference.splits.split import Decision
from costrule.results.evaluation import Evaluator
from costrule.results.options import Options

_KINDS = {
    "limit": object,
    **dict.fromkeys(("value", "lower", "upper"), float),
    "binds": bool,
    "marginal_gain": float,
    "group": object,
    "at_least": float,
    "at_most": float,
}


def limits_table(options: Options, decisions: Sequence[Decision]) -> Table:
    """`decisions` have the limits' gains at the margin. A rule that is judged has none."""
    people, policy, records = options.evaluator.people.deployed, options.policies[RULE], []
    assert policy is not None
    nothing = [0.0] * (len(people.limits.priced) - 1)
    gains = np.mean([[each.price, *(each.prices or nothing)] for each in decisions], axis=0)
    for limit in people.limits.stated:
        margin = {"binds": False, "marginal_gain": 0.0 if decisions[0].stop else math.nan}
        if isinstance(prices := policy.stop, Prices):
            margin = at_the_margin(limit, policy.allocator(people, None).programme, prices, gains)
        records.append(
            {
                "limit": limit.name,
                **use_of(limit, options.evaluator, options.chances[RULE], options.level),
                **margin,
                "group": limit.group,
                "at_least": limit.low if math.isfinite(limit.low) else math.nan,
                "at_most": limit.high if math.isfinite(limit.high) else math.nan,
            }
        )
    return Table(
        {name: np.array([r[name] for r in records], kind) for name, kind in _KINDS.items()}
    )


def use_of(limit: Limit, evaluator: Evaluator, chances: Floats, level: float) -> dict[str, float]:
    """What these chances use of a limit, in the units of its bounds, with an interval."""
    sample, error = evaluator.sample, use_error(evaluator.studies[0], limit, chances)
    value = sample.mean(np.sum(chances * replace(limit, peers=None).use(evaluator.amounts), axis=0))
    below, above = (error.margin((1 + level) / 2, side) for side in (-1, 1))
    ends = (
        np.array([value, value - below, value + above])
        * len(sample.weight)
        / limit.unit(sample.weight)
    )
    if limit.resource is None:
        ends = np.clip(ends, 0, limit.population or 1)
    return dict(zip(("value", "lower", "upper"), ends.tolist(), strict=True))


def at_the_margin(
    limit: Limit, programme: Programme, prices: Prices, gains: Floats
) -> dict[str, Any]:
    """The gain from loosening it by one person or unit. `gains` are the priced limits' τ.

    Under equal shares, it is the gain from letting this group have one more.
    """
    priced = programme.limits.priced
    if limit.is_never or limit.is_always:
        return _of_a_menu(limit, programme, prices)
    own = np.array([each.name == limit.name for each in priced])
    binds = bool(np.any(prices.first[own]) or np.any(np.abs(prices.among_ties[own]) > 1e-9))
    gain = float(np.abs(gains[own]).sum())
    if limit.peers is not None:
        pairs = zip(priced, gains * own, strict=True)
        gain = float(sum(price * ((each is limit) - each.part) for each, price in pairs))
    return {"binds": binds, "marginal_gain": gain if binds else 0.0}


def _of_a_menu(limit: Limit, programme: Programme, prices: Prices) -> dict[str, Any]:
    """The mean gain among those who would get another arm without it, net of what they displace."""
    limits, nets = programme.limits, []
    for own in (limits, replace(limits, stated=[e for e in limits.stated if e is not limit])):
        items, _ = items_of(
            own, programme.offered, programme.benefit, programme.amounts, programme.hurdle
        )
        nets.append(items.net(prices.first).max(axis=0))
    held = items.mass * (nets[1] - nets[0] > prices.tolerance)
    gain = float(np.average(nets[1] - nets[0], weights=held)) if held.any() else 0.0
    return {"binds": bool(held.any()), "marginal_gain": gain}
