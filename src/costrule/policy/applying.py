"""Apply a saved option to a list: by its saved stop, or within a total."""

from dataclasses import dataclass

import numpy as np

from costrule.allocate.allocator import Allocation, Allocator
from costrule.allocate.cut import Cut
from costrule.allocate.drawing import LastTurn, drawn
from costrule.allocate.people import bounds_of
from costrule.allocate.tickets import Tickets
from costrule.base.arrays import Floats
from costrule.policy.list_limits import check_menus, check_met
from costrule.policy.listed import Listed
from costrule.policy.policy import Policy


@dataclass(frozen=True)
class Total:
    amount: float
    cut: Cut | None = None
    """In a batch of a long list, the cut of the whole list. `amount` is the batch's spend there."""
    last_turn: LastTurn | None = None
    """In a batch that is drawn, where the whole list's money runs out."""


@dataclass(frozen=True)
class Applied:
    """Arrays with two axes have a row for each treatment."""

    chances: Floats
    given: Floats
    """The chances, or with a seed the draw."""
    priority: Floats
    """The higher it is, the earlier a person stands in the queue."""


def spending_policy(listed: Listed) -> Policy:
    option = listed.saved_option.option
    return option.with_a_total or option.policy


def spender(listed: Listed) -> Allocator:
    """The allocator by which this list spends a total."""
    amounts = [expected.values for expected in listed.expected[1:]]
    return spending_policy(listed).allocator(listed.people_with_expected, amounts)


def applied(listed: Listed, tickets: Tickets | None, total: Total | None) -> Applied:
    policy = listed.saved_option.option.policy
    if not len(listed.source):
        nobody = np.zeros(listed.people.shape)
        return Applied(nobody, nobody, np.zeros(0))
    if total is None:
        allocator = policy.allocator(listed.people, None)
        _check_menus(listed, policy)
        allocation = allocator.at(policy.stop)
        given = tickets.drawn(allocation.chances) if tickets else allocation.chances
        return Applied(allocation.chances, given, priority_of(listed, allocator, allocation))
    allocator = spender(listed)
    allocation = spent(listed, allocator, total)
    check_met(listed.saved, allocator, allocation.chances, total.amount)
    given = allocation.chances
    if tickets:
        bounds = bounds_of(allocator.limits, total.amount / len(listed.source))
        given = drawn(allocator, allocation, bounds, tickets, total.last_turn)
    return Applied(allocation.chances, given, priority_of(listed, allocator, allocation))


def spent(
    listed: Listed,
    allocator: Allocator,
    total: Total,
    held_out: float = 0.0,
    taken: Floats | float = 0.0,
) -> Allocation:
    """Allocate within a total. A holdout of the share `held_out` has `taken` some of each limit."""
    if total.cut is not None:
        return allocator.at(total.cut)
    policy = spending_policy(listed)
    _check_menus(listed, policy)
    bounds = bounds_of(allocator.limits, total.amount / len(listed.source))
    taken = np.atleast_1d(taken)[: len(bounds.low)]
    return allocator.within(bounds.less(taken).times(1 / (1 - held_out)), policy.prices is not None)


def priority_of(listed: Listed, allocator: Allocator, allocation: Allocation) -> Floats:
    """Given chances have no order of their own, but may come with a score."""
    if allocator.values.mix is not None and isinstance(allocation.stop, Cut):
        return np.nan_to_num(listed.score)
    return allocator.lead(allocation)


def _check_menus(listed: Listed, policy: Policy) -> None:
    if policy.limits == "kept":
        check_menus(listed.people.limits, np.array(policy.offered), listed.source)
