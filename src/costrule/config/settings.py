"""Every config key with its type, default and meaning: the one schema of the workflow and the API.

`checking` checks values against it. This module imports nothing heavy, so jobs can use it freely.
"""

from dataclasses import dataclass
from typing import Any, Literal

from costrule.readers.options import Names, Reading, key

BuiltInReference = Literal["nobody", "everybody", "random", "observed"]
EffectLearner = Literal["blend", "plugin", "dr", "r", "ratio"]

# With `folds: 1`, folds are still made for the stacking weights.
STACKING_FOLDS = 10


@dataclass(frozen=True, kw_only=True)
class Settings(Reading):
    data: str | None = key("The table, one row per person. The workflow requires it.", None)
    output: str = key("The folder for everything that the run writes.", "results", min_length=1)

    treatment: str = key("The column that says who was treated (T).")
    cost: str = key("The cost column (C). Name the treatment column to limit the share treated.")
    outcome: str = key("The outcome column (Y).")
    covariates: Names = key("The columns to adjust for (W), all measured before treatment.")
    rule_covariates: Names | None = key(
        "The columns that the rule may look at (V); by default all. They count as part of W.", None
    )
    categorical: Names = key("Covariates to treat as categories, though they hold numbers.", ())
    id: str | None = key("The column that identifies a person.", None)
    cluster: str | None = key("The column of the unit of sampling or assignment.", None)
    weights: str | None = key("The column of survey weights. Their scale does not matter.", None)
    treated: str | None = key("The treatment's value that means treated, if not 1 or true.", None)
    minimize: bool = key("Whether a lower outcome is better. Gains stay positive.", False)

    budget: float = key("κ, per person in the population, in the cost's unit; .inf for no limit.")
    alpha: float = key(
        "α: 1 limits the total cost, 0 the cost on top of treating nobody.", 1.0, ge=0, le=1
    )
    budgets: tuple[float, ...] | None = key(
        "The points of the budget curve; by default a grid over the useful range.", None
    )
    budget_confidence: float | None = key(
        "Spend less, so that the budget holds with this probability.", None, ge=0.5, lt=1
    )
    references: tuple[BuiltInReference, ...] = key(
        "The rules to compare with: nobody, everybody, random, observed.",
        ("nobody", "random", "observed"),
    )
    fixed_rules: Names = key("Columns of treatment probabilities, each a further reference.", ())

    method: Literal["crossfit", "paper"] = key("crossfit, or the paper's procedure.", "crossfit")
    folds: int | None = key(
        "Folds: 5, or 10 for paper, where 1 turns cross-fitting off.", None, ge=1, le=100
    )
    repeats: int | None = key(
        "Random splits to average: 3 up to 2,000 rows, 2 up to 20,000, then 1; 1 for paper.",
        None,
        ge=1,
        le=100,
    )
    seed: int = key("The seed of the folds, the learners and the band.", 0, ge=0)
    level: float = key("The confidence level of intervals.", 0.95, gt=0, lt=1)
    learners: Any = key(
        "The library to stack, by name, with optional parameters: [glm, ridge, lightgbm], and "
        "for paper also a glm with interactions.",
        None,
    )
    effect_learner: EffectLearner | None = key(
        "How δY and δC are learned: blend, plugin, dr, r or ratio; plugin for paper.", None
    )
    tree_depth: int = key("The most questions that the readable rule may ask.", 3, ge=1, le=6)
    propensity: float | str | None = key("A number or a column, where the design fixes it.", None)
    outcome_predictions: tuple[str, str] | None = key(
        "[control column, treated column]: your own predictions of the outcome.", None
    )
    cost_predictions: tuple[str, str] | None = key("The same for the cost.", None)
    outcome_bounds: tuple[float, float] | None = key(
        "[low, high]: known limits, which make targeting logistic; [0, 1] for a 0/1 column.", None
    )
    cost_bounds: tuple[float, float] | None = key("The same for the cost.", None)

    @property
    def fold_count(self) -> int:
        """The number of folds that are made."""
        assert self.folds is not None  # `config.check` fills it in.
        return self.folds if self.folds > 1 else STACKING_FOLDS

    def splits(self, rows: int) -> int:
        """`repeats`, or its default at this size."""
        if self.repeats is not None:
            return self.repeats
        if self.method == "paper" or rows > 20_000:
            return 1
        return 3 if rows <= 2_000 else 2

    @property
    def columns(self) -> list[str]:
        """Every column that the settings name, once."""
        named = [
            *(self.treatment, self.cost, self.outcome, *self.covariates),
            *(self.id, self.cluster, self.weights, self.propensity, *self.fixed_rules),
            *(self.outcome_predictions or ()),
            *(self.cost_predictions or ()),
        ]
        return list(dict.fromkeys(name for name in named if isinstance(name, str)))
