"""Give a share of a list its arms at random, so that next year's outcomes are a trial."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from costrule.allocate.cut import Steps, cut_for
from costrule.allocate.limits import Limits
from costrule.allocate.people import bounds_of, is_estimated, items_of
from costrule.allocate.rounding import rounded
from costrule.allocate.tickets import Tickets
from costrule.base.arrays import Flags, Floats
from costrule.base.errors import InputError, listing
from costrule.policy import tuning
from costrule.policy.applying import (
    Applied,
    Total,
    applied,
    priority_of,
    spender,
    spent,
)
from costrule.policy.list_limits import is_within
from costrule.policy.listed import Listed


@dataclass(frozen=True)
class Holdout:
    """What is asked for."""

    share: float
    part: "BatchPart | None" = None


@dataclass(frozen=True)
class BatchPart:
    """What the whole of a long list settles for one of its batches."""

    thinning: float
    total: Total
    """The batch's spend with the holdout, and the cut for those who are not held out."""


@dataclass(frozen=True)
class Held:
    """What a holdout comes to. Those of a long list's batches add up to the list's."""

    rows: int
    held_out: int
    gain_lost: float
    """In all, against the same list without a holdout."""
    variance: float
    """Of the total gain that next year's check would estimate."""
    is_even: bool
    """Whether every arm has the same chance in it. Money or a cap may keep them below that."""

    def __add__(self, other: "Held") -> "Held":
        sums = ("rows", "held_out", "gain_lost", "variance")
        return replace(self, **{name: getattr(self, name) + getattr(other, name) for name in sums})

    @property
    def detectable(self) -> float:
        """The gain per person that the check would show with 80% power. NaN if unknown."""
        return tuning.DETECTABLE * math.sqrt(self.variance) / self.rows


def thinning(used: Floats, ceilings: Floats) -> float:
    """By how much its chances of treatment shrink, so that it takes too much of no ceiling."""
    most = tuning.MOST_FOR_A_HOLDOUT * np.maximum(ceilings, 0)
    return float(np.min(most[used > most] / used[used > most], initial=1.0))


def in_batches(
    share: float, total: float, at_even_chances: Floats, batches: Sequence[Steps]
) -> list[Holdout]:
    """Each batch's part in a holdout. `at_even_chances` has what each would cost at those."""
    used = share * at_even_chances
    thinned = thinning(used.sum(keepdims=True), np.array([total]))
    cut = cut_for((total - thinned * used.sum()) / (1 - share), batches)
    totals = thinned * used + (1 - share) * np.array([batch.spend_at(cut) for batch in batches])
    return [Holdout(share, BatchPart(thinned, Total(amount, cut))) for amount in totals.tolist()]


def _limits(listed: Listed) -> Limits:
    """Whatever the option, a holdout keeps to the limits, and gives nobody a barred arm."""
    people, models = listed.people, listed.saved.models
    if models and models.could_get and people.could_get is None:
        raise InputError(
            "A holdout must know who is eligible for each arm, since not everybody in the study "
            "was.\nAdd these columns to the list: "
            f"{listing(models.codings, most=20)}."
        )
    return replace(people.limits, possible=people.could_get)


def with_holdout(
    listed: Listed, asked: Holdout, tickets: Tickets, total: Total
) -> tuple[Applied, Flags, Held]:
    """The list with a holdout, who is in it, and what it comes to.

    Everybody's chances are those of the whole draw. The arms are drawn from them so as to keep to
    the total and the limits, and then the holdout from who got which arm.
    """
    allocator, limits, share = spender(listed), _limits(listed), asked.share
    amounts, plain = allocator.measured, applied(listed, None, total).chances
    total = asked.part.total if asked.part else total
    offered = np.array(listed.saved.all_offered)
    items, item = items_of(limits, offered, np.ones(plain.shape), amounts, 0.0)
    bounds = bounds_of(limits, total.amount / len(item))
    even = (items.allowed / items.allowed.sum(axis=0))[1:]
    sure, free = even * ~items.allowed[0], even * items.allowed[0]
    ceilings = np.where([limit.peers is None for limit in limits.priced], bounds.high, np.inf)
    thinned = asked.part.thinning if asked.part else thinning(share * items.used(free), ceilings)
    fits = partial(is_within, limits, amounts=amounts, total=total.amount)
    for _ in range(tuning.HOLDOUT_HALVINGS):  # A floor may need more than the holdout leaves.
        at_random = (sure + thinned * free).take(item, axis=1)
        others = spent(listed, allocator, total, share, share * limits.used(at_random, amounts))
        chances = (1 - share) * others.chances + share * at_random
        if not limits.restricts or fits(chances) or not fits(plain):
            break
        thinned /= 2
    else:
        raise InputError(
            f"The total and the limits leave no room for a holdout of {share:g}.\n"
            "Hold out a smaller share, raise the total, or ease a floor."
        )

    member = np.unique(item, return_index=True)[1]
    tickets = tickets.among(member)
    estimated, as_earlier = is_estimated(limits.priced), allocator.draws_as_earlier
    given = rounded(items, chances[:, member], bounds, estimated, tickets, as_earlier)[:, item]
    own_chance, as_random = (_of_own_arm(each, given) for each in (chances, at_random))
    held_out = tickets.of(np.arange(len(member)), "holdout")[item] * own_chance < share * as_random
    lost = float(np.sum((plain - chances) * listed.expected[0].values))
    noise = math.nan if listed.saved.noise is None else listed.saved.noise
    variance = noise**2 * _squared_weights(others.chances, chances)
    held = Held(len(item), int(held_out.sum()), lost, variance, thinned == 1)
    return Applied(chances, given, priority_of(listed, allocator, others)), held_out, held


def _of_own_arm(chances: Floats, given: Floats) -> Floats:
    return np.sum(chances * given, axis=0) + (1 - chances.sum(axis=0)) * (1 - given.sum(axis=0))


def _squared_weights(followed: Floats, chances: Floats) -> float:
    """Their expected sum, in an estimate by inverse weights of the gain over nobody."""
    weights = np.vstack([followed.sum(axis=0), followed]) ** 2
    chance = np.vstack([1 - chances.sum(axis=0), chances])
    return float(np.sum(weights[chance > 1e-9] / chance[chance > 1e-9]))
