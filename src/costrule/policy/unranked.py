"""Apply an option that ranks nobody: a lottery, one arm for all, nobody, or a guideline."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from costrule.allocate.tickets import Tickets
from costrule.base.arrays import Floats
from costrule.config.arms import Arms
from costrule.expected.promise import Account
from costrule.policy.applied import Applied
from costrule.policy.limited import LimitedList
from costrule.policy.total import Steps
from costrule.readers.source import Source
from costrule.views.given import fixed_rule


@dataclass(frozen=True)
class Unranked:
    rule: Mapping[str, Any]
    """The saved file, with the option's keys laid over it."""

    @property
    def needed(self) -> list[str]:
        return [self.rule["column"]] if self.rule["kind"] == "column" else []

    def apply(self, source: Source, tickets: Tickets | None, total: float | None) -> Applied:
        rule, limited = self.rule, LimitedList.of(self.rule, source)
        if limited and (rule.get("prices") or (total is not None and self._keeps_to_limits)):
            return self.noting(limited, self._by_programme(limited, tickets, total))
        chances = self._chances(source, total is not None)
        applied = self.following(chances, limited.tickets(tickets) if limited else tickets, total)
        return self.noting(limited, applied) if limited else applied

    def _chances(self, source: Source, has_a_total: bool) -> Floats:
        rule = self.rule
        if rule["kind"] == "column":
            return fixed_rule(source, rule["column"], Arms(rule["arms"], rule["arm_values"]))
        shares = np.array(rule["shares"])
        if has_a_total and shares.any():  # The total then says how many get this mix of arms.
            shares /= shares.sum()
        return np.repeat(shares[:, None], len(source), axis=1)

    def steps(self, source: Source) -> Steps:
        """All are tied, so they take one step together."""
        own = self.following(self._chances(source, has_a_total=True), None, None)
        cost = own.expected["extra_cost"]
        return Steps(np.ones(1), np.array([np.sum(own.chances * cost)]), cost.sum(axis=1))

    @property
    def _keeps_to_limits(self) -> bool:
        """One arm for all does, but may not if a total allows it for only some."""
        return bool(self.rule.get("within_limits") and any(self.rule["shares"]))

    def amounts(self, cost: Floats) -> list[Floats]:
        means = self.rule["resource_means"]
        return [cost, *(np.broadcast_to(np.c_[each], cost.shape) for each in means)]

    def noting(self, limited: LimitedList, applied: Applied) -> Applied:
        _, *resources = self.amounts(applied.expected["extra_cost"])
        return limited.noting(replace(applied, resources=resources))

    def _by_programme(
        self, limited: LimitedList, tickets: Tickets | None, total: float | None
    ) -> Applied:
        """All have the same expected values, so chances differ only as the limits require."""
        rule, shape = self.rule, (len(self.rule["shares"]), len(limited.source))
        plain = self.following(np.zeros(shape), None, None)
        cost, offered = plain.expected["extra_cost"], np.array(rule["offered"])
        if total is None:
            cost = np.broadcast_to(np.c_[rule["cost"]], shape)
        if "benefit" not in rule:
            limited = replace(limited, rule={**rule, "outcome_value": None})
            offered = np.array(rule["shares"]) > 0
        benefit = np.broadcast_to(np.c_[rule.get("benefit", rule["shares"])], shape)
        chosen = limited.choose(benefit, self.amounts(cost), offered, tickets, total)
        return replace(plain, chances=chosen.chances, given=chosen.given)

    @property
    def margins(self) -> Account | None:
        """The account without its offsets, which are in each person's expected values already."""
        if not (own := self.rule["account"]):
            return None
        return Account(gain=[0, *own["gain"][1:]], extra_cost=[0, *own["extra_cost"][1:]])

    def following(self, chances: Floats, tickets: Tickets | None, total: float | None) -> Applied:
        """Where these chances would exceed a total, all are lowered alike."""
        account, means = self.rule["account"], self.rule["arm_means"]
        # The people whom a guideline picks are not average, and the account says by how much.
        gain, cost = (
            np.add(means[name], account[name][0] if account else 0)
            for name in ("gain", "extra_cost")
        )
        drawn = tickets.drawn(chances) if tickets else None
        if total is not None:
            if (spend := float(cost @ chances.sum(axis=1))) > total:
                chances = chances * (total / spend)
            if tickets and drawn is not None:
                drawn = _within(total, drawn, cost, tickets)
        values = {"gain": gain, "extra_cost": cost}
        return Applied(
            np.full(chances.shape[1], np.nan),
            chances,
            chances if drawn is None else drawn,
            {name: np.broadcast_to(own[:, None], chances.shape) for name, own in values.items()},
            self.margins,
            np.zeros(chances.shape[1]),
        )


def _within(total: float, drawn: Floats, cost: Floats, tickets: Tickets) -> Floats:
    """Serve those who drew an arm in a random order, until the next would exceed the total."""
    people = np.flatnonzero(drawn.any(axis=0))
    order = np.argsort(turn := tickets.of(people, "order"), kind="stable")
    people, ends_a_unit = people[order], np.diff(turn[order], append=2) > 0
    fits = np.flatnonzero(ends_a_unit & (np.cumsum(cost @ drawn[:, people]) <= total * (1 + 1e-9)))
    served = np.zeros(drawn.shape[1])
    served[people[: fits[-1] + 1 if len(fits) else 0]] = 1
    return drawn * served
