"""Give a share of a list its arms at random, so that next year's outcomes are a trial."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from costrule.allocate.limits import Limits
from costrule.allocate.people import bounds_of, is_estimated, items_of
from costrule.allocate.programme.items import total_use
from costrule.allocate.rounding import rounded
from costrule.allocate.tickets import Tickets
from costrule.base.arrays import Flags, Floats, Integers
from costrule.base.errors import InputError
from costrule.policy import tuning
from costrule.policy.applied import Applied
from costrule.policy.limited import LimitedList
from costrule.policy.total import Steps, parts_of


@dataclass(frozen=True)
class Holdout:
    """What is asked for."""

    share: float
    settled: tuple[float, float] | None = None
    """In a batch of a long list: the holdout's `thinning`, and the total of the batch with it."""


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
    share: float, total: float, offered: Sequence[bool], batches: Sequence[Steps]
) -> tuple[list[Holdout], float]:
    """Each batch's part in the holdout of a list with one queue, and the cut for the others."""
    used = share * np.array([each.arm_costs @ offered for each in batches]) / (1 + sum(offered))
    thinned = thinning(used.sum(keepdims=True), np.array([total]))
    parts, cut = parts_of((total - thinned * used.sum()) / (1 - share), batches)
    totals = thinned * used + (1 - share) * np.array(parts)
    return [Holdout(share, (thinned, own)) for own in totals.tolist()], cut


def with_holdout(
    rule: Mapping[str, Any],
    asked: Holdout,
    plain: Applied,
    limited: LimitedList | None,
    tickets: Tickets,
    total: float,
    apply: Callable[[float, Floats], Applied],
) -> tuple[Applied, Flags, Held]:
    """`plain` is the list without it. `apply` allocates the others, given what each limit has left.

    Everybody's chances are those of the whole draw. The arms are drawn from them so as to keep to
    the total and the limits, and then the holdout from who got which arm.
    """
    (arms, people), share = plain.chances.shape, asked.share
    total = asked.settled[1] if asked.settled else total
    limits = limited.limits if limited else Limits([], np.ones(people), arms + 1)
    limits, offered = replace(limits, possible=plain.could_get), np.array(rule["all_offered"])
    amounts = [plain.expected["extra_cost"], *plain.resources]
    items, item = items_of(limits, offered, np.ones((arms, people)), amounts, 0.0)
    bounds = bounds_of(limits, total / people)
    even = (items.allowed / items.allowed.sum(axis=0))[1:]
    sure, free = even * ~items.allowed[0], even * items.allowed[0]
    ceilings = np.where([each.peers is None for each in limits.priced], bounds.high, np.inf)
    thinned = asked.settled[0] if asked.settled else thinning(share * items.used(free), ceilings)

    def fits(chances: Floats) -> bool:
        spend = float(np.sum(chances * amounts[0]))
        return spend <= total + 1e-7 * abs(spend) and not limits.broken(chances, amounts)

    for _ in range(tuning.HOLDOUT_HALVINGS):  # A floor may need more than the holdout leaves.
        at_random = (sure + thinned * free).take(item, axis=1)
        taken = share * total_use([each.use(amounts) for each in limits.priced], at_random)
        others = apply((total - taken[0]) / (1 - share), np.append(share, taken[1:]))
        chances = (1 - share) * others.chances + share * at_random
        if not limited or fits(chances) or not fits(plain.chances):
            break
        thinned /= 2
    else:
        raise InputError(
            f"The total and the limits leave no room for a holdout of {share:g}.\n"
            "Hold out a smaller share, raise the total, or ease a floor."
        )
    member = np.unique(item, return_index=True)[1]
    tickets = (limited and limited.tickets(tickets)) or tickets

    def of(some: Integers, purpose: str) -> Floats:
        return tickets.of(member[some], purpose)

    given = rounded(items, chances[:, member], bounds, is_estimated(limits.priced), of)[:, item]
    own_chance, as_random = (_of_own_arm(each, given) for each in (chances, at_random))
    held_out = of(np.arange(len(member)), "holdout")[item] * own_chance < share * as_random
    lost = float(np.sum((plain.chances - chances) * plain.expected["gain"]))
    variance = rule.get("noise", math.nan) ** 2 * _squared_weights(others.chances, chances)
    held = Held(people, int(held_out.sum()), lost, variance, thinned == 1)
    return replace(others, chances=chances, given=given), held_out, held


def _of_own_arm(chances: Floats, given: Floats) -> Floats:
    return np.sum(chances * given, axis=0) + (1 - chances.sum(axis=0)) * (1 - given.sum(axis=0))


def _squared_weights(followed: Floats, chances: Floats) -> float:
    """Their expected sum, in an estimate by inverse weights of the gain over nobody."""
    weights = np.vstack([followed.sum(axis=0), followed]) ** 2
    chance = np.vstack([1 - chances.sum(axis=0), chances])
    return float(np.sum(weights[chance > 1e-9] / chance[chance > 1e-9]))
