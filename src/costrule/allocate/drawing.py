"""Draw a list's arms from its chances, so that the drawn list keeps to its total and limits."""

import numpy as np

from costrule.allocate.allocator import Allocation, Allocator
from costrule.allocate.cut import Cut
from costrule.allocate.people import is_estimated, items_of
from costrule.allocate.programme.small import Bounds
from costrule.allocate.rounding import rounded
from costrule.allocate.tickets import Tickets
from costrule.allocate.upgrades import Ladder
from costrule.base.arrays import Floats


def drawn(allocator: Allocator, allocation: Allocation, bounds: Bounds, tickets: Tickets) -> Floats:
    """Each person's arm, as a rule of 0 and 1."""
    values, limits = allocator.values, allocator.limits
    # Were a lottery's arms drawn one by one, dear draws could leave others with no treatment.
    is_a_mix = values.mix is not None and np.count_nonzero(values.mix, axis=0).max() > 1
    is_as_saved = allocator.measured is values.amounts  # An earlier format draws as it always did.
    if isinstance(allocation.stop, Cut) and not limits.restricts and (is_as_saved or not is_a_mix):
        total = float(bounds.high[0])
        return _served(values.ladder, allocation.stop, allocator.measured[0], total, tickets)
    items, item = items_of(
        limits, values.offered, values.benefit, allocator.measured, values.hurdle
    )
    member = np.unique(item, return_index=True)[1]
    chances, estimated = allocation.chances[:, member], is_estimated(limits.priced)
    return rounded(items, chances, bounds, estimated, tickets.among(member)).take(item, axis=1)


def _served(ladder: Ladder, cut: Cut, costs: Floats, total: float, tickets: Tickets) -> Floats:
    """Serve those at the end of the queue in a random order, until the next would overspend.

    People who share a ticket, as a household does, are served together or not at all.
    """
    ladder = ladder.drawn(tickets)
    taken, costs = np.ceil(cut.taken(ladder.score)), ladder.increments(costs)
    total += 1e-9 * max(abs(total), float(np.abs(costs * taken).max(initial=0)))
    if not taken.any() or np.sum(costs * taken) <= total:
        return ladder.rule(taken)
    last = float(ladder.score[taken > 0].min())
    person, step = np.nonzero((taken > Cut(last).taken(ladder.score)).T)
    turn = tickets.of(person, ladder.turn_ticket)
    order = np.argsort(turn, kind="stable")
    person, step = person[order], step[order]
    taken[step, person] = 0
    fits = np.sum(costs * taken) + np.cumsum(costs[step, person]) <= total
    ends_a_turn = (np.diff(turn[order], append=2) > 0) | (np.diff(person, append=-1) == 0)
    served = np.flatnonzero(fits & ends_a_turn).max(initial=-1) + 1
    taken[step[:served], person[:served]] = 1
    return ladder.rule(taken)
