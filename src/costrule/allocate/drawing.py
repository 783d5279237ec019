"""Draw a list's arms from its chances, so that the drawn list keeps to its total and limits."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from costrule.allocate.allocator import Allocation, Allocator
from costrule.allocate.cut import Cut
from costrule.allocate.people import is_estimated, items_of
from costrule.allocate.programme.small import Bounds
from costrule.allocate.queue import TIE_TOLERANCE
from costrule.allocate.rounding import rounded
from costrule.allocate.tickets import Tickets
from costrule.allocate.upgrades import Ladder
from costrule.base.arrays import Flags, Floats, Integers


@dataclass(frozen=True)
class Waiting:
    """The steps at the very end of a queue, which are served in the order of their tickets."""

    score: float
    spend_ahead: float
    """What all steps with a higher score cost."""
    turn: Floats
    cost: Floats
    may_stop: Flags
    """Whether the queue may stop after a step, though the next has the same ticket."""


@dataclass(frozen=True)
class LastTurn:
    """Where the money runs out among the steps that have this score."""

    score: float
    turn: float
    steps: int
    """How many of the steps with that very ticket are served."""


def is_drawn_in_turn(allocator: Allocator, allocation: Allocation) -> bool:
    """Whether the list is one queue, so that its draw needs no linear programme."""
    mix = allocator.values.mix
    # Were a lottery's arms drawn one by one, dear draws could leave others with no treatment.
    is_a_mix = mix is not None and np.count_nonzero(mix, axis=0).max() > 1
    is_a_queue = isinstance(allocation.stop, Cut) and not allocator.limits.restricts
    return is_a_queue and (allocator.draws_as_earlier or not is_a_mix)


def drawn(
    allocator: Allocator,
    allocation: Allocation,
    bounds: Bounds,
    tickets: Tickets,
    last: LastTurn | None = None,
) -> Floats:
    """Each person's arm, as a rule of 0 and 1.

    A batch of a long list gets the list's `last` turn.
    """
    values, limits = allocator.values, allocator.limits
    if is_drawn_in_turn(allocator, allocation):
        queue = DrawnQueue.of(allocator, allocation, tickets)
        return queue.served(last or last_turn([queue.waiting], float(bounds.high[0])))
    items, item = items_of(
        limits, values.offered, values.benefit, allocator.measured, values.hurdle
    )
    member = np.unique(item, return_index=True)[1]
    chances, estimated = allocation.chances[:, member], is_estimated(limits.priced)
    rule = rounded(
        items, chances, bounds, estimated, tickets.among(member), allocator.draws_as_earlier
    )
    return rule.take(item, axis=1)


@dataclass(frozen=True)
class DrawnQueue:
    ladder: Ladder
    taken: Floats
    """1 for each step that is ahead of those who wait."""
    person: Integers
    step: Integers
    """With `person`, the place of each waiting step."""
    waiting: Waiting

    @classmethod
    def of(cls, allocator: Allocator, allocation: Allocation, tickets: Tickets) -> "DrawnQueue":
        assert isinstance(allocation.stop, Cut)
        ladder = allocator.values.ladder.drawn(tickets)
        taken = np.ceil(allocation.stop.taken(ladder.score))
        costs, last = (
            ladder.increments(allocator.measured[0]),
            ladder.score[taken > 0].min(initial=np.inf),
        )
        person, step = (
            np.nonzero((taken > Cut(last).taken(ladder.score)).T)
            if taken.any()
            else np.empty((2, 0), int)
        )
        turn = tickets.of(person, ladder.turn_ticket)
        order = np.argsort(turn, kind="stable")
        person, step = person[order], step[order]
        taken[step, person] = 0
        may_stop = np.diff(person, append=-1) == 0
        waiting = Waiting(
            float(last), float(np.sum(costs * taken)), turn[order], costs[step, person], may_stop
        )
        return cls(ladder, taken, person, step, waiting)

    def served(self, last: LastTurn) -> Floats:
        count = len(self.person)
        if _are_tied(self.waiting.score, last.score):
            turn = self.waiting.turn
            count = min(int(np.sum(turn < last.turn)) + last.steps, int(np.sum(turn <= last.turn)))
        taken = self.taken.copy()
        taken[self.step[:count], self.person[:count]] = 1
        return self.ladder.rule(taken)


def last_turn(batches: Sequence[Waiting], total: float) -> LastTurn:
    """Serve those at the end of the queue in a random order, until the next would overspend.

    People who share a ticket, as a household does, are served together or not at all.
    """
    score = min(batch.score for batch in batches)
    tied = [batch for batch in batches if _are_tied(batch.score, score)]
    spend = sum(batch.spend_ahead + batch.cost.sum() for batch in batches)
    total += 1e-9 * max(abs(total), *(np.abs(batch.cost).max(initial=0) for batch in batches))
    if not tied or spend <= total:
        return LastTurn(score, math.inf, 0)
    turn = np.concatenate([batch.turn for batch in tied])
    order = np.argsort(turn, kind="stable")
    turn, cost = turn[order], np.concatenate([batch.cost for batch in tied])[order]
    may_stop = np.concatenate([batch.may_stop for batch in tied])[order] | (
        np.diff(turn, append=2) > 0
    )
    fits = spend - cost.sum() + np.cumsum(cost) <= total
    if not (served := int(np.flatnonzero(fits & may_stop).max(initial=-1)) + 1):
        return LastTurn(score, -math.inf, 0)
    return LastTurn(score, turn[served - 1], served - int(np.searchsorted(turn, turn[served - 1])))


def _are_tied(score: float, lowest: float) -> bool:
    return math.isfinite(score) and score - lowest <= TIE_TOLERANCE * lowest
