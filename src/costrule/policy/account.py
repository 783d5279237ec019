"""What a scored list adds up to."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from costrule.base.arrays import Floats
from costrule.expected.promise import Account, Point
from costrule.policy import tuning

_TOTALS = {"spend": "extra_cost", "gain": "gain"}


def per_treated_at(heads: Sequence[Point], threshold: float) -> Account | None:
    """The account of the head of the study's queue that ends at this gain per cost.

    Among ties, it is that of the largest such head, of which the list's people are a random part.
    """
    points = list({point["threshold"]: point for point in heads}.values())[::-1]
    if not points:
        return None
    places = [point["threshold"] for point in points]

    def between(rows: list[list[float]]) -> list[float]:
        return [float(np.interp(threshold, places, column)) for column in np.transpose(rows)]

    return Account(
        gain=between([point["gain"] for point in points]),
        extra_cost=between([point["extra_cost"] for point in points]),
    )


def per_treated_under_limits(
    rule: Mapping[str, Any], price: float, treated: float
) -> Account | None:
    """Limits choose people who are no head of the queue, so the option's account comes first."""
    if not rule["account"]:
        return per_treated_at(rule["heads"], price)
    account = for_its_share(rule["account"], rule, treated)
    offset, *margins = account["extra_cost"]  # The total is spent by the expected costs alone.
    return {**account, "extra_cost": [0.0, *(margin + abs(offset) for margin in margins)]}


def for_its_share(account: Account, rule: Mapping[str, Any], treated: float) -> Account:
    """Its margins grow where a smaller share is treated, as those of a mean over fewer do."""
    growth = math.sqrt(max(rule["promise"]["treated_share"] / (treated or 1.0), 1.0))
    gain, cost = (
        [own[0], *(growth * margin for margin in own[1:])]
        for own in (account["gain"], account["extra_cost"])
    )
    return Account(gain=gain, extra_cost=cost)


def totals_of(
    treated: float,
    expected: Mapping[str, float],
    per_treated: Account | None,
    shares: Floats,
    rule: Mapping[str, Any],
) -> dict[str, float]:
    """The number treated, and the spend and gain on top of treating nobody, with their limits.

    `expected` has the sums of the list's expected values, and `shares` its share in each arm.
    """
    totals = {"treated": treated}
    for total, name in _TOTALS.items():
        value = below = above = math.nan
        if expected:
            value = expected[name]
            if total == "spend" and rule["known_costs"]:
                below = above = 0.0
            elif per_treated:
                own = per_treated["gain"] if total == "gain" else per_treated["extra_cost"]
                offset, below, above = (treated * each for each in own)
                value += offset
            else:
                below = above = treated and treated * _rough_margin(shares, rule, name)
        if total == "spend" and rule["costs_never_negative"]:
            below = min(below, max(value, 0.0))
        totals.update(
            {total: value, f"{total}_lower": value - below, f"{total}_upper": value + above}
        )
    return totals


def _rough_margin(shares: Floats, rule: Mapping[str, Any], name: str) -> float:
    """The 95% margin of the study's mean effect, among as large a share of its people.

    It serves a rule of format 2, and an option that treated nobody in the study.
    """
    if "calibration" not in rule:
        return math.nan
    errors = shares / (shares.sum() or 1.0) * rule["calibration"][name]["std_error"]
    return 1.96 * math.sqrt(np.sum(errors**2 / np.maximum(shares, tuning.LEAST_SHARE)))
