"""From a person's effects to their chances, as SQL: by a cut in the queue, or by limits' prices."""

import itertools
import math
from collections.abc import Mapping, Sequence

from costrule.allocate.floor import FREE, Floor
from costrule.allocate.queue import TIE_TOLERANCE
from costrule.policy.policy import Policy
from costrule.policy.schema import SavedLimits
from costrule.policy.sql.columns import Columns
from costrule.policy.sql.formulas import (
    clipped,
    either,
    flag,
    greatest,
    number,
    total,
    weighted,
)
from costrule.policy.sql.layers import Layers
from costrule.readers.ranges import Range, ranges_in
from costrule.views.scope import GAP

_NEVER, _ZERO = number(-1e300), number(0)


def ratios(
    layers: Layers, policy: Policy, floor: Floor, benefit: Sequence[str], cost: Sequence[str]
) -> dict[int, str]:
    """`Floor.score`, for each arm that is offered."""
    found = {}
    for arm in (arm for arm, offered in enumerate(policy.offered) if offered):
        gain, spend, level = benefit[arm], cost[arm], floor.levels[arm]
        divisor = f"GREATEST({spend}, {number(level)})"
        if floor.soft:
            below = f"{number(level**2)} / ({number(2 * level)} - LEAST({spend}, {number(level)}))"
            divisor = either(f"{spend} < {number(level)}", below, spend)
        ratio = f"{gain} / ({divisor})"
        free = either(f"{gain} = 0 AND {spend} < 0", number(FREE), ratio)
        found[arm] = layers.let(free if floor.soft else ratio)
    return found


def taken(policy: Policy, score: str) -> str:
    """`Cut.taken`."""
    tied = (
        f"ABS({score} - {number(policy.threshold)}) <= {number(TIE_TOLERANCE * policy.threshold)}"
    )
    return either(
        tied, number(policy.boundary_probability), flag(f"{score} > {number(policy.threshold)}")
    )


def _net_of_cost(
    layers: Layers, policy: Policy, benefit: Sequence[str], cost: Sequence[str]
) -> list[str]:
    if not policy.outcome_value:
        return list(benefit)
    pairs = zip(benefit, cost, strict=True)
    return [layers.let(f"{gain} - {number(policy.hurdle)} * {spend}") for gain, spend in pairs]


def by_the_cut(
    layers: Layers, policy: Policy, floor: Floor, benefit: Sequence[str], cost: Sequence[str]
) -> list[str]:
    """`upgrades`, with a layer for each step of the ladder."""
    let, benefit = layers.let, _net_of_cost(layers, policy, benefit, cost)
    ratio = ratios(layers, policy, floor, benefit, cost)

    def best_of(values: Mapping[int, str]) -> tuple[str, str]:
        top = let(greatest(values.values()))
        return top, let(
            f"CASE {' '.join(f'WHEN {own} = {top} THEN {arm}' for arm, own in values.items())} END"
        )

    def of(values: Sequence[str] | Mapping[int, str], arm: str) -> str:
        return let(f"CASE {arm} {' '.join(f'WHEN {k} THEN {values[k]}' for k in ratio)} END")

    if len(ratio) == 1:
        return [taken(policy, ratio[arm]) if arm in ratio else _ZERO for arm in range(len(cost))]
    saving = {
        k: let(either(f"{cost[k]} <= 0 AND {own} > 0", f"-{cost[k]}", _NEVER))
        for k, own in ratio.items()
    }
    most = let(greatest(saving.values()))
    first = {
        k: let(either(f"{most} < 0", own, either(f"{saving[k]} = {most}", benefit[k], _NEVER)))
        for k, own in ratio.items()
    }
    arms = [best_of(first)[1]]
    scores = [of(ratio, arms[0])]
    for _ in range(len(ratio) - 1):
        gain, spend = of(benefit, arms[-1]), of(cost, arms[-1])
        slopes = {
            k: let(
                either(
                    f"{cost[k]} > {spend}",
                    f"({benefit[k]} - {gain}) / NULLIF({cost[k]} - {spend}, 0)",
                    _NEVER,
                )
            )
            for k in ratio
        }
        slope, arm = best_of(slopes)
        arms.append(arm)
        scores.append(let(f"LEAST({slope}, {scores[-1]})"))
    steps = list(itertools.pairwise([*(let(taken(policy, each)) for each in scores), _ZERO]))
    return [
        total(
            either(f"{arm} = {k}", f"{this} - {after}", _ZERO)
            for arm, (this, after) in zip(arms, steps, strict=True)
        )
        for k in range(len(cost))
    ]


def by_prices(
    columns: Columns,
    policy: Policy,
    benefit: Sequence[str],
    amounts: Sequence[Sequence[str]],
    could_get: Sequence[str],
) -> list[str]:
    """`items_of` and `Prices.rule`. `could_get` has a condition for each arm, or none."""
    layers, saved = columns.layers, columns.saved.limits if policy.limits == "kept" else None
    let, prices, arms = layers.let, policy.prices, range(len(benefit))
    assert prices is not None
    unit = saved and saved.assign_by and columns.unit(saved.assign_by)

    def over_unit(function: str, formula: str) -> str:
        return let(
            f"{function}({layers.double(formula)}) OVER (PARTITION BY {unit})" if unit else formula
        )

    uses, barred = _limits(columns, saved, amounts)
    value = [over_unit("AVG", each) for each in _net_of_cost(layers, policy, benefit, amounts[0])]
    use = [[over_unit("AVG", each) for each in own] for own, _ in uses]
    for own, (_, is_amount) in zip(use, uses, strict=True):
        if is_amount and not policy.outcome_value:
            own[:] = [let(either(f"{value[k]} < 0 AND {own[k]} < 0", _ZERO, own[k])) for k in arms]
    for own, condition in zip(barred, could_get, strict=False):
        own.append(f"NOT ({condition})")
    for own, offered in zip(barred[1:], policy.offered, strict=True):
        own += ["1 = 1"] * (not offered)
    closed = [over_unit("MAX", flag(" OR ".join(own))) if own else _ZERO for own in barred]
    charges = [weighted(zip(prices.first, (own[k] for own in use), strict=True)) for k in arms]
    net = [_ZERO, *(f"{value[k]} - {charges[k]}" for k in arms)]
    net = [let(either(f"{shut} > 0", _NEVER, own)) for shut, own in zip(closed, net, strict=True)]
    least = let(f"{greatest([*net, number(-1e299)])} - {number(prices.tolerance)}")
    control, *tied = (f"{own} >= {least}" for own in net)
    wish = [
        let(weighted((-price, own[k]) for price, own in zip(prices.among_ties, use, strict=True)))
        for k in arms
    ]

    def lowered_to(k: int) -> str:
        """Were this arm the last with a chance."""
        among = [f"{tied[other]} AND {wish[other]} >= {wish[k]}" for other in arms]
        sums = total(either(own, wish[other], _ZERO) for other, own in enumerate(among))
        return either(tied[k], f"({sums} - 1) / GREATEST({total(map(flag, among))}, 1)", _NEVER)

    lowered = let(greatest([*map(lowered_to, arms), either(control, _ZERO, _NEVER)]))
    return [either(tied[k], clipped(f"{wish[k]} - {lowered}", 0, 1), _ZERO) for k in arms]


def _limits(
    columns: Columns, saved: SavedLimits | None, amounts: Sequence[Sequence[str]]
) -> tuple[list[tuple[list[str], bool]], list[list[str]]]:
    """Each priced limit's use by arm, and whether that is an amount; and what bars each arm."""
    uses = [(list(amounts[0]), True)]
    barred: list[list[str]] = [[] for _ in range(len(amounts[0]) + 1)]
    if saved is None:
        return uses, barred
    parts = iter(saved.parts)
    for limit, among, groups in zip(
        saved.stated, saved.scope.among, saved.scope.groups, strict=True
    ):
        ranges = ranges_in(limit.among)
        named = [
            _is_within(columns, saved, name, ranges[name], limit.is_a_menu)
            if name in ranges
            else f"{_covered(columns, saved, name, values, limit.is_a_menu)} IS NOT NULL"
            for name, values in among.items()
        ]
        who, resource = " AND ".join(named) or "1 = 1", limit.resource
        if limit.is_a_menu:
            for own, counted in zip(barred, [False, *limit.arms], strict=True):
                own += [f"({who})"] * (counted == (limit.high == 0))
            next(parts)
            continue
        codes = [(key, code) for code, own in enumerate(groups) for key in own[1:]]
        group = (
            columns.level(limit.equal_across, codes, saved.scope.seen.get(limit.equal_across, ()))
            if limit.equal_across
            else ""
        )
        for code, part in zip(range(len(groups) or 1), parts, strict=False):
            counts = flag(who)
            if groups:
                counts = either(
                    f"{who} AND {group} IS NOT NULL",
                    f"{flag(f'{group} = {code}')} - {number(part)}",
                    _ZERO,
                )
            each = [number(1)] * len(amounts[0]) if resource is None else amounts[resource]
            uses.append(
                (
                    [
                        f"{counts} * {own}" if on else _ZERO
                        for own, on in zip(each, limit.arms, strict=True)
                    ],
                    resource is not None,
                )
            )
    return uses, barred


def _is_within(
    columns: Columns, saved: SavedLimits, name: str, within: Range, is_a_menu: bool
) -> str:
    """The condition that a value lies in a range. A missing one is treated as in `_covered`."""
    value = columns.days(name) if within.is_of_dates else columns.number(name)
    if is_a_menu and GAP not in saved.scope.seen.get(name, ()):
        value = columns.required(name, value)
    value = f"FLOOR({value})" if within.is_of_dates else value
    ends = ((">=", within.low), ("<=", within.high))
    holds = " AND ".join(
        f"{value} {sign} {number(end)}" for sign, end in ends if math.isfinite(end)
    )
    return f"COALESCE({holds or f'{value} IS NOT NULL'}, FALSE)"


def _covered(
    columns: Columns, saved: SavedLimits, name: str, values: Sequence[str], is_a_menu: bool
) -> str:
    """A value that is null for those whom a limit does not cover.

    `predict` warns of a value that the study lacked, since it may be a misspelling, and of a
    missing one. A query cannot warn, so under a never or an always it fails, unless the study had
    missing values there too.
    """
    seen, codes = saved.scope.seen.get(name, ()), [(value, 1) for value in values]
    return columns.level(
        name,
        codes,
        seen,
        refuses=is_a_menu and any(seen),
        refuses_gaps=is_a_menu and GAP not in seen,
    )
