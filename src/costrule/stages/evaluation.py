"""The four stages from scores to intervals, in one call, for other budgets and other scores."""

from collections.abc import Sequence
from dataclasses import dataclass

from costrule.artifacts.table import Table
from costrule.stages.calibrate import calibrate
from costrule.stages.references import references
from costrule.stages.tmle import tmle
from costrule.stages.variance import variance


@dataclass(frozen=True)
class Evaluation:
    fitted: tuple[Table, Table, Table]
    """The arms, the measures and the stacked predictions."""
    scores: Table
    full_scores: Table
    phi: Table
    fixed_rules: Table
    alpha: float
    budget_confidence: float | None
    method: str
    references: Sequence[str]
    level: float

    def cut_at(self, budget: float) -> dict[str, Table]:
        return calibrate(
            *self.fitted,
            self.scores,
            self.full_scores,
            self.phi,
            budget=budget,
            alpha=self.alpha,
            budget_confidence=self.budget_confidence,
            method=self.method,
        )

    def at(self, budget: float) -> dict[str, Table]:
        """The tables of `calibrate` and `variance`."""
        fitted, method, tables = self.fitted, self.method, self.cut_at(budget)
        rule, cut = tables["calibrate/rule"], tables["calibrate/cut"]
        (rules,) = references(
            *fitted, self.fixed_rules, cut, references=self.references, method=method
        ).values()
        targeted, gains = tmle(*fitted, rule, rules, method=method).values()
        return tables | variance(
            *fitted, rule, cut, rules, targeted, gains, method=method, level=self.level
        )
