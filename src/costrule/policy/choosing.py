"""From a person's benefits and extra costs to their arm, by a saved cut."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from costrule.allocate.floor import Floor
from costrule.allocate.queue import threshold_rule
from costrule.allocate.upgrades import Upgrades, upgrades
from costrule.artifacts.table import Columns
from costrule.base.arrays import Flags, Floats


@dataclass(frozen=True)
class Chooser:
    floor: Floor
    offered: Flags
    threshold: float
    boundary_probability: float
    hurdle: float
    """1/λ. The threshold is on the benefit per cost beyond it."""

    @classmethod
    def of(cls, rule: Mapping[str, Any]) -> "Chooser":
        floor = Floor(rule["cost_floor"], rule["soft_floor"])
        cut = rule["threshold"], rule["boundary_probability"]
        hurdle = 1 / rule["outcome_value"] if rule["outcome_value"] else 0.0
        return cls(floor, np.array(rule["offered"]), *cut, hurdle)

    def ladder(self, benefit: Floats, extra_cost: Floats) -> Upgrades:
        return upgrades(benefit, extra_cost, self.floor, self.offered, self.hurdle)

    def choose(self, benefit: Floats, extra_cost: Floats) -> tuple[Floats, Floats]:
        """The best benefit per extra cost of any arm, and each arm's probability."""
        ladder = self.ladder(benefit, extra_cost)
        taken = threshold_rule(ladder.score, self.threshold, self.boundary_probability)
        return self.floor.score(benefit, extra_cost)[self.offered].max(axis=0), ladder.rule(taken)


def arm_columns(names: Sequence[str], rule: Floats) -> Columns:
    """The chance of any treatment. With several arms, also each one's, and the likeliest."""
    columns: Columns = {"treat_probability": np.minimum(rule.sum(axis=0), 1.0)}
    if len(names) > 2:
        chances = np.vstack([1 - columns["treat_probability"], rule])
        columns.update({f"probability.{n}": own for n, own in zip(names, chances, strict=True)})
        columns["arm"] = np.array(names, dtype=object)[chances.argmax(axis=0)]
    return columns
