"""The notes that go with each stage's tables. They are stored as JSON in the Parquet metadata."""

from collections.abc import Sequence
from typing import Any, NotRequired, TypedDict

from costrule.config.facts import Facts, Reach
from costrule.scores.study import Bounds

Row = dict[str, Any]
"""A row of a table, by its columns."""


class Covariates(TypedDict):
    codings: list[Row]
    """The fields of each covariate's `Coding`."""
    features: list[Row]
    """The fields of each covariate's `Feature`."""
    sites: list[str]
    """Covariates or strata whose levels each get an intercept."""
    one_arm: list[str]
    """Sites within which the arm never varies."""
    matched_on: list[str]
    clustered_by: list[str]


class FixedRules(TypedDict):
    names: list[str]
    rankings: dict[str, list[float]]
    """By reference, the knots of the priorities that its column holds."""


class Groups(TypedDict):
    levels: dict[str, list[str]]
    """For each column, the name of each code."""


class Scope(TypedDict):
    """Lists have an entry for each limit. A value is kept in every spelling that it goes by."""

    among: list[dict[str, list[str]]]
    groups: list[list[list[str]]]
    """Under `equal_across`: each group's name, followed by its spellings."""
    seen: dict[str, list[str]]
    """The values of each column, unless they are many, and an empty text if it has gaps."""


class FollowUp(TypedDict):
    horizon: float
    kinds: dict[str, str]
    """Of each measure that censoring hides: whether it is the `time`, the `risk` or `accrued`."""


class Resource(TypedDict):
    bounds: Bounds | None
    model: Row
    """Of its effect, from the fit on all rows."""


class Outcomes(TypedDict):
    cases: list[str]
    """The other outcomes that are 0 or 1, so that a change in one is a number of cases."""


class TargetPeople(TypedDict):
    covariates: list[str]
    """Those that it has, as columns that `views/target.py` names."""
    outside: list[str]
    """The covariates in which many of its people are outside all that the study had."""
    findings: list[Row]


class Transport(TypedDict):
    unlike: int
    """How many of the target's people are unlike anybody in the study."""


class Standing(TypedDict):
    """How well the weighted study stands for the target."""

    findings: list[Row]
    traits: list[Row]
    """Those that differ most, with their means in the study, the target, and once weighted."""


class Judged(TypedDict):
    promise: Row | None
    """What a saved rule's own study expected of it."""
    findings: list[Row]
    saved: Row | None
    """Unless a column is judged: the saved `rule`, and the name of its `option`."""


class People(TypedDict):
    facts: Facts


class Bins(TypedDict):
    size: int
    """The number of bytes, since the last word may be filled up."""
    lightgbm: str
    """The version that made them."""


class Folds(TypedDict):
    learner_seed: int


class Predictions(TypedDict):
    bounds: dict[str, Bounds | None]
    """Of the cost and the outcome."""
    propensity_limits: list[list[float]] | None
    """Where each learned chance was clipped."""


class Benchmark(Predictions):
    covariate: str
    """The one that was left out."""


class Phi(TypedDict):
    facts: Reach


class Effects(TypedDict):
    given: list[str]
    """Which of the cost and the outcome have an effect that was known, and not learned."""


class EffectModels(TypedDict):
    covariates: list[str]
    prediction_columns: list[str]
    """The user's own predictions that the models read."""


class Floor(TypedDict):
    levels: Sequence[float]
    soft: bool


class Scores(TypedDict):
    ranked_within_folds: bool
    cross_fitted: bool
    floors: list[Floor]
    """By split."""


class FullScores(TypedDict):
    floor: Floor


class Cut(TypedDict):
    limited: list[Row | None]
    """By split, the fields of any `Limited`."""
    breaks: list[str]
    """The limits that the rule does not keep to."""
    harmed: float
    """The share whom only the limits give what is expected to harm them."""


class References(TypedDict):
    reported: Sequence[str]
    """Those that the user asked for. `nobody` and `random` are worked out in any case."""
    variants: dict[str, Row]
    """For each that is learned, the fields of its `Variant`."""
    optimism: float
    """What is taken off the lottery's gain, as its arms were chosen on these rows."""
    prices: list[float]
    """The lottery's, where further limits shape it."""


class Estimates(TypedDict):
    against_nobody: Row
    against_random: Row
    """Rows of the table, which are known even if they were not asked for."""
    influence_std_errors: dict[str, float]
    """Before the variance from learning the rule is added."""


class Difference(TypedDict):
    """What one option is expected to add to another, each with its lower and upper limit."""

    gain: list[float]
    extra_cost: list[float]
    benefit: list[float]
    """The net benefit, or without a value the gain."""
    measured_gain: list[float]
    """The gain as it was measured, with no allowance for luck."""


class Remarks(TypedDict):
    """What the brief may say of an option beside its row."""

    over_by_a_tenth: float
    """Its chance of exceeding the budget by that much."""
    losing: float
    """The share who are treated for a saving, though they are expected to lose a little."""
    harmed: float
    """The share whom only the limits give what is expected to harm them."""
    is_learned: bool
    is_the_same_for_all: bool
    expected_net_benefit_std_error: float


class Advice(TypedDict):
    covariance: list[list[float]]
    """Of all options' measured gains, and then all their extra costs."""
    critical: float
    on_offer: list[str]
    """The options that could be advised, if they fit the budget."""
    remarks: dict[str, Remarks]
    part_of_the_judged: float
    """The share of a judged rule's treatments that its option keeps, to fit the budget."""
    chance_that_it_stopped: float | None
    """Where a judged rule's promise was weighed: the chance that the rule now does nothing."""
    advice: str
    chances: dict[str, float]
    """That each option which fits is the best. A repeat counts for the simpler of the two."""
    runners_up: list[str]
    differences: dict[str, Difference]
    """The advised option less each other one."""
    leads: dict[str, Difference]
    """The rule less each other option."""


class Claim(TypedDict):
    scale: float
    """√(σ²ν²): a confounder's strength times this bounds the bias."""
    benchmarks: dict[str, tuple[float, float]]
    """Each covariate's `outcome_r2` and `treatment_r2`."""


class Sensitivity(TypedDict):
    claims: dict[str, Claim]
    """For the gain of each option that the first page speaks of. A randomised study has none."""


class Summary(TypedDict):
    titles: dict[str, str]
    promise: Row | None


class Doses(TypedDict):
    """Of `prepare/arms`, where it has each person's `amount`."""

    doses: list[float]
    """Each arm's."""


class Evidence(TypedDict):
    """See `diagnostics/evidence.py`."""

    clustered_by: list[str]
    profile: list[Row]
    balance: list[Row]
    overlap: list[list[float]]
    missing: bool
    """Whether any cost or outcome is."""
    chances_are_fixed: NotRequired[bool]
    """Whether the config or the design gave the chances of the arms, so none was learned."""
    sites: list[str]
    score_groups: NotRequired[list[dict[str, float]]]
    effects: NotRequired[Row]
    survival: NotRequired[Row]
    doses: NotRequired[Row]


class Signals(TypedDict):
    sizes: dict[str, int]
    """The number of columns of each signal."""
    control_cost: float


class Condition(TypedDict):
    """One that a person meets or not. See `results/conditions.py`."""

    column: str
    kind: str
    above: float
    at_most: float
    levels: list[str]
    others: list[str]
    """The levels that do not meet it."""
    known: bool
    unknown: bool
    """With `known`: whether any known answer meets it, and whether an unknown one does."""
    starts_at_0: bool


class Line(TypedDict):
    """Some people, and what they get."""

    chances: list[float]
    """Of each treatment."""
    share: float
    how: str
    """How they are picked, or how well the conditions describe them. See `report/who.py`."""
    conditions: list[Condition]


class Plan(TypedDict):
    """An option at some budget and value. Amounts are per person."""

    option: str
    gain: list[float]
    """The expected gain, with its lower and upper limit."""
    extra_cost: float
    spend: float
    high_spend: float
    """What the spend exceeds once in twenty times."""
    treated_share: float
    lines: list[Line]


class Step(TypedDict):
    """What a `change` of the budget would add to the gain and to the extra cost."""

    change: float
    gain: float
    extra_cost: float


class Outlook(TypedDict):
    budgets: list[float]
    values: list[float | None]
    plans: list[Plan]
    """The first is the advice."""
    plan_at: list[list[int]]
    """By value and budget, an index of `plans`."""
    lottery_at: list[list[float | None]]
    """By value and budget, the lottery's gain, where a lottery fits."""


class PlanInWords(TypedDict):
    """The top of the first page, which its controls change."""

    verdict: str
    status: str
    """go, test or stop."""
    scale: str
    figures: list[tuple[str, str, str]]
    """Each one's number, what that is, and a line below it."""
    headings: list[str]
    rows: list[tuple[str, str, str]]
    """Of who gets what, under those headings."""


class Brief(TypedDict):
    advice: str
    """The option's name."""
    title: str
    plan: PlanInWords
    numbers: Plan
    """Those of that plan, per person, so that it can be told on another scale."""
    cautions: list[str]
    """What the warnings that put the advice in doubt have found, without their remedies."""
    sections: list[tuple[str, list[str]]]
    """The rest of the first page: each question, with the sentences that answer it."""
    source: str
    command: str
    python: str
    """The same call in Python."""
    about_the_total: str
    """Whom and what the command's total is for, if it has one."""
    findings: list[tuple[str, list[str]]]
    """The analyst's questions, each with the sentences that answer it."""
    targets: bool
    """Whether choosing whom to treat is shown to add something."""
    checklist: list[tuple[str, str, str]] | None
    limits: list[Row]
    """The rows of the page's table of limits."""
    promise: list[dict[str, str]]
    facts: dict[str, str]
    """The `printout`, for the terminal."""
