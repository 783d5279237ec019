"""What a scored list adds up to. The tallies of a long list's batches add up to the list's."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from costrule.base.arrays import Floats
from costrule.base.errors import listing
from costrule.base.phrases import exact, number
from costrule.expected.promise import Account
from costrule.policy import tuning
from costrule.policy.account import totals_of
from costrule.policy.applied import Applied, Use
from costrule.policy.checked import has_these_limits
from costrule.policy.holdout import Held


@dataclass(frozen=True)
class Tally:
    rows: int
    by_arm: Floats
    undecided: int
    """Those who have a chance between 0 and 1."""
    losing: float
    """Those who are treated for a saving."""
    planned: float
    """The expected spend of the chances, before any draw."""
    expected: dict[str, float]
    """The sums of the expected gain and extra cost, as drawn."""
    per_treated: Account | None
    uses: Sequence[Use]
    held: Held | None

    @classmethod
    def of(cls, applied: Applied, held: Held | None = None) -> "Tally":
        given, values, losing, planned = applied.given, applied.expected, 0.0, math.nan
        if values:
            losing = float(np.sum(given * (values["gain"] < 0) * (values["extra_cost"] < 0)))
            planned = float(np.sum(applied.chances * values["extra_cost"]))
        return cls(
            rows=given.shape[1],
            by_arm=given.sum(axis=1),
            undecided=int(np.sum((given % 1).any(axis=0))),
            losing=losing,
            planned=planned,
            expected={name: float(np.sum(given * own)) for name, own in values.items()},
            per_treated=applied.per_treated,
            uses=applied.limits,
            held=held,
        )

    @property
    def shares(self) -> Floats:
        return self.by_arm / (self.rows or 1)

    def account(self, rule: Mapping[str, Any]) -> dict[str, float]:
        treated = float(self.by_arm.sum())
        return totals_of(treated, self.expected, self.per_treated, self.shares, rule)

    def __add__(self, other: "Tally") -> "Tally":
        uses = {(each.name, each.group): each for each in self.uses}
        for each in other.uses:
            earlier = uses.get(key := (each.name, each.group))
            uses[key] = replace(each, sums=each.sums + earlier.sums) if earlier else each
        return Tally(
            self.rows + other.rows,
            self.by_arm + other.by_arm,
            self.undecided + other.undecided,
            self.losing + other.losing,
            self.planned + other.planned,
            {name: own + other.expected[name] for name, own in self.expected.items()},
            self.per_treated,
            list(uses.values()),
            self.held + other.held if self.held and other.held else self.held or other.held,
        )

    def warnings(self, rule: Mapping[str, Any], total: float | None) -> list[str]:
        return [*self._broken(rule, total), *self._money_left(rule, total)]

    def _broken(self, rule: Mapping[str, Any], total: float | None) -> list[str]:
        """Without a total, a share holds only on average, so chance alone gets no warning."""
        names, follows_limits = [], bool(rule.get("prices")) or has_these_limits(rule)
        for use in self.uses:
            people, _, amount, squares = use.sums
            if not people:
                continue
            low, high = (end * (1 if use.is_total else people) for end in (use.low, use.high))
            if use.group:
                peers = np.sum([each.sums for each in self.uses if each.name == use.name], axis=0)
                low = high = people * peers[2] / (peers[0] or 1)
            by_chance = follows_limits and total is None and not use.is_total and high != 0
            doubt = tuning.SURE_SHIFT * math.sqrt(max(squares, low, 0)) * by_chance
            slack = doubt + 1e-6 * abs(amount)
            if not low - slack <= amount <= high + slack:
                names.append(use.name)
        if not (names := list(dict.fromkeys(names))):
            return []
        remedy = "This option does not follow the limits."
        remedy = "Give a total to keep to every limit exactly." if follows_limits else remedy
        return [f"This list breaks the limit{'s' * (len(names) > 1)} {listing(names)}. {remedy}"]

    def _money_left(self, rule: Mapping[str, Any], total: float | None) -> list[str]:
        if total is None or math.isinf(total):
            return []
        if self.planned >= total - 1e-9 * max(total, abs(self.planned)):
            return []
        why = "this option treats nobody else"
        if rule.get("prices"):
            why = (
                "within what the rule may give, no further treatment is expected to be worth giving"
            )
        elif rule["kind"] in ("models", "tree"):
            why = "nobody else is expected to gain enough to be worth the cost"
            if not rule["outcome_value"]:
                why = (
                    "everybody who is expected to gain is already treated, and nobody is given "
                    "what is expected to harm"
                )
        return [
            f"{number(total - self.planned)} of the total of {exact(total)} is left over: {why}."
        ]
