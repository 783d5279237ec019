"""The regressions that a study needs."""

from dataclasses import dataclass

import numpy as np

from costrule.artifacts.table import Table
from costrule.base.arrays import Floats


@dataclass(frozen=True)
class Target:
    name: str
    values: Floats
    by_arm: bool = True

    @property
    def columns(self) -> dict[str, int | None]:
        """The names of its predictions, with the arm of each."""
        if self.by_arm:
            return {f"{self.name}_control": 0, f"{self.name}_treated": 1}
        return {self.name: None}


def targets_of(arms: Table, measures: Table) -> list[Target]:
    """μT, μC and μY unless the user supplies them, and the chance of observing what has gaps."""
    targets = []
    if "propensity" not in measures:
        targets.append(Target("propensity", arms["treated"].astype(float), by_arm=False))
    for role in ("cost", "outcome"):
        if f"{role}_control" not in measures:
            targets.append(Target(role, measures[role]))
        if (missing := np.isnan(measures[role])).any():
            targets.append(Target(f"{role}_seen", (~missing).astype(float)))
    return targets
