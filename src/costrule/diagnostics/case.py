"""A finished analysis, as the checks look at it."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from costrule.artifacts.table import Table
from costrule.base.arrays import Floats, Integers
from costrule.config.facts import Facts
from costrule.diagnostics.finding import Finding
from costrule.scores.study import Study
from costrule.views import notes


@dataclass(frozen=True)
class Case:
    keys: Mapping[str, Any]
    """The config's keys that findings speak of."""
    facts: Facts
    """What `prepare` noted."""
    study: Study
    rule: Floats
    """Both of the first random split."""
    people: Table[notes.People]
    covariates: Table[notes.Covariates]
    predictions: Table[notes.Predictions]
    learners: Table
    scores: Table[notes.Scores] | None
    """None where the rule is given."""
    numbers: Mapping[str, Any]
    """The summary's columns."""
    spend: Mapping[str, float]
    against_random: Mapping[str, Any]
    assigned: Integers | None
    """The clusters that the config names, or that copies form, before any strata were joined."""
    named: Mapping[str, Floats]
    """The groups, the guidelines and any judged column, by name."""
    cut: Table[notes.Cut]
    guidelines: Mapping[str, Floats]
    followed: Floats | None
    """With censoring, each person's chance of being followed for as long as they were."""

    @property
    def arms(self) -> list[str]:
        return list(self.facts["arms"]["names"])

    @property
    def chances_are_fixed(self) -> bool:
        """Whether the config or the design gave the chances of the arms, so none was learned."""
        return self.predictions.notes["propensity_limits"] is None

    def arm(self, index: int) -> str:
        if len(self.arms) == 2:
            return "the treated arm" if index else "the control arm"
        return f"arm {self.arms[index]!r}"


Check = Callable[[Case], Iterator[Finding]]
