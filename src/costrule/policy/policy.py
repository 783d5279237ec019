"""A policy: a value for each person and arm, the arms that each may get, and where it stops."""

import itertools
from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

import numpy as np
from pydantic import NonNegativeFloat, PositiveFloat

from costrule.allocate.allocator import Allocator, Stop
from costrule.allocate.cut import Cut
from costrule.allocate.limits import Limits
from costrule.allocate.programme.items import Prices
from costrule.base.arrays import Floats
from costrule.base.parts import Part, Share
from costrule.policy.people import People
from costrule.policy.values import AnyValues


class SavedPrices(Part):
    """The fields of `Prices`, with an entry for the budget and for each priced limit."""

    first: list[float]
    among_ties: list[float]
    tolerance: NonNegativeFloat


class Policy(Part):
    values: AnyValues
    offered: list[bool]
    outcome_value: PositiveFloat | None = None
    """If given, nothing is bought that is worth less than it costs."""
    limits: Literal["kept", "reported", "ignored"] = "reported"
    """Whether it follows the study's limits, is only measured against them, or has none."""
    bars_arms: bool = False
    """Whether it withholds an arm from the kinds of people who had no chance of it."""
    threshold: NonNegativeFloat = 0.0
    boundary_probability: Share = 0.0
    prices: SavedPrices | None = None
    """They take the place of the threshold where more than the budget shapes the policy."""
    margins: list[float] = []
    """For each further resource, what each treatment counts for on top of its expected use.

    It keeps a limit's margin of error on any list, since that margin grows with the number treated.
    """
    counts_own_costs: bool = False
    """Whether a total is counted in the values' own costs, and not in the expected ones."""

    @property
    def hurdle(self) -> float:
        return 1 / self.outcome_value if self.outcome_value else 0.0

    @property
    def stop(self) -> Stop:
        if (saved := self.prices) is None:
            return Cut(self.threshold, self.boundary_probability)
        return Prices(np.array(saved.first), np.array(saved.among_ties), saved.tolerance)

    def stopping_at(self, stop: Stop) -> "Policy":
        if isinstance(stop, Cut):
            return self.model_copy(update={**vars(stop), "prices": None})
        first, among_ties = stop.first.tolist(), stop.among_ties.tolist()
        prices = SavedPrices(first=first, among_ties=among_ties, tolerance=stop.tolerance)
        return self.model_copy(update={"prices": prices})

    def allocator(self, people: People, expected_amounts: Sequence[Floats] | None) -> Allocator:
        """With the people's expected amounts, it can spend a total. Without, it applies a stop."""
        values = replace(self.values.of(people, np.array(self.offered)), hurdle=self.hurdle)
        limits = people.as_priced if expected_amounts is None else people.limits
        if self.limits != "kept":
            limits = Limits([], limits.weight, limits.arms)
        if self.bars_arms:
            limits = replace(limits, possible=people.could_get)
        if expected_amounts is None or self.counts_own_costs:
            return Allocator(values, limits, values.amounts)
        pairs = itertools.zip_longest(expected_amounts[1:], self.margins, fillvalue=0.0)
        return Allocator(
            values, limits, [*expected_amounts[:1], *(np.add(*pair) for pair in pairs)]
        )

    def chances(self, people: People) -> Floats:
        """Each person's chance of each treatment, by the saved stop."""
        return self.allocator(people, None).at(self.stop).chances
