"""Give a share of a list its arms at random, so that next year's outcomes are a trial."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from costrule.base.arrays import Flags, Floats, Integers
from costrule.estimator.limits.people import bounds_of, is_estimated, items_of
from costrule.estimator.programme.items import total_use
from costrule.estimator.terms import Limits
from costrule.rule import tuning
from costrule.rule.applied import Applied
from costrule.rule.draws import Tickets
from costrule.rule.limited import LimitedList
from costrule.rule.rounding import rounded


@dataclass(frozen=True)
class Holdout:
    share: float
    held_out: Flags
    gain_lost: float
    """In all, against the same list without a holdout."""
    detectable: float
    """The gain per person that next year's check would show with 80% power. NaN if unknown."""
    is_even: bool
    """Whether every arm has the same chance in it. Money or a cap may keep them below that."""


def with_holdout(
    rule: Mapping[str, Any],
    share: float,
    plain: Applied,
    limited: LimitedList | None,
    tickets: Tickets,
    total: float,
    apply: Callable[[float, Floats], Applied],
) -> tuple[Applied, Holdout]:
    """`plain` is the list without it. `apply` allocates the others, given what each limit has left.

    Everybody's chances are those of the whole draw. The arms are drawn from them so as to keep to
    the total and the limits, and then the holdout from who got which arm.
    """
    arms, people = plain.chances.shape
    limits = limited.limits if limited else Limits([], np.ones(people), arms + 1)
    limits, offered = replace(limits, possible=plain.could_get), np.array(rule["all_offered"])
    amounts = [plain.expected["extra_cost"], *plain.resources]
    items, item = items_of(limits, offered, np.ones((arms, people)), amounts, 0.0)
    bounds, even = (
        bounds_of(limits, total / people),
        (items.allowed / items.allowed.sum(axis=0))[1:],
    )
    # Those who may be denied get less than even chances if the holdout would take too much.
    sure, free = even * ~items.allowed[0], even * items.allowed[0]
    used, ceilings = (
        share * items.used(free),
        np.array([each.peers is None for each in limits.priced]),
    )
    most = tuning.MOST_FOR_A_HOLDOUT * np.maximum(bounds.high, 0)
    scale = (
        float(np.min(most[over] / used[over])) if (over := ceilings & (used > most)).any() else 1.0
    )
    at_random = (sure + scale * free).take(item, axis=1)
    taken = share * total_use([each.use(amounts) for each in limits.priced], at_random)
    others = apply((total - taken[0]) / (1 - share), np.append(share, taken[1:]))
    chances = (1 - share) * others.chances + share * at_random
    member, tickets = (
        np.unique(item, return_index=True)[1],
        (limited and limited.tickets(tickets)) or tickets,
    )

    def of(some: Integers, purpose: str) -> Floats:
        return tickets.of(member[some], purpose)

    given = rounded(items, chances[:, member], bounds, is_estimated(limits.priced), of)[:, item]
    own_chance, as_random = (_of_own_arm(each, given) for each in (chances, at_random))
    held_out = of(np.arange(len(member)), "holdout")[item] * own_chance < share * as_random
    lost = float(np.sum((plain.chances - chances) * plain.expected["gain"]))
    found = Holdout(share, held_out, lost, _detectable(rule, others.chances, chances), scale == 1)
    return replace(others, chances=chances, given=given), found


def _of_own_arm(chances: Floats, given: Floats) -> Floats:
    return np.sum(chances * given, axis=0) + (1 - chances.sum(axis=0)) * (1 - given.sum(axis=0))


def _detectable(rule: Mapping[str, Any], followed: Floats, chances: Floats) -> float:
    """If the outcome is as noisy as it was in the study, and people are independent."""
    weights = np.vstack([followed.sum(axis=0), followed]) ** 2
    chance = np.vstack([1 - chances.sum(axis=0), chances])
    variance = np.sum(weights[chance > 1e-9] / chance[chance > 1e-9]) / chances.shape[1] ** 2
    return tuning.DETECTABLE * rule.get("noise", math.nan) * math.sqrt(variance)
