"""Apply a ranking that the user had already: from its highest score down, within the budget."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from costrule.allocate.priority import priority
from costrule.allocate.queue import threshold_rule
from costrule.allocate.tickets import Tickets
from costrule.base.arrays import Floats
from costrule.expected.promise import Account
from costrule.policy.account import for_its_share
from costrule.policy.applied import Applied
from costrule.policy.limited import LimitedList
from costrule.policy.total import Allocation, Steps
from costrule.policy.unranked import Unranked
from costrule.readers.numbers import read_numbers
from costrule.readers.source import Source


@dataclass(frozen=True)
class Rival:
    rule: Mapping[str, Any]
    """The saved file, with the option's keys laid over it."""

    @property
    def needed(self) -> list[str]:
        return [self.rule["column"]]

    def _queue(self, source: Source) -> tuple[Applied, Floats]:
        """The list with nobody treated, and each person's priority in each arm."""
        scores = read_numbers(source, self.rule["column"])
        own = priority(scores, self.rule["knots"])
        order = own - np.c_[self.rule["setback"]]
        plain = Unranked(self.rule).following(np.zeros(order.shape), None, None)
        return replace(plain, score=scores, priority=own), order

    def steps(self, source: Source) -> Steps:
        plain, order = self._queue(source)
        return Steps.of(order, plain.expected["extra_cost"], np.array(self.rule["offered"]))

    def per_treated(self, share: float) -> Account | None:
        """The account of a list of which a total treats this share."""
        margins = Unranked(self.rule).margins
        return margins and for_its_share(margins, self.rule, share)

    def apply(self, source: Source, tickets: Tickets | None, total: float | None) -> Applied:
        rule, (plain, order) = self.rule, self._queue(source)
        unranked = Unranked(rule)
        offered = np.array(rule["offered"])
        cost = plain.expected["extra_cost"]
        if (limited := LimitedList.of(rule, source)) and rule.get("prices"):
            cost = np.broadcast_to(np.c_[rule["cost"]], order.shape) if total is None else cost
            chosen = limited.choose(order, unranked.amounts(cost), offered, tickets, total)
            chances, given = chosen.chances, chosen.given
        elif total is not None and len(source):
            plan = Allocation.of(order, cost, offered, total)
            chances = plan.rule
            given = plan.drawn(tickets.of(plan.undecided)) if tickets else chances
        else:
            cut = rule["threshold"], rule["boundary_probability"]
            chances = offered[:, None] * threshold_rule(order / np.c_[rule["cost"]], *cut)
            given = tickets.drawn(chances) if tickets else chances
        account = plain.per_treated
        if total is not None and len(source):
            account = self.per_treated(float(chances.sum(axis=0).mean()))
        applied = replace(plain, chances=chances, given=given, per_treated=account)
        return unranked.noting(limited, applied) if limited else applied
