"""The notes that go with each stage's tables. They are stored as JSON in the Parquet metadata."""

from collections.abc import Sequence
from typing import Any, NotRequired, TypedDict

from costrule.config.facts import Facts, Reach
from costrule.estimator.data import Bounds

Row = dict[str, Any]
"""A row of a table, by its columns."""


class Covariates(TypedDict):
    codings: list[Row]
    """The fields of each covariate's `Coding`."""
    features: list[Row]
    """The fields of each covariate's `Feature`."""
    sites: list[str]
    one_arm: list[str]
    """Sites within which the arm never varies."""


class FixedRules(TypedDict):
    names: list[str]


class Groups(TypedDict):
    levels: dict[str, list[str]]
    """For each column, the name of each code."""


class Judged(TypedDict):
    promise: Row | None
    """What a saved rule's own study expected of it."""
    findings: list[Row]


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


class Cut(TypedDict):
    forecasts: dict[str, Forecast]
    """Of the deployed rule's `spend` and its `extra_cost`."""
    deployed: dict[str, float] | None
    """Its `threshold` and `boundary_probability`. None for a rule that is judged."""


class References(TypedDict):
    reported: Sequence[str]
    """Those that the user asked for. `nobody` and `random` are worked out in any case."""
    only: dict[str, int]
    """For each that is learned with one arm alone, that arm's row in an effect."""
    optimism: float
    """What is taken off the lottery's gain, as its arms were chosen on these rows."""


class Leads(TypedDict):
    """Rows of `estimates`, which are known even if they were not asked for."""

    against_nobody: Row
    against_random: Row


class Estimates(Leads):
    influence_std_errors: dict[str, float]


class SimpleEstimates(Leads):
    spend: tuple[float, float]
    """Its interval."""


class Options(TypedDict):
    covariances: dict[str, list[list[float]]]
    """Of each option's gain and extra cost."""
    critical: float


class Sensitivity(TypedDict, total=False):
    """A randomised study has none."""

    scale: float
    benchmarks: dict[str, tuple[float, float]]
    """Each covariate's `outcome_r2` and `treatment_r2`."""


class Summary(TypedDict):
    titles: dict[str, str]
    promise: Row | None


class Evidence(TypedDict):
    """See `diagnostics/evidence.py`."""

    profile: list[Row]
    balance: list[Row]
    overlap: list[list[float]]
    missing: bool
    """Whether any cost or outcome is."""
    sites: list[str]
    score_groups: NotRequired[list[dict[str, float]]]
    effects: NotRequired[Row]


class Brief(TypedDict):
    answers: list[tuple[str, list[str]]]
    advice: str
    targets: bool
    tree: Row | None
    simple: Row | None
    confounding: str
    promise: list[dict[str, str]]
    facts: dict[str, str]
    """The `printout`, for the terminal."""
