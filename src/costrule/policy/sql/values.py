"""A policy as SQL: its values, as `policy/values.py` has them, and then its stop."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from costrule.allocate.cut import Cut
from costrule.allocate.floor import Floor, exact_floor
from costrule.allocate.priority import MISSING_PRIORITY, TAIL
from costrule.base.lazy import lazy
from costrule.learners.models import Choice
from costrule.learners.questions import Node
from costrule.policy import people
from costrule.policy.listed import arm_places, unknown_arm
from costrule.policy.models import Models as SavedModels
from costrule.policy.saved_option import SavedOption
from costrule.policy.sql import choice
from costrule.policy.sql.columns import Columns
from costrule.policy.sql.formulas import clipped, either, flag, greatest, number, total
from costrule.policy.sql.layers import Layers
from costrule.policy.sql.models import Models
from costrule.policy.values import ByEffects, ByLottery, ByRanking
from costrule.readers.names import FALSE_WORDS, TRUE_WORDS, arm_key

_NULL = "NULL"


@dataclass(frozen=True)
class _Values:
    """Formulas, in lists that have one for each treatment."""

    score: str = _NULL
    benefit: Sequence[str] = ()
    amounts: Sequence[Sequence[str]] = ()
    floor: Floor | None = None
    mix: Sequence[str] = ()


def written(columns: Columns, saved_option: SavedOption) -> tuple[str, list[str]]:
    """The formulas of an option's score, and of each treatment's chance."""
    layers, signals = columns.layers, _Signals(columns, saved_option)
    policy, values = saved_option.option.policy, _values(signals)
    if not isinstance(stop := policy.stop, Cut):
        could_get = signals.could_get if policy.bars_arms else []
        return values.score, choice.by_prices(
            signals.columns, policy, values.benefit, values.amounts, could_get
        )
    if values.floor:
        return values.score, choice.by_the_cut(
            layers, policy, values.floor, values.benefit, values.amounts[0]
        )
    taken = number(float(stop.taken(np.ones(1))[0]))
    return values.score, [f"{taken} * ({chance})" for chance in values.mix]


def _values(signals: "_Signals") -> _Values:
    policy, layers = signals.saved_option.option.policy, signals.columns.layers
    kind = policy.values
    if isinstance(kind, ByEffects):
        benefit, *amounts = map(signals.of, kind.signals)
        assert kind.floor is not None
        ratios = choice.ratios(layers, policy, kind.floor, benefit, amounts[0])
        return _Values(greatest(ratios.values()), benefit, amounts, kind.floor)
    if isinstance(kind, ByRanking):
        score = signals.columns.number(kind.column, None)
        priority = _priority(layers, score, signals.columns.saved.rankings[kind.column])
        pairs = zip(kind.worth, kind.setback, strict=True)
        benefit = [
            layers.let(f"{priority} * {number(worth)} - {number(setback)}")
            for worth, setback in pairs
        ]
        amounts = [
            [layers.let(layers.double(number(each))) for each in by_arm] for by_arm in kind.amounts
        ]
        return _Values(score, benefit, amounts, exact_floor(np.c_[kind.amounts[0]]))
    if isinstance(kind, ByLottery):
        mix, benefit, *amounts = (list(map(number, by_arm)) for by_arm in kind.by_arm)
        return _Values(_NULL, benefit, amounts, mix=mix)
    values = _Values(mix=signals.of(kind.signal))
    return replace(values, score=signals.of(kind.score_signal)[0]) if kind.score_signal else values


@dataclass(frozen=True)
class _Signals:
    columns: Columns
    saved_option: SavedOption

    @property
    def _saved_models(self) -> SavedModels:
        assert self.columns.saved.models is not None
        return self.columns.saved.models

    @lazy
    def _raw(self) -> dict[str, str]:
        """The raw value of each covariate that the option needs."""
        models, needed = self._saved_models, self.saved_option.needed
        specs = (spec for spec in models.specs if spec.name in needed)
        return {s.name: self.columns.covariate(models.codings[s.name], s.two_valued) for s in specs}

    @lazy
    def _models(self) -> Models:
        names = [
            name
            for name in self._saved_models.prediction_columns
            if name in self.saved_option.needed
        ]
        supplied = {name: self.columns.required(name, self.columns.number(name)) for name in names}
        return Models(
            self.columns.layers, self._saved_models.specs, list(self._raw.values()), supplied
        )

    @property
    def could_get(self) -> list[str]:
        """For each arm, the control first, the condition under which it may be given."""
        saved = self._saved_models.could_get
        return (
            [f"{self._models.value(model, None)} >= 0" for model in saved.by_arm] if saved else []
        )

    def of(self, name: str) -> list[str]:
        """A signal's formula for each treatment, or its one formula for all."""
        (source, _, what), layers = name.partition(":"), self.columns.layers
        arms = range(len(self.columns.saved.arms) - 1)
        if source == people.GUIDELINE:
            return _guideline(self.columns, what)
        if source == people.JUDGED:
            return [self._judged[0]] if name == people.JUDGED_SCORE else self._judged[1]
        effects = people.effect_signals(source, len(self._saved_models.delta_resources))
        if source == people.MODEL:
            model = self._saved_models.effect_models[effects.index(name)]
            formulas = [self._models.value(model, Choice(arm + 1)) for arm in arms]
        else:
            keys = [
                ("benefit",),
                ("extra_cost",),
                *(("resources", at) for at in range(len(effects))),
            ]
            path = keys[effects.index(name)] if name in effects else (what,)
            paths = [path] if name == people.TREE_SCORE else [(*path, arm) for arm in arms]
            formulas = [_tree(self._saved_models.tree, self._raw, each) for each in paths]
        return [layers.let(layers.double(formula)) for formula in formulas]

    @lazy
    def _judged(self) -> tuple[str, list[str]]:
        """A judged rule chooses as it did."""
        judged, arms = self.saved_option.judged, self.columns.saved.named_arms
        assert judged is not None
        score, theirs = written(replace(self.columns, saved=judged.saved), judged)
        chances, places = [number(0)] * (len(arms.names) - 1), arm_places(judged.saved.arms, arms)
        for arm, place in enumerate(places):
            if place is not None:
                chances[place] = theirs[arm]
            elif judged.option.policy.offered[arm]:
                raise unknown_arm(judged.saved.arms[arm + 1], arms)
        return score, chances


def _guideline(columns: Columns, column: str) -> list[str]:
    """A value that is no arm and no chance stops the query, as `predict` would refuse it."""
    saved = columns.saved
    named = [
        (name, arm) for names in (saved.arm_values, saved.arms) for arm, name in enumerate(names)
    ]
    if len(saved.arms) > 2:
        arm = columns.required(column, columns.level(column, named, refuses=True))
        return [flag(f"{arm} = {k}") for k in range(1, len(saved.arms))]
    plain = ("0", "1", *TRUE_WORDS, *FALSE_WORDS)
    chance = columns.number(
        column, {name: str(arm) for name, arm in named if arm_key(name) not in plain}
    )
    return [columns.required(column, chance, "{} BETWEEN 0 AND 1")]


def _priority(layers: Layers, score: str, knots: Sequence[float]) -> str:
    """The formula of `allocate.priority.priority`."""
    pieces = (
        f"({clipped(score, low, high)} - {number(low)}) / {number((high - low) * (len(knots) - 1))}"
        for low, high in itertools.pairwise(knots)
    )
    beyond = layers.let(
        f"({score} - {clipped(score, knots[0], knots[-1])}) / {number(knots[-1] - knots[0])}"
    )
    known = total([number(1), *pieces, f"{number(TAIL)} * {beyond} / (1 + ABS({beyond}))"])
    return layers.let(either(f"{score} IS NULL", number(MISSING_PRIORITY), known))


def _tree(node: Node, raw: Mapping[str, str], path: Sequence[str | int]) -> str:
    if "covariate" not in node:
        found: Any = node
        for step in path:
            found = found[step]
        return number(found)
    value = raw[node["covariate"]]
    asked = (
        f"{value} IN ({', '.join(map(str, node['among']))})"
        if "among" in node
        else f"{value} <= {number(node['at_most'])}"
    )
    asked += f" OR {value} IS NULL" * (node["missing"] == "yes")
    return either(asked, _tree(node["yes"], raw, path), _tree(node["no"], raw, path))
