"""Where a policy's values come from. This is the only way in which options differ.

Each kind names the signals that it reads, turns them into `Values`, and gives the `score` that a
list shows. `sql/values.py` says the same of each kind in SQL.
"""

from dataclasses import replace
from typing import Annotated, ClassVar, Literal

import numpy as np
from pydantic import Field, PositiveFloat

from costrule.allocate.allocator import Values
from costrule.allocate.floor import Floor, exact_floor
from costrule.allocate.priority import Following
from costrule.base.arrays import Flags, Floats
from costrule.base.parts import Part, Share
from costrule.expected.terms import Signals
from costrule.policy.people import JUDGED_CHANCES, RANKING, RAW_SCORE, People


def _for_all(by_arm: list[float], people: People) -> Floats:
    return np.broadcast_to(np.c_[by_arm], people.shape)


class _Kind(Part):
    ranks_by_gain: ClassVar[bool] = False
    """Whether its values are gains, so that it stops where those end."""


class ByEffects(_Kind):
    """The rule and its tree: each person's modelled benefit, against their modelled cost."""

    ranks_by_gain: ClassVar[bool] = True
    kind: Literal["effects"] = "effects"
    signals: Annotated[list[str], Field(min_length=2)]
    """Those of the benefit, the extra cost and each further resource."""
    cost_floor: list[PositiveFloat] | None = None
    soft_floor: bool = True

    @property
    def by_arm(self) -> list[list[float]]:
        """Its lists that have an entry for each treatment."""
        return [] if self.cost_floor is None else [self.cost_floor]

    @property
    def floor(self) -> Floor | None:
        return None if self.cost_floor is None else Floor(self.cost_floor, self.soft_floor)

    def of(self, people: People, offered: Flags) -> Values:
        benefit, *amounts = (people.signals[name] for name in self.signals)
        return Values(benefit, amounts, offered, floor=self.floor)

    def score(self, signals: Signals, offered: Flags) -> Floats | None:
        """The best benefit per extra cost of any arm that is offered."""
        benefit, cost = (signals[name] for name in self.signals[:2])
        return (self.floor or exact_floor(cost)).score(benefit, cost)[offered].max(axis=0)


class ByRanking(_Kind):
    """A score of the user's. Everybody is taken to cost the same, so it alone sets the order."""

    kind: Literal["ranking"] = "ranking"
    column: str
    worth: list[float]
    setback: list[float]
    amounts: Annotated[list[list[float]], Field(min_length=1)]

    @property
    def signals(self) -> list[str]:
        return [f"{RANKING}:{self.column}"]

    @property
    def by_arm(self) -> list[list[float]]:
        return [self.worth, self.setback, *self.amounts]

    def of(self, people: People, offered: Flags) -> Values:
        benefit = Following(self.worth, self.setback).values(people.signals[self.signals[0]])
        return Values(benefit, [_for_all(each, people) for each in self.amounts], offered)

    def score(self, signals: Signals, offered: Flags) -> Floats | None:
        return signals[f"{RAW_SCORE}:{self.column}"][0]


class ByLottery(_Kind):
    """A lottery, one arm for all, or nobody. Chances differ only as far as limits require."""

    kind: Literal["lottery"] = "lottery"
    mix: list[Share]
    """Each treatment's share of those who are treated."""
    benefit: list[float]
    amounts: Annotated[list[list[float]], Field(min_length=1)]

    @property
    def signals(self) -> list[str]:
        return []

    @property
    def by_arm(self) -> list[list[float]]:
        return [self.mix, self.benefit, *self.amounts]

    def of(self, people: People, offered: Flags) -> Values:
        mix, benefit, *amounts = (_for_all(each, people) for each in self.by_arm)
        return Values(benefit, amounts, offered, mix=mix)

    def score(self, signals: Signals, offered: Flags) -> Floats | None:
        return None


class ByChances(_Kind):
    """A guideline or a judged rule, which says each person's chances outright."""

    kind: Literal["chances"] = "chances"
    signal: str
    score_signal: str | None = None

    @property
    def signals(self) -> list[str]:
        return [self.signal, *filter(None, [self.score_signal])]

    @property
    def by_arm(self) -> list[list[float]]:
        return []

    def of(self, people: People, offered: Flags) -> Values:
        chances = people.signals[self.signal]
        return Values(chances, [np.broadcast_to(1.0, people.shape)], offered, mix=chances)

    def score(self, signals: Signals, offered: Flags) -> Floats | None:
        return signals[self.score_signal][0] if self.score_signal else None


class ByJudgedRule(ByChances):
    """A judged rule's own values. Lowering its chances alike to fit a total would break a floor."""

    kind: Literal["judged"] = "judged"  # type: ignore[assignment]
    signal: str = JUDGED_CHANCES
    arm_costs: list[float]
    """What its people were found to cost. Its own costs are moved to that level."""

    @property
    def by_arm(self) -> list[list[float]]:
        return [self.arm_costs]

    def of(self, people: People, offered: Flags) -> Values:
        values, chances = people.judged_values, people.signals[self.signal]
        assert values is not None
        cost, *resources = values.amounts
        found, modelled = (float(np.sum(chances * each)) for each in (np.c_[self.arm_costs], cost))
        scale = found / modelled if min(found, modelled) > 0 else 1.0
        return replace(values, amounts=[cost * scale, *resources])


AnyValues = Annotated[
    ByEffects | ByRanking | ByLottery | ByChances | ByJudgedRule, Field(discriminator="kind")
]
