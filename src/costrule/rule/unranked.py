"""Apply an option that ranks nobody: a lottery, one arm for all, nobody, or a guideline."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from costrule.base.arrays import Floats
from costrule.config.arms import Arms
from costrule.estimator.extensions.promise import Account
from costrule.readers.source import Source
from costrule.rule.applied import Applied
from costrule.rule.draws import Tickets
from costrule.views.given import fixed_rule


@dataclass(frozen=True)
class Unranked:
    rule: Mapping[str, Any]
    """The saved file, with the option's keys laid over it."""

    @property
    def needed(self) -> list[str]:
        return [self.rule["column"]] if self.rule["kind"] == "column" else []

    def apply(self, source: Source, tickets: Tickets | None, total: float | None) -> Applied:
        if self.rule["kind"] == "column":
            arms = Arms(self.rule["arms"], self.rule["arm_values"])
            return self.following(fixed_rule(source, self.rule["column"], arms), tickets, total)
        shares = np.array(self.rule["shares"])
        if total is not None and shares.any():  # The total then says how many get this mix of arms.
            shares /= shares.sum()
        return self.following(np.repeat(shares[:, None], len(source), axis=1), tickets, total)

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
        values, margins = {"gain": gain, "extra_cost": cost}, None
        if account:
            margins = Account(
                gain=[0, *account["gain"][1:]], extra_cost=[0, *account["extra_cost"][1:]]
            )
        return Applied(
            np.full(chances.shape[1], np.nan),
            chances,
            chances if drawn is None else drawn,
            {name: np.broadcast_to(own[:, None], chances.shape) for name, own in values.items()},
            margins,
            np.zeros(chances.shape[1]),
        )


def _within(total: float, drawn: Floats, cost: Floats, tickets: Tickets) -> Floats:
    """Serve those who drew an arm in a random order, until the next would exceed the total."""
    people = np.flatnonzero(drawn.any(axis=0))
    people = people[np.argsort(tickets.of(people, "order"), kind="stable")]
    fits = np.flatnonzero(np.cumsum(cost @ drawn[:, people]) <= total * (1 + 1e-9))
    served = np.zeros(drawn.shape[1])
    served[people[: fits[-1] + 1 if len(fits) else 0]] = 1
    return drawn * served
