"""A saved rule's covariates, models and tree, as docs/formats/saved-rule.md specifies them."""

import math
from collections.abc import Iterator
from typing import Any, Literal

import numpy as np
from pydantic import ConfigDict, PositiveFloat

from costrule.allocate.floor import Floor
from costrule.artifacts.table import Columns
from costrule.base.arrays import Flags, Floats
from costrule.base.parts import Part, Share, require
from costrule.learners.features import Feature, Features
from costrule.learners.models import predict, predict_effects
from costrule.learners.questions import Node
from costrule.policy.boosted_text import check_trees
from costrule.readers.covariates import Coding


class _Coding(Part):
    model_config = ConfigDict(extra="forbid")
    name: str
    kind: Literal["number", "date", "category"]
    levels: list[str]
    labels: dict[str, str]


class _Feature(Part):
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


class _Leaf(Part):
    score: float
    treat_probability: Share
    probabilities: list[Share]
    share: Share
    benefit: list[float] | None = None
    extra_cost: list[float] | None = None
    resources: list[list[float]] = []


class _Question(Part):
    covariate: str
    missing: Literal["yes", "no"]
    at_most: float | None = None
    among: list[int] | None = None
    yes: dict[str, Any]
    no: dict[str, Any]


class _Profile(Part):
    missing: Share
    points: list[float]
    shares: list[Share]
    rare: Share = 0
    median: float = 0


class _Population(Part):
    people: PositiveFloat
    covariates: dict[str, _Profile]


class _CouldGet(Part):
    by_arm: list[dict[str, Any]]
    """For each arm, the control first, a model that is 0 or more where the arm may be given."""


class Models(Part):
    covariates: list[_Coding]
    features: list[_Feature]
    population: _Population | None
    prediction_columns: list[str]
    delta_outcome: dict[str, Any]
    delta_cost: dict[str, Any]
    delta_resources: list[dict[str, Any]] = []
    cost_floor: list[PositiveFloat]
    soft_floor: bool
    tree: dict[str, Any]
    could_get: _CouldGet | None = None
    misjudged: Share = 0.0
    """Of those whom `could_get` lets have an arm, the share who were kept from it in the study."""
    ranking_is_shown: bool = True
    """Whether the study showed clearly that the models' order of people beats chance."""

    @property
    def specs(self) -> list[Feature]:
        return [Feature(**dict(spec)) for spec in self.features]

    @property
    def codings(self) -> dict[str, Coding]:
        return {coding.name: Coding(**dict(coding)) for coding in self.covariates}

    @property
    def profile(self) -> dict[str, Any] | None:
        return self.population.model_dump() if self.population else None

    @property
    def floor(self) -> Floor:
        return Floor(self.cost_floor, self.soft_floor)

    @property
    def asked(self) -> list[str]:
        """The covariates that the tree asks about."""
        names = {node.get("covariate") for node in nodes(self.tree)}
        return [spec.name for spec in self.features if spec.name in names]

    @property
    def effect_models(self) -> list[dict[str, Any]]:
        return [self.delta_outcome, self.delta_cost, *self.delta_resources]

    def effects(self, people: Features, supplied: Columns) -> list[Floats]:
        """δY, δC and the same for any further resources."""
        return predict_effects(self.effect_models, len(self.cost_floor), people, supplied)

    def could_get_of(self, people: Features) -> Flags | None:
        if self.could_get is None:
            return None
        return np.array([predict(model, people) >= 0 for model in self.could_get.by_arm])

    def check(self, arms: int) -> None:
        """Refuse parts that do not fit together, or do not fit so many treatments."""
        agree = not self.could_get or len(self.could_get.by_arm) == arms + 1
        require(agree and len(self.cost_floor) == arms, "its parts disagree on the arms")
        named = [(coding.name, coding.kind == "category") for coding in self.covariates]
        require(
            named == [(f.name, f.categorical) for f in self.features],
            "covariates and features differ",
        )
        for coding, spec in zip(self.covariates, self.features, strict=True):
            fits = (
                len(coding.levels) == spec.high + 1 if spec.categorical else spec.low <= spec.high
            )
            if self.population:
                described = self.population.covariates[spec.name]
                fits &= len(described.points) == len(described.shares)
            require(fits, f"the values of {spec.name!r} do not fit together")
        for node in nodes(self.tree):
            self._check_node(node, arms)
        self._try_models()

    def _check_node(self, node: Node, arms: int) -> None:
        if "covariate" in node:
            asked = _Question.model_validate(node)
            is_known = asked.covariate in [spec.name for spec in self.features]
            require(
                is_known and (asked.at_most is None) != (asked.among is None),
                "the tree has a broken question",
            )
            return
        leaf = _Leaf.model_validate(node)
        by_arm = [leaf.probabilities, *leaf.resources]
        by_arm += [leaf.benefit or [], leaf.extra_cost or []] if self.population else []
        require(len(leaf.resources) == len(self.delta_resources), "a leaf lacks a resource")
        require(all(len(values) == arms for values in by_arm), "a leaf lacks an arm")

    def _try_models(self) -> None:
        """Check all that LightGBM would read, and then score one person to find wrong shapes."""
        could_get = self.could_get.by_arm if self.could_get else []
        for part in _within([self.effect_models, could_get]):
            require(
                not isinstance(part, float) or math.isfinite(part), "a model has an infinite number"
            )
            if isinstance(part, dict) and part.get("kind") == "trees":
                check_trees(part["text"], most_features=len(self.features) + 2)
        person = Features(self.specs, [np.full(1, spec.low) for spec in self.features], 1)
        try:
            values = self.effects(person, dict.fromkeys(self.prediction_columns, np.zeros(1)))
            values += [np.full(values[0].shape, predict(model, person)) for model in could_get]
        except ValueError:
            values = [np.full(1, np.nan)]
        require(np.isfinite(values).all(), "a model does not fit the covariates")


def nodes(root: Node) -> Iterator[Node]:
    """A tree's questions and leaves."""
    yield root
    for side in ("yes", "no") if "covariate" in root else ():
        yield from nodes(root[side])


def _within(value: Any) -> Iterator[Any]:
    yield value
    if isinstance(value, dict | list):
        for each in value.values() if isinstance(value, dict) else value:
            yield from _within(each)
