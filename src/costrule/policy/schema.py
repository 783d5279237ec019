"""What a saved rule must hold. docs/formats/saved-rule.md specifies it."""

import math
from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    NonNegativeFloat,
    NonNegativeInt,
    PositiveFloat,
    ValidationError,
)

from costrule.learners.features import Feature, Features
from costrule.learners.models import predict, predict_effects
from costrule.policy.boosted_text import check_trees
from costrule.policy.earlier import upgraded

Share = Annotated[float, Field(ge=0, le=1 + 1e-9)]
_ARMS_DISAGREE = "its parts disagree on the arms"


class _Part(BaseModel):
    model_config = ConfigDict(strict=True, allow_inf_nan=False)


class _Coding(_Part):
    model_config = ConfigDict(extra="forbid")
    name: str
    kind: Literal["number", "date", "category"]
    levels: list[str]
    labels: dict[str, str]


class _Feature(_Part):
    model_config = ConfigDict(extra="forbid")
    name: str
    categorical: bool
    shares: list[Share]
    center: float
    scale: PositiveFloat
    low: float
    high: float
    missing_share: Share
    two_valued: bool
    knots: list[float]
    content: str


class _Leaf(_Part):
    score: float
    treat_probability: Share
    probabilities: list[Share]
    share: Share
    benefit: list[float] | None = None
    extra_cost: list[float] | None = None
    resources: list[list[float]] = []


class _Question(_Part):
    covariate: str
    missing: Literal["yes", "no"]
    at_most: float | None = None
    among: list[int] | None = None
    yes: dict[str, Any]
    no: dict[str, Any]


class _Profile(_Part):
    missing: Share
    points: list[float]
    shares: list[Share]
    rare: Share = 0
    median: float = 0


class _Population(_Part):
    people: PositiveFloat
    covariates: dict[str, _Profile]


class _Line(_Part):
    intercept: list[float]
    slope: list[float]
    std_error: list[NonNegativeFloat]
    per_benefit: list[float]
    softness: list[NonNegativeFloat]
    least: list[float]


class _Calibration(_Part):
    gain: _Line
    extra_cost: _Line


class _Promise(_Part):
    gain: float
    gain_std_error: NonNegativeFloat
    extra_cost: float
    extra_cost_std_error: NonNegativeFloat
    gain_lower: float
    gain_upper: float
    extra_cost_lower: float
    extra_cost_upper: float
    treated_share: Share


class _Account(_Part):
    gain: Annotated[list[float], Field(min_length=3, max_length=3)]
    extra_cost: Annotated[list[float], Field(min_length=3, max_length=3)]


class _Point(_Account):
    threshold: NonNegativeFloat


class _Option(_Part):
    arms: Annotated[list[str], Field(min_length=2)]
    promise: _Promise | None
    account: _Account | None


class _Ranked(_Option):
    offered: list[bool]
    covariates: list[_Coding]
    features: list[_Feature]
    prediction_columns: list[str]
    delta_outcome: dict[str, Any]
    delta_cost: dict[str, Any]
    cost_floor: list[PositiveFloat]
    soft_floor: bool
    threshold: NonNegativeFloat
    boundary_probability: Share
    tree: dict[str, Any]
    population: _Population | None
    calibration: _Calibration | None
    heads: list[_Point]
    delta_resources: list[dict[str, Any]] = []


class _Means(_Part):
    gain: list[float]
    extra_cost: list[float]


class _Unranked(_Option):
    kind: Literal["shares", "column", "saved", "ranking"]
    arm_values: list[str]
    arm_means: _Means


class _Shares(_Part):
    shares: list[Share]


class _Column(_Part):
    column: str


class _Rival(_Column):
    knots: Annotated[list[float], Field(min_length=2)]
    offered: list[bool]
    cost: list[PositiveFloat]
    setback: list[float]
    threshold: float
    boundary_probability: Share


class _Stated(_Part):
    name: str
    among: dict[str, list[str]]
    equal_across: str | None
    arms: list[bool]
    resource: NonNegativeInt | None
    low: float | None
    high: float | None
    population: PositiveFloat | None


class _Scope(_Part):
    among: list[dict[str, list[str]]]
    groups: list[list[Annotated[list[str], Field(min_length=2)]]]
    seen: dict[str, list[str]]


class _Limits(_Part):
    stated: list[_Stated]
    assign_by: str | None
    scope: _Scope
    parts: list[Share]


class _Prices(_Part):
    first: list[float]
    among_ties: list[float]
    tolerance: NonNegativeFloat


class _Limited(_Part):
    limits: _Limits
    resource_means: list[list[float]]
    resource_lines: list[_Line] = []
    prices: _Prices | None = None
    benefit: list[float] | None = None
    cost: list[float] | None = None


class _File(_Part):
    id: str | None
    outcome_value: PositiveFloat | None
    missing_values: list[str] | dict[str, list[str]]
    level: Annotated[float, Field(gt=0, lt=1)]
    study: str | None
    aim: str | None = None
    labels: dict[str, str] = {}
    units: dict[str, str] = {}
    room: float | None = None
    noise: NonNegativeFloat = 0
    advice: str | None
    known_costs: bool
    costs_never_negative: bool
    options: dict[str, dict[str, Any]]
    unidentified: list[str] = []


def checked(document: Mapping[str, Any]) -> dict[str, Any]:
    """The file in today's format, or a `ValueError` that says what is wrong with it."""
    try:
        rule = upgraded(document)
        listed = _File.model_validate(rule).options
        _require({"rule", rule["advice"] or "rule"} <= set(listed), "it lacks an option")
        for option in listed.values():
            _check_option({**rule, **option})
        if "tree" in rule:
            _try_models(rule)
    except ValidationError as error:
        first = error.errors()[0]
        raise ValueError(f"{'.'.join(map(str, first['loc']))}: {first['msg'].lower()}") from None
    except KeyError as error:
        raise ValueError(f"it lacks {error}") from None
    except (TypeError, IndexError, AttributeError, RecursionError, ArithmeticError):
        raise ValueError("its parts do not fit together") from None
    return rule


def _check_option(own: Mapping[str, Any]) -> None:
    """`own` is the file, with one option's keys laid over it."""
    if own.get("limits"):
        _check_limits(_Limited.model_validate(own), own)
    if own["kind"] in ("models", "tree"):
        _check_parts(parsed := _Ranked.model_validate(own))
        _check_node(own["tree"], parsed)
        return
    means = _Unranked.model_validate(own).arm_means
    by_arm = [means.gain, means.extra_cost]
    if own["kind"] == "shares":
        by_arm.append(_Shares.model_validate(own).shares)
        _require(sum(own["shares"]) <= 1 + 1e-9, "an option's shares add up to more than 1")
    elif own["kind"] == "column":
        _Column.model_validate(own)
    elif own["kind"] == "ranking":
        rival = _Rival.model_validate(own)
        by_arm += [rival.cost, rival.setback, list(map(float, rival.offered))]
        _require(np.all(np.diff(rival.knots) > 0), "a ranking's knots do not rise")
    else:
        _require(own["option"] in checked(own["rule"])["options"], "it lacks the judged option")
    _require({len(each) for each in by_arm} == {len(own["arms"]) - 1}, _ARMS_DISAGREE)


def _check_limits(parsed: _Limited, own: Mapping[str, Any]) -> None:
    limits, resources, priced, rows = parsed.limits, len(parsed.resource_means), 1, 0
    by_arm = [*parsed.resource_means, *filter(None, [parsed.benefit, parsed.cost])]
    fits = len(limits.stated) == len(limits.scope.among) == len(limits.scope.groups)
    for each, among, groups in zip(
        limits.stated, limits.scope.among, limits.scope.groups, strict=False
    ):
        is_menu = each.resource is None and (
            each.high == 0 or (each.low == 1 and not each.population)
        )
        rows, priced = rows + (len(groups) or 1), priced + (len(groups) or not is_menu)
        fits &= set(among) == set(each.among) and bool(groups) == bool(each.equal_across)
        fits &= (each.resource or 0) <= resources and len(each.arms) == len(own["arms"]) - 1
    if prices := parsed.prices:
        fits &= len(prices.first) == len(prices.among_ties) == priced
        fits &= own["kind"] != "shares" or None not in (parsed.benefit, parsed.cost)
    if own["kind"] in ("models", "tree"):
        fits &= prices is not None and len(parsed.resource_lines) == resources
        fits &= len(own.get("delta_resources", ())) == resources
        by_arm += [values for line in parsed.resource_lines for values in dict(line).values()]
    fits &= all(len(each) == len(own["arms"]) - 1 for each in by_arm)
    _require(fits and len(limits.parts) == rows, "its limits do not fit together")


def _require(condition: object, problem: str) -> None:
    if not condition:
        raise ValueError(problem)


def _check_parts(rule: _Ranked) -> None:
    by_arm: list[list[Any]] = [rule.offered, rule.cost_floor]
    for line in (rule.calibration.gain, rule.calibration.extra_cost) if rule.calibration else ():
        by_arm += dict(line).values()
    same = all(len(each) == len(rule.arms) - 1 for each in by_arm)
    _require(same and any(rule.offered), _ARMS_DISAGREE)
    named = [(each.name, each.kind == "category") for each in rule.covariates]
    _require(
        named == [(f.name, f.categorical) for f in rule.features], "covariates and features differ"
    )
    for coding, spec in zip(rule.covariates, rule.features, strict=True):
        fits = len(coding.levels) == spec.high + 1 if spec.categorical else spec.low <= spec.high
        if rule.population:
            own = rule.population.covariates[spec.name]
            fits &= len(own.points) == len(own.shares)
        _require(fits, f"the values of {spec.name!r} do not fit together")


def _check_node(node: dict[str, Any], rule: _Ranked) -> None:
    if "covariate" not in node:
        leaf = _Leaf.model_validate(node)
        by_arm = [
            leaf.probabilities,
            *leaf.resources,
            *([leaf.benefit, leaf.extra_cost] if rule.calibration else []),
        ]
        _require(len(leaf.resources) == len(rule.delta_resources), "a leaf lacks a resource")
        _require(
            all(len(each or ()) == len(rule.offered) for each in by_arm), "a leaf lacks an arm"
        )
        return
    asked = _Question.model_validate(node)
    known = asked.covariate in [spec.name for spec in rule.features]
    _require(
        known and (asked.at_most is None) != (asked.among is None), "the tree has a broken question"
    )
    _check_node(asked.yes, rule)
    _check_node(asked.no, rule)


def _within(value: Any) -> Iterator[Any]:
    yield value
    if isinstance(value, dict | list):
        for each in value.values() if isinstance(value, dict) else value:
            yield from _within(each)


def _try_models(rule: Mapping[str, Any]) -> None:
    """Check all that LightGBM would read, and then score one person to find wrong shapes."""
    effects = [rule["delta_outcome"], rule["delta_cost"], *rule.get("delta_resources", ())]
    specs = rule["features"]
    could_get = rule["could_get"]["by_arm"] if "could_get" in rule else []
    _require(len(could_get) in (0, len(rule["arms"])), _ARMS_DISAGREE)
    for part in _within([effects, could_get]):
        _require(
            not isinstance(part, float) or math.isfinite(part), "a model has an infinite number"
        )
        if isinstance(part, dict) and part.get("kind") == "trees":
            check_trees(part["text"], most_features=len(specs) + 2)
    person = Features(
        [Feature(**spec) for spec in specs], [np.full(1, spec["low"]) for spec in specs], 1
    )
    columns = dict.fromkeys(rule["prediction_columns"], np.zeros(1))
    try:
        values = predict_effects(effects, len(rule["offered"]), person, columns)
        values += [np.full(values[0].shape, predict(each, person)) for each in could_get]
    except ValueError:
        values = [np.full(1, np.nan)]
    _require(np.isfinite(values).all(), "a model does not fit the covariates")
