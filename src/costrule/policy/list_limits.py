"""A study's limits, as they apply to a list, and what a list uses of them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import compress
from typing import cast

import numpy as np

from costrule.allocate.allocator import Allocator
from costrule.allocate.conflict import conflict
from costrule.allocate.limits import Limits
from costrule.artifacts.table import Table
from costrule.base.arrays import Flags, Floats
from costrule.base.errors import InputError, listing
from costrule.base.lazy import lazy
from costrule.config.limits import Stated, refusal
from costrule.policy.schema import SavedLimits, SavedRule
from costrule.readers.source import Source
from costrule.views import notes
from costrule.views.limits import limits_of
from costrule.views.scope import LimitColumn, in_the_studys_groups, scope_of


def _stated(saved: SavedLimits) -> list[Stated]:
    return [cast(Stated, limit.model_dump()) for limit in saved.stated]


@dataclass(frozen=True)
class ListLimits:
    saved: SavedLimits
    source: Source
    arms: int
    """With the control."""

    @property
    def _study_scope(self) -> notes.Scope:
        return cast(notes.Scope, self.saved.scope.model_dump())

    @lazy
    def _scope(self) -> tuple[Table[notes.Scope], dict[str, LimitColumn]]:
        return scope_of(self.source, _stated(self.saved), self.saved.assign_by, self._study_scope)

    @property
    def columns(self) -> dict[str, LimitColumn]:
        return self._scope[1]

    def _limits(self, scope: Table[notes.Scope]) -> Limits:
        """A limit on a sum is on this list's sum."""
        people, stated = len(self.source), _stated(self.saved)
        for limit in stated:
            limit["population"] = limit["population"] and people
        return limits_of(scope, stated, np.ones(people), self.arms)

    @lazy
    def limits(self) -> Limits:
        return self._limits(self._scope[0])

    @lazy
    def as_priced(self) -> Limits:
        """With the study's groups, in the study's proportions, which the prices are for."""
        limits = self._limits(in_the_studys_groups(self._scope[0], self._study_scope))
        pairs = zip(limits.stated, self.saved.parts, strict=True)
        return replace(limits, stated=[replace(limit, part=part) for limit, part in pairs])


def check_menus(limits: Limits, offered: Flags, source: Source) -> None:
    """Refuse a list on which never and always leave somebody no arm."""
    allowed = limits.allowed & np.append(True, offered)[:, None]
    if limits.unit is not None:
        allowed = np.array([np.bincount(limits.unit, ~arm) == 0 for arm in allowed])[:, limits.unit]
    if not (fine := allowed.any(axis=0)).all():
        person = int(fine.argmin())
        mates = [person] if limits.unit is None else limits.unit == limits.unit[person]
        menus = (limit for limit in limits.stated if limit.is_never or limit.is_always)
        names = [limit.name for limit in menus if limit.who[mates].any()]
        raise InputError(
            f"No arm is left for {source.describe_row(int(source.rows[person]))}"
            f"{' and its unit' * (limits.unit is not None)}, under the limits {listing(names)}."
            "\nDecide such people by hand, and score the others."
        )


def check_met(saved: SavedRule, allocator: Allocator, chances: Floats, total: float) -> None:
    """Refuse a total within which this list cannot keep to the limits, and name the conflict."""
    limits, amounts, offered = allocator.limits, allocator.measured, allocator.values.offered
    if not limits.restricts or is_within(limits, chances, amounts, total):
        return
    people, stated = chances.shape[1], _stated(saved.limits) if saved.limits else []
    if found := conflict(limits, offered, amounts, total / people):
        names = {limit["name"] for limit in stated}
        moves = {n: bound if n in names else (bound or 0) * people for n, bound in found.items()}
        arms = list(compress(saved.arms[1:], offered))
        raise refusal(
            moves, stated, "the total", limits, arms if len(arms) < sum(saved.all_offered) else ()
        )


def is_within(limits: Limits, chances: Floats, amounts: Sequence[Floats], total: float) -> bool:
    spend = float(np.sum(chances * amounts[0]))
    return spend <= total + 1e-7 * abs(spend) and not limits.broken(chances, amounts)


@dataclass(frozen=True)
class Use:
    """What a list uses of one limit, or of one group's part in it."""

    name: str
    group: str
    is_resource: bool
    is_total: bool
    low: float
    high: float
    sums: Floats
    """The people whom it covers, their use as drawn, and their use by chances with its squares."""


def uses_of(limits: Limits, chances: Floats, given: Floats, amounts: Sequence[Floats]) -> list[Use]:
    uses = []
    for limit in limits.stated:
        use = replace(limit, peers=None).use(amounts)
        planned = np.sum(chances * use, axis=0)
        sums = np.array([limit.who.sum(), np.sum(given * use), planned.sum(), planned @ planned])
        kind = limit.resource is not None, bool(limit.population)
        uses.append(Use(limit.name, limit.group, *kind, limit.low, limit.high, sums))
    return uses
