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
    one_arm: list[str]
    matched_on: list[str]
    clustered_by: list[str]
    """Sites within which the arm never varies."""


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
    """The values of each column, unless they are many."""


class FollowUp(TypedDict):
    horizon: float
    kinds: dict[str, str]
    """Of each measure that censoring hides: whether it is the `time`, the `risk` or `accrued`."""


class Resource(TypedDict):
    bounds: Bounds | None
    model: Row
    """Of its effect, from the fit on all rows."""


class Judged(TypedDict):
    promise: Row | None
    """What a saved rule's own study expected of it."""
    findings: list[Row]
    saved: Row | None
    """Unless a column is judged: the saved `rule`, and the name of its `option`."""


class People(TypedDict):
    facts: Facts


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


class Forecast(TypedDict):
    spend: float
    shift: float
    std_error: float
    skew: float
    possible: Bounds


class Deployed(TypedDict):
    """The rule from the fit on all rows, with what it does to the study's own people."""

    threshold: float
    boundary_probability: float
    shares: list[float]
    """In each arm but the control."""
    same_for_all: bool
    losing: float
    """The share who are treated for a saving, though they are expected to lose a little."""
    harmed: float
    """The share whom only the limits give what is expected to harm them."""
    carried_over: float
    """The share who get an arm that they had no chance of, as people like them had."""
    prices: Row | None
    """Under further limits, the fields of the `Prices` that take the threshold's place."""


class Cut(TypedDict):
    forecasts: dict[str, Forecast]
    """Of the deployed rule's `spend` and its `extra_cost`."""
    deployed: Deployed | None
    """None for a rule that is judged."""
    limited: list[Row | None]
    """By split, the fields of any `Limited`."""
    breaks: list[str]
    """The limits that the rule does not keep to."""


class References(TypedDict):
    reported: Sequence[str]
    """Those that the user asked for. `nobody` and `random` are worked out in any case."""
    only: dict[str, int]
    """For each that is learned with one arm alone, that arm's row in an effect."""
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


class Options(TypedDict):
    covariance: list[list[float]]
    """Of all options' gains, and then all their extra costs."""
    critical: float
    on_offer: list[str]
    """The options that could be advised, if they fit the budget."""
    affordable: dict[str, float]
    """For a judged rule and the options that spend the same, the share that the budget pays for."""
    deployed: dict[str, Deployed]
    """For each option that was learned."""
    forecasts: dict[str, Forecast]
    """The same options' extra cost."""
    evaluated_shares: dict[str, float]
    """The share that the same options treat out of fold."""
    over_by_a_tenth: dict[str, float]
    """Each option's chance of exceeding the budget by that much."""
    known_costs: bool
    """Whether each arm costs the same for everybody."""
    costs_never_negative: bool
    """Whether no arm ever cost less than the control did."""
    leads: dict[str, Row]
    """The rule's gain over each of the user's rankings, as in `estimates`."""
    rivals: dict[str, Row]
    """Those rankings, as they are saved."""
    room: float | None
    """What the budget leaves for treatment, per person, unless it has no limit."""
    noise: float
    """The standard deviation that the models leave in the outcome."""
    lost_to_limits: list[float] | None
    """What the rule under the budget alone gains more, with its lower and upper limit."""
    under_limits: Row | None
    """With further limits: the `lottery` as it is saved, and each arm's mean `resources`."""


class Difference(TypedDict):
    """One option less another, each as an estimate with its lower and upper limit."""

    gain: list[float]
    extra_cost: list[float]
    benefit: list[float]
    """The net benefit, or without a value the gain."""


class Advice(Options):
    advice: str
    chances: dict[str, float]
    """That each option which fits is the best. A repeat counts for the simpler of the two."""
    needs_a_total: bool
    """Whether the advice is over the budget as it stands, and is the best though cut down to it."""
    runners_up: list[str]
    differences: dict[str, Difference]
    """The advised option less each other one."""
    lead: Difference
    """The rule less the lottery."""
    price_of_limits: Difference | None
    """The rule under the budget alone, less the rule."""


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


class Evidence(TypedDict):
    """See `diagnostics/evidence.py`."""

    clustered_by: list[str]
    profile: list[Row]
    balance: list[Row]
    overlap: list[list[float]]
    missing: bool
    """Whether any cost or outcome is."""
    sites: list[str]
    score_groups: NotRequired[list[dict[str, float]]]
    effects: NotRequired[Row]
    survival: NotRequired[Row]


class Brief(TypedDict):
    advice: str
    """The option's name."""
    headline: str
    key_numbers: list[tuple[str, str]]
    """Each with its label."""
    reasons: list[str]
    doubts: list[str]
    """The warnings that put the advice in doubt."""
    answers: list[tuple[str, list[str]]]
    targets: bool
    """Whether choosing whom to treat is shown to add something."""
    tree: Row | None
    limits: Row | None
    """The rows of the page's table of limits, and the sentences about them."""
    cannot_tell: str
    """The options that the study cannot identify."""
    confounding: str
    promise: list[dict[str, str]]
    command: str
    python: str
    """The same call in Python."""
    facts: dict[str, str]
    """The `printout`, for the terminal."""
