"""Tables and keys that several stages take together.

A stage declares each by its own name, so the workflow sees every one. Its function then takes them
as one argument, which is annotated with one of these classes.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from costrule.artifacts.table import Table
from costrule.base.arrays import Integers
from costrule.config.arms import Menu
from costrule.config.limits import Stated
from costrule.inference.splits.split import Split
from costrule.scores.study import Study
from costrule.views import notes
from costrule.views.decisions import splits_of
from costrule.views.limits import under_limits
from costrule.views.studies import studies_of
from costrule.views.subset import among


@dataclass(frozen=True)
class Fitted:
    """A study with its nuisance predictions."""

    arms: Table
    measures: Table
    predictions: Table[notes.Predictions]
    menu: Menu

    @property
    def names(self) -> list[str]:
        """Those of the arms, the control first."""
        return self.menu["names"]

    @property
    def studies(self) -> list[Study]:
        """One for each random split."""
        return studies_of(self.arms, self.measures, self.predictions, self.menu)


@dataclass(frozen=True)
class Constrained(Fitted):
    """The same, with the limits and the value that a rule must keep to beside the budget."""

    scope: Table[notes.Scope]
    resources: Sequence[Table[notes.Resource]]
    limits: Sequence[Stated]
    value: float | None

    @property
    def studies(self) -> list[Study]:
        plain = studies_of(self.arms, self.measures, self.predictions, self.menu, self.value)
        return under_limits(plain, self.scope, self.resources, self.limits)

    def among(self, rows: Integers) -> "Constrained":
        """Some of its people, in the first random split."""
        tables = {
            n: among(getattr(self, n), rows) for n in ("arms", "measures", "predictions", "scope")
        }
        return replace(self, **tables, resources=[among(table, rows) for table in self.resources])  # type: ignore[arg-type]


@dataclass(frozen=True)
class Ranked:
    """Each person's δY and δC, out of fold and from all rows. A run that judges a rule has none."""

    scores: Table[notes.Scores] | None
    full_scores: Table[notes.FullScores] | None
    method: str

    def splits(self, study: Fitted) -> list[Split]:
        return splits_of(study.studies, self.scores, self.full_scores, self.method)


@dataclass(frozen=True)
class Budgeted:
    budget: float
    alpha: float
    budget_confidence: float | None


@dataclass(frozen=True)
class Decided:
    """The rule that is cut to spend exactly the budget, or the one that was given."""

    chances: Table
    cut: Table[notes.Cut]


@dataclass(frozen=True)
class Estimated(Decided):
    """The same, with its gains and its spend."""

    estimates: Table[notes.Estimates]
    spend: Table


@dataclass(frozen=True)
class Given:
    """The user's guidelines and rankings, and any rule to judge."""

    fixed_rules: Table[notes.FixedRules]
    judged: Table[notes.Judged]
    rule: str | None


@dataclass(frozen=True)
class Leaves:
    """The means in each person's leaf of the tree, out of fold and from all rows."""

    leaves: Table[notes.Scores] | None
    full_leaves: Table[notes.FullScores] | None
