"""Draw a list's arms so that every limit stays where its chances put it, to one person or unit."""

from dataclasses import replace

import numpy as np

from costrule.allocate.programme.highs import whole_number_optimum
from costrule.allocate.programme.items import Items
from costrule.allocate.programme.large import Solver
from costrule.allocate.programme.small import Bounds
from costrule.allocate.tickets import Tickets
from costrule.base.arrays import Floats, Integers

# What breaking a bound by a typical person costs, where whole people cannot meet them all.
_OVER_AN_AMOUNT, _BEYOND_ONE_ITEM, _OVER_A_CEILING, _UNDER_A_FLOOR = 1e7, 1e5, 1e3, 10.0


def rounded(
    items: Items,
    rule: Floats,
    bounds: Bounds,
    is_amount: np.ndarray,
    tickets: Tickets,
    in_the_lists_order: bool = False,
) -> Floats:
    """Draw each item's arm from its chances under `rule`.

    Taking the arm with the largest log chance plus Gumbel noise is a plain draw. Maximising their
    sum, with each limit's use held, is the same draw with its imbalance taken out. It leaves about
    one item per limit undecided, and those are settled in whole numbers. Their tickets decide among
    equals, unless `in_the_lists_order` asks for the way of an earlier format.
    """
    rule, open_ = rule.copy(), _undecided(rule)
    if len(open_):
        chances = np.vstack([1 - rule[:, open_].sum(axis=0), rule[:, open_]])
        drawn = np.array([tickets.of(open_, f"arm{arm}") for arm in range(len(chances))])
        luck = np.log(np.maximum(chances, 1e-12)) - np.log(
            -np.log(np.clip(drawn, 1e-300, 1 - 1e-16))
        )
        own = items.take(open_)
        by_arm = [np.broadcast_to(each[:, None], own.value.shape) for each in np.eye(len(rule))]
        value = (luck[1:] - luck[0]) / own.mass
        own = Items(value, [*own.use, *by_arm], own.mass, chances > 1e-9)
        used = own.used(chances[1:])
        rule[:, open_] = Solver([own]).solve([Bounds(used, used, np.full(len(used), 1e6))])[0].rule
    if len(left := _undecided(rule)):
        left = left if in_the_lists_order else left[np.argsort(tickets.of(left))]
        possible = np.vstack([1 - rule[:, left].sum(axis=0), rule[:, left]]) > 1e-9
        rule[:, left] = 0
        used = items.used(rule)
        rest = replace(bounds, low=bounds.low - used, high=bounds.high - used)
        rule[:, left] = _in_whole_numbers(
            replace(items.take(left), allowed=possible), rest, is_amount, items.scales
        )
    return rule


def _undecided(rule: Floats) -> Integers:
    return np.flatnonzero((rule % 1).any(axis=0))


def _in_whole_numbers(
    items: Items, bounds: Bounds, is_amount: np.ndarray, scales: Floats
) -> Floats:
    shape, sizes = items.allowed.shape, np.where(is_amount, scales[1:], 1.0)
    value, *use = (
        np.vstack(
            [np.zeros(len(items)), np.broadcast_to(each, items.value.shape) * items.mass]
        ).ravel()
        for each in (items.value, *items.use)
    )
    one, ones = np.eye(len(use)), np.ones(len(use))
    over = np.where(
        is_amount,
        _OVER_AN_AMOUNT,
        np.where(bounds.low == bounds.high, _UNDER_A_FLOOR, _OVER_A_CEILING),
    )
    # Each bound can be missed in two steps: by less than an item, and then by more.
    costs = [over, _UNDER_A_FLOOR * ones, over + _BEYOND_ONE_ITEM, _BEYOND_ONE_ITEM * ones]
    most = np.repeat([0.999 * items.mass.max(), np.inf], 2 * len(use))
    matrix = np.hstack([np.array(use) / sizes[:, None], -one, one, -one, one])
    each_once = np.hstack([np.tile(np.eye(shape[1]), shape[0]), np.zeros((shape[1], len(most)))])
    found = whole_number_optimum(
        np.concatenate([-value / (np.abs(value).sum() or 1.0), *costs]),
        np.append(items.allowed.ravel(), most),
        len(value),
        np.vstack([matrix, each_once]),
        np.append(bounds.low / sizes, np.ones(shape[1])),
        np.append(bounds.high / sizes, np.ones(shape[1])),
    )
    return found[: len(value)].reshape(shape)[1:].round() + 0.0
