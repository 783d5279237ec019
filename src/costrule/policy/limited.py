"""Apply a saved option's limits to a list: by the study's prices, or exactly, with a total."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import compress
from typing import Any

import numpy as np

from costrule.allocate.conflict import conflict
from costrule.allocate.limits import Limits
from costrule.allocate.people import bounds_of, is_estimated, items_of
from costrule.allocate.programme.large import Solver
from costrule.allocate.programme.small import Bounds
from costrule.allocate.rounding import rounded
from costrule.allocate.tickets import Tickets
from costrule.artifacts.table import Table
from costrule.base.arrays import Flags, Floats, Integers
from costrule.base.errors import InputError, listing
from costrule.base.lazy import lazy
from costrule.config.limits import refusal
from costrule.policy.applied import Applied, Use
from costrule.readers.source import Source
from costrule.views import notes
from costrule.views.decisions import prices_in
from costrule.views.limits import limits_of
from costrule.views.scope import columns_of, scope_of, unit_names


def needed_by(rule: Mapping[str, Any]) -> list[str]:
    """The columns that an option's limits look at."""
    if not (saved := rule.get("limits")):
        return []
    named = (name for limit in saved["stated"] for name in columns_of(limit))
    return [*named, *filter(None, [saved["assign_by"]])]


@dataclass(frozen=True)
class Chosen:
    chances: Floats
    given: Floats
    """The chances, or with a seed the draw."""
    priority: Floats
    """By how much a person's best treatment beats the control, at the limits' prices."""
    price: float
    """The budget's."""


@dataclass(frozen=True)
class LimitedList:
    rule: Mapping[str, Any]
    """The saved file, with the option's keys laid over it."""
    source: Source
    possible: Flags | None = None
    """By arm, the control first: who is of a kind that could get it in the study."""

    @classmethod
    def of(
        cls, rule: Mapping[str, Any], source: Source, possible: Flags | None = None
    ) -> "LimitedList | None":
        return cls(rule, source, possible) if rule.get("limits") and len(source) else None

    @lazy
    def _scope(self) -> tuple[Table[notes.Scope], list[str]]:
        saved = self.rule["limits"]
        return scope_of(self.source, saved["stated"], saved["assign_by"], saved["scope"])

    def _limits(self, scope: Table[notes.Scope]) -> Limits:
        """A limit on a sum is on this list's sum."""
        people = len(self.source)
        stated = [
            {**e, "population": e["population"] and people} for e in self.rule["limits"]["stated"]
        ]
        limits = limits_of(scope, stated, np.ones(people), len(self.rule["arms"]))  # type: ignore[arg-type]
        return replace(limits, possible=self.possible)

    @lazy
    def limits(self) -> Limits:
        return self._limits(self._scope[0])

    @lazy
    def _as_priced(self) -> Limits:
        """With the study's groups, in the study's proportions, which the prices are for."""
        scope, saved = self._scope[0], self.rule["limits"]
        columns = dict(scope.columns)
        for index, groups in enumerate(saved["scope"]["groups"]):
            if groups:
                known = {key: code for code, own in enumerate(groups) for key in own[1:]}
                codes = [
                    max(known.get(key, -1) for key in own[1:])
                    for own in scope.notes["groups"][index]
                ]
                columns[f"group.{index}"] = np.array([*codes, -1])[scope[f"group.{index}"]]
                columns[f"among.{index}"] = scope[f"among.{index}"] & (
                    columns[f"group.{index}"] >= 0
                )
        limits = self._limits(Table(columns, saved["scope"]))
        pairs = zip(limits.stated, saved["parts"], strict=True)
        return replace(limits, stated=[replace(each, part=part) for each, part in pairs])

    def tickets(self, tickets: Tickets | None) -> Tickets | None:
        """All in a unit have one ticket."""
        column = self.rule["limits"]["assign_by"]
        return (
            Tickets(unit_names(self.source, column), tickets.seed)
            if tickets and column
            else tickets
        )

    def choose(
        self,
        benefit: Floats,
        amounts: Sequence[Floats],
        offered: Flags,
        tickets: Tickets | None,
        total: float | None,
    ) -> Chosen:
        """The key `cost_scale` corrects the costs, by what a later study found."""
        value, tickets = self.rule["outcome_value"], self.tickets(tickets)
        amounts = [amounts[0] * self.rule.get("cost_scale", 1.0), *amounts[1:]]
        limits = self._as_priced if total is None else self.limits
        self._check_menus(offered)
        items, item = items_of(limits, offered, benefit, amounts, 1 / value if value else 0.0)
        if total is None:
            prices = prices_in(self.rule["prices"])
            chances = prices.rule(items).take(item, axis=1)
            given = tickets.drawn(chances) if tickets else chances
        else:
            bounds, (distinct, among) = bounds_of(limits, total / len(item)), items.distinct()
            (found,) = Solver([distinct]).solve([bounds := self._left_by_a_holdout(bounds)])
            prices, rule = found.prices, found.rule.take(among, axis=1)
            given = chances = rule.take(item, axis=1)
            if "held_out" not in self.rule:
                self._check_met(chances, amounts, offered, total)
            if tickets:
                member = np.unique(item, return_index=True)[1]

                def of(some: Integers, purpose: str) -> Floats:
                    return tickets.of(member[some], purpose)

                drawn = rounded(items, rule, bounds, is_estimated(limits.priced), of)
                given = drawn.take(item, axis=1)
        net = items.net(prices.first)
        return Chosen(chances, given, (net[1:].max(axis=0) - net[0])[item], float(prices.first[0]))

    def _left_by_a_holdout(self, bounds: Bounds) -> Bounds:
        """The key `held_out` has its share, and then what it takes of each further limit."""
        share, *taken = self.rule.get("held_out", [0.0, *np.zeros(len(bounds.low) - 1)])
        low, high = (
            np.append(end[0], (end[1:] - taken) / (1 - share)) for end in (bounds.low, bounds.high)
        )
        return replace(bounds, low=low, high=high)

    def _check_menus(self, offered: Flags) -> None:
        limits = replace(self.limits, possible=None)
        allowed = limits.allowed & np.append(True, offered)[:, None]
        if limits.unit is not None:
            allowed = np.array([np.bincount(limits.unit, ~own) == 0 for own in allowed])[
                :, limits.unit
            ]
        if not (fine := allowed.any(axis=0)).all():
            person = int(fine.argmin())
            mates = [person] if limits.unit is None else limits.unit == limits.unit[person]
            menus = (each for each in limits.stated if each.is_never or each.is_always)
            names = [each.name for each in menus if each.who[mates].any()]
            raise InputError(
                f"No arm is left for {self.source.describe_row(int(self.source.rows[person]))}"
                f"{' and its unit' * (limits.unit is not None)}, under the limits {listing(names)}."
                "\nDecide such people by hand, and score the others."
            )

    def _check_met(
        self, chances: Floats, amounts: Sequence[Floats], offered: Flags, total: float
    ) -> None:
        people, stated = chances.shape[1], self.rule["limits"]["stated"]
        spend = float(np.sum(chances * amounts[0]))
        if spend <= total + 1e-7 * abs(spend) and not self.limits.broken(chances, amounts):
            return
        if found := conflict(self.limits, offered, amounts, total / people):
            names = {each["name"] for each in stated}
            moves = {n: own if n in names else (own or 0) * people for n, own in found.items()}
            own = list(compress(self.rule["arms"][1:], offered))
            arms = own if len(own) < sum(self.rule["all_offered"]) else ()
            raise refusal(moves, stated, "the total", self.limits, arms)

    def noting(self, applied: Applied) -> Applied:
        """With what it uses of each limit, and what reading their columns showed."""
        amounts, uses = [applied.expected["extra_cost"], *applied.resources], []
        for each in self.limits.stated:
            use = replace(each, peers=None).use(amounts)
            planned = np.sum(applied.chances * use, axis=0)
            sums = np.array(
                [each.who.sum(), np.sum(applied.given * use), planned.sum(), planned @ planned]
            )
            kind = each.resource is not None, bool(each.population)
            uses.append(Use(each.name, each.group, *kind, each.low, each.high, sums))
        return replace(applied, warnings=[*applied.warnings, *self._scope[1]], limits=uses)
