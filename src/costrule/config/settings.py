"""Every config key with its type, default and meaning: the one schema of the workflow and the API.

`checking` checks values against it. This module imports nothing heavy, so jobs can use it freely.
"""

from dataclasses import dataclass, fields
from typing import Any, Literal

from costrule.config import tuning
from costrule.config.methods import METHODS
from costrule.readers.names import folded
from costrule.readers.options import Names, Reading, key

EffectLearner = Literal["blend", "plugin", "dr", "r", "ratio"]
Predictions = tuple[str, str] | dict[str, str]

BUILT_IN_REFERENCES = ("nobody", "everybody", "random", "observed", "unlimited")
WAVE = "wave"
"""The key `wave`, where the study is a list of tables and no other column is named."""

PURPOSES = (
    NEEDED := "Required",
    STUDY := "The study",
    TIME := "Censoring",
    ARMS := "Arms and prices",
    BUDGET := "The budget and the rule",
    RESULTS := "What to report",
    "Reading the file",
    FITTING := "Fitting",
)


@dataclass(frozen=True, kw_only=True)
class Columns(Reading):
    """The keys that say what is in the table. They are all that the stage `prepare` depends on."""

    treatment: str = key(NEEDED, "The column that says which arm each person got.")
    outcome: str = key(NEEDED, "The column of what the treatment is meant to improve.")
    cost: str | None = key(
        NEEDED,
        "The column of each person's cost. Name the treatment column to limit the share treated. "
        "With prices, it may be left out.",
        None,
    )
    covariates: Names = key(NEEDED, "The columns to adjust for, all measured before treatment.")

    other_outcomes: Names = key(
        RESULTS, "Further columns, such as a harm, whose change under each option is reported.", ()
    )
    minimize: bool = key(STUDY, "Whether a lower outcome is better. Gains stay positive.", False)
    categorical: Names = key(STUDY, "Covariates that are categories, though they hold numbers.", ())
    numeric: Names = key(STUDY, "Covariates that are numbers, and never sites or categories.", ())
    id: str | None = key(STUDY, "The column that identifies a person.", None)
    cluster: str | None = key(
        STUDY, "The column of the group that was sampled or assigned, such as a household.", None
    )
    strata: str | None = key(
        STUDY,
        "The column within whose values the arms were drawn: pairs, blocks or site lotteries.",
        None,
    )
    wave: str | None = key(
        STUDY,
        "The column that says which study, campaign or year a row is from. Each wave has its own "
        "baseline and design, and one from a scored list uses that list's chances.",
        None,
    )
    weights: str | None = key(STUDY, "The column of survey weights, on any scale.", None)
    propensity: float | str | dict[str, float | str] | None = key(
        STUDY,
        "The chance of treatment, where the design fixes it: a number, a column, or a mapping from "
        "each arm to either. A column may hold 0 or 1, where an arm could not be given or was "
        "sure.",
        None,
    )
    randomized: bool | None = key(
        STUDY,
        "Whether the arm was assigned at random; true if propensity or strata is given. Without "
        "those, everybody then has the same chances. There is no hidden confounding to bound.",
        None,
    )
    follow_up: str | None = key(
        TIME,
        "The column of the time that each person was followed. If outcome is this column, it is "
        "the time free of the event, up to the horizon.",
        None,
    )
    event: str | None = key(
        TIME,
        "The column that says how follow-up ended: in the event, or censored. If outcome is this "
        "column, it is the risk by the horizon.",
        None,
    )
    event_values: Names = key(
        TIME,
        "The values of event that mean the event; by default 1, true or yes. Given this key, every "
        "value that is not named means censored.",
        (),
    )
    competing_values: Names = key(
        TIME, "The values of event that mean another event, after which this one cannot happen.", ()
    )
    horizon: float | None = key(
        TIME, "The time up to which results count, in the unit of follow_up.", None, gt=0
    )
    accrued: Names = key(
        TIME,
        "The cost, outcomes or resources that add up over time, and so hold only what came before "
        "the end of follow-up or the horizon.",
        (),
    )
    treated: str | None = key(
        ARMS, "The treatment's value that means treated, if it is not 1, true or yes.", None
    )
    control: str | None = key(
        ARMS, "The treatment's value that means no treatment, if it is not 0, false or no.", None
    )
    doses: tuple[float, ...] | None = key(
        ARMS,
        "The amounts that may be offered, with the control's first. treatment then holds amounts, "
        "which need not be among them. Each dose is an arm, named by its amount.",
        None,
    )
    fixed_rules: Names = key(
        RESULTS, "Further rules to compare with: columns of probabilities, or of arms.", ()
    )
    rankings: Names = key(
        RESULTS,
        "Columns of scores that you have already, such as a risk score. Each gives the option and "
        "reference ranking:COLUMN, which treats from the highest down, within the same budget.",
        (),
    )
    rule: str | None = key(
        BUDGET,
        "Judge this rule and learn none: a saved rule's folder or file, or a column as in "
        "fixed_rules. budget is then optional.",
        None,
    )
    option: str | None = key(
        BUDGET,
        "The saved rule's option to judge: advised, or a row of its options; by default rule.",
        None,
    )
    limits: tuple[dict[str, Any], ...] = key(
        BUDGET,
        "Further limits, such as {arm: visit, at_most_total: 500}, {among: {region: north}, "
        "at_least: 0.3}, {resource: hours, at_most: 0.4}, {outcome: bleeding, at_most: 0.01} or "
        "{equal_across: sex}.",
        (),
    )
    assign_by: str | None = key(
        BUDGET, "A column, such as a household, whose members all get the same arm.", None
    )
    groups: Names = key(RESULTS, "Columns to break the result down by, covariates or not.", ())
    outcome_predictions: Predictions | None = key(
        FITTING,
        "Your own predictions of the outcome: [control column, treated column], or a mapping from "
        "each arm to a column.",
        None,
    )
    cost_predictions: Predictions | None = key(FITTING, "The same for the cost.", None)

    @property
    def column_keys(self) -> dict[str, Any]:
        return {each.name: getattr(self, each.name) for each in fields(Columns)}

    @property
    def aim(self) -> str:
        until = f" up to {self.horizon:g}" if self.horizon else ""
        return f"{'lower' if self.minimize else 'raise'} {folded(self.outcome)!r}{until}"

    @property
    def is_limited(self) -> bool:
        return bool(self.limits or self.assign_by)

    @property
    def limit_columns(self) -> list[str]:
        """Those that say whom the limits cover."""
        named = [n for e in self.limits for n in (*e.get("among", ()), e.get("equal_across"))]
        return list(dict.fromkeys(filter(None, named)))

    @property
    def _measures_by_name(self) -> dict[str, str]:
        """One spelling for each column under `other_outcomes` or in a limit, by its folded name."""
        limited = [limit.get("resource") or limit.get("outcome") for limit in self.limits]
        return {folded(name): name for name in (*limited, *self.other_outcomes) if name}

    @property
    def resource_names(self) -> list[str]:
        """The columns, beside the cost, whose change a limit bounds. A rule must model each."""
        known = {folded(name or "") for name in (self.cost, self.treatment)}
        limited = {folded(e["resource"]) for e in self.limits if "resource" in e} - known
        limited |= {folded(e["outcome"]) for e in self.limits if "outcome" in e}
        return [self._measures_by_name[name] for name in sorted(limited)]

    @property
    def outcome_names(self) -> list[str]:
        """The other outcomes, and after them any that only a limit names."""
        named = [*self.other_outcomes, *(e["outcome"] for e in self.limits if "outcome" in e)]
        return list(dict.fromkeys(self._measures_by_name[folded(name)] for name in named))

    @property
    def further_measures(self) -> list[str]:
        """The resources and the other outcomes. A limit on one of them leaves this as it is."""
        return sorted({*self.resource_names, *self.outcome_names}, key=folded)

    @property
    def columns(self) -> list[str]:
        """Every column that the settings name, once."""
        named = [self.treatment, self.cost, self.outcome, *self.covariates]
        named += [self.id, self.cluster, self.strata, self.weights, *self.fixed_rules, *self.groups]
        named += [*self.limit_columns, *self.further_measures, self.assign_by]
        named += [*self.rankings, self.follow_up, self.event, *self.accrued, self.wave]
        for given in (self.propensity, self.outcome_predictions, self.cost_predictions):
            listed = given.values() if isinstance(given, dict) else given
            named += [listed] if isinstance(listed, str | float | None) else listed  # type: ignore[list-item,arg-type]
        return list(dict.fromkeys(name for name in named if isinstance(name, str)))


@dataclass(frozen=True, kw_only=True)
class Settings(Columns):
    data: str | tuple[str, ...] | None = key(
        NEEDED,
        "The table, one row per person, or a list of tables, each a wave. analyze takes frames.",
        None,
    )
    budget: float = key(
        NEEDED,
        "What may be spent per person in the population, treated or not, in the cost's unit; "
        ".inf for no limit. It may be left out if outcome_value or a ceiling under limits gives "
        "the rule somewhere to stop.",
    )

    target: str | None = key(
        BUDGET,
        "A table of the people whom the decision is for, if they differ from the study's. It needs "
        "the covariates and the columns of limits. analyze takes a frame too.",
        None,
        min_length=1,
    )
    benchmark_covariates: Names = key(
        RESULTS, "Covariates against whose strength to judge a hidden confounder.", ()
    )
    arms: Names | None = key(ARMS, "The arms that the rule may give; by default all.", None)
    prices: float | dict[str, float] | None = key(
        ARMS,
        "The known cost of giving the treatment, or a mapping from each arm to its own. With "
        "doses, one number is the price of one unit. It is added to cost.",
        None,
    )

    alpha: float = key(
        BUDGET,
        "How much of the cost of treating nobody the budget must cover: 1 limits the total cost, "
        "and 0 only the extra cost of treatment.",
        1.0,
        ge=0,
        le=1,
    )
    population: float | None = key(
        BUDGET,
        "How many people the budget is for; by default those in target. The report then gives "
        "totals.",
        None,
        gt=0,
    )
    total_budget: float | None = key(
        BUDGET, "In place of budget: the sum for the whole population.", None
    )
    budget_confidence: float | None = key(
        BUDGET,
        "Leave a margin, so that the budget, and each limit on a resource or an outcome, holds "
        "with this probability.",
        None,
        ge=0.5,
        lt=1,
    )
    rule_covariates: Names | None = key(
        BUDGET, "The covariates that the rule may look at; by default all.", None
    )
    tree_depth: int = key(BUDGET, "The most questions that the simple rule asks.", 3, ge=1, le=6)

    output: str = key(RESULTS, "The folder for all that the run writes.", "results", min_length=1)
    references: Names = key(
        RESULTS,
        "The rules to compare with: nobody, everybody, random, observed, with several arms "
        "everybody:ARM and only:ARM, and with limits unlimited, which the default then includes.",
        ("nobody", "random", "observed"),
    )
    budgets: tuple[float, ...] | None = key(
        RESULTS, "The points of the budget curve; by default a grid over the useful range.", None
    )
    outcome_value: float | None = key(
        BUDGET,
        "What one unit of gain is worth, in the cost's unit. The budget is then a ceiling: nothing "
        "is bought that is worth less than it costs.",
        None,
        gt=0,
    )
    labels: dict[str, str] | None = key(
        RESULTS,
        "A mapping from a column to the report's words for it; by default the file's labels.",
        None,
    )
    units: dict[str, str] | None = key(
        RESULTS, "A mapping from a column to its unit, such as $ or weeks.", None
    )
    level: float = key(RESULTS, "The confidence level of intervals.", 0.95, gt=0, lt=1)

    method: Literal["crossfit", "paper"] = key(
        FITTING, "crossfit, or paper for the published procedure, with two arms.", "crossfit"
    )
    folds: int | None = key(
        FITTING, "Folds: 5, or 10 for paper, where 1 turns cross-fitting off.", None, ge=1, le=100
    )
    repeats: int | None = key(
        FITTING,
        "Random splits to average: 5 up to 750 rows, 3 to 2,000, 2 to 20,000, then 1; 1 for paper.",
        None,
        ge=1,
        le=100,
    )
    seed: int = key(FITTING, "The seed of the folds, the learners and the band.", 0, ge=0)
    learners: Any = key(
        FITTING,
        "The models to combine, by name, with optional parameters; by default glm, ridge, "
        "quadratic and lightgbm.",
        None,
    )
    effect_learner: EffectLearner | None = key(
        FITTING,
        "How each person's benefit and extra cost are learned: blend, plugin, dr, r or ratio; "
        "plugin for paper.",
        None,
    )
    outcome_bounds: tuple[float, float] | None = key(
        FITTING, "[low, high]: known limits of the outcome; [0, 1] for a 0/1 column.", None
    )
    cost_bounds: tuple[float, float] | None = key(FITTING, "The same for the cost.", None)

    @property
    def fold_count(self) -> int:
        """The number of folds that are made."""
        assert self.folds is not None  # `checking.check` fills it in.
        return self.folds if self.folds > 1 else tuning.STACKING_FOLDS

    @property
    def counted_keys(self) -> list[Any]:
        """With limits, the further keys on which the check of their counts depends."""
        own = [self.budget, self.alpha, self.population, self.prices, self.arms]
        return own if self.limits else []

    def splits(self, rows: int) -> int:
        """`repeats`, or its default at this size."""
        if self.repeats is not None:
            return self.repeats
        if not METHODS[self.method].repeats_splits:
            return 1
        return next((count for most, count in tuning.REPEATS if rows <= most), 1)


# In the order that users see them.
KEYS = {
    key.name: key
    for purpose in PURPOSES
    for key in sorted(fields(Settings), key=lambda key: key.name != "data")
    if key.metadata["purpose"] == purpose
}
