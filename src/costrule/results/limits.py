"""Each limit's use by the deployed rule, whether it binds, and what one more unit would gain."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from costrule.allocate.limits import Limit
from costrule.allocate.people import items_of
from costrule.allocate.programme.calibrated import Programme
from costrule.allocate.programme.items import Prices
from costrule.base.arrays import Floats
from costrule.inference.errors.spend import SpendError
from costrule.inference.limits.use import use_error
from costrule.scores.study import Study


def use_of(
    limit: Limit, studies: Sequence[Study], rules: Sequence[Floats], deployed: Floats, level: float
) -> dict[str, float]:
    """In the units of its bounds. People are counted under the rule that is deployed.

    That rule has seen these people's costs, so a resource is measured on the cross-fitted `rules`.
    """
    sample, numbers = studies[0].sample, []
    pairs = [(studies[0], deployed)] if limit.resource is None else zip(studies, rules, strict=True)
    for study, rule in pairs:
        error, shift = use_error(study, limit, rule, deployed), 0.0
        if limit.resource is not None:
            modelled = replace(limit, peers=None).use([each.effect for each in study.amounts])
            shift = sample.mean(np.sum((deployed - rule) * modelled, axis=0))
        value = sample.mean(limit.who * study.amount(limit, rule))
        numbers.append([value, shift, error.std_error**2, error.skew])
    value, shift, variance, skew = np.mean(numbers, axis=0).tolist()
    below, above = (
        SpendError(sample, variance**0.5, skew).margin((1 + level) / 2, s) for s in (-1, 1)
    )
    ends = np.array([value, value + min(shift, 0) - below, value + max(shift, 0) + above])
    ends *= len(sample.weight) / limit.unit(sample.weight)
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
