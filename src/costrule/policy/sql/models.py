"""The models of `learners/models.py`, as SQL."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from costrule.base.errors import InputError
from costrule.base.lazy import lazy
from costrule.learners.features import Feature
from costrule.learners.models import SLOPE_SPREAD, At, Choice, Model, rounded_steps
from costrule.policy.sql.formulas import clipped, either, flag, number, total, weighted
from costrule.policy.sql.layers import Layers

_INEXPRESSIBLE = {"kernel": "svm", "network": "neural_net", "estimator": "a scikit-learn estimator"}


@dataclass(frozen=True)
class Models:
    layers: Layers
    specs: Sequence[Feature]
    raw: Sequence[str]
    columns: Mapping[str, str]
    known: dict[tuple[int, At], str] = field(default_factory=dict)

    def _standardised(self, spec: Feature, raw: str) -> str:
        own = (
            f"({clipped(raw, spec.low, spec.high)} - {number(spec.center)}) / {number(spec.scale)}"
        )
        return self.layers.let(either(f"{raw} IS NULL", number(0), own))

    @lazy
    def basis(self) -> list[str]:
        def indicator(condition: str, share: float) -> str:
            return either(condition, number(2 * (1 - share)), number(2 * (0 - share)))

        found = []
        for spec, raw in zip(self.specs, self.raw, strict=True):
            if spec.categorical:
                found += [
                    indicator(f"{raw} = {code}", share) for code, share in enumerate(spec.shares)
                ]
            else:
                found.append(self._standardised(spec, raw))
            found += [indicator(f"{raw} IS NULL", spec.missing_share)] * (spec.missing_share > 0)
        return found

    @lazy
    def curves(self) -> list[str]:
        found = []
        for spec, raw in ((s, r) for s, r in zip(self.specs, self.raw, strict=True) if s.knots):
            scaled, (*knots, last) = self._standardised(spec, raw), spec.knots
            *powers, tail = (
                f"POWER(GREATEST({scaled} - {number(k)}, {number(0)}), 3)" for k in spec.knots
            )
            cubes = [
                f"({own} - {tail}) / {number(last - k)}"
                for own, k in zip(powers, knots, strict=True)
            ]
            found += [
                self.layers.let(f"({own} - {cubes[-1]}) / {number(last - knots[0])}")
                for own in cubes[:-1]
            ]
        return found

    def value(self, model: Model, at: At) -> str:
        if (key := (id(model), at)) not in self.known:
            self.known[key] = self._written(model, at)
        return self.known[key]

    def _written(self, model: Model, at: At) -> str:
        arm, choice = (None, at.arm) if isinstance(at, Choice) else (at, 1)
        let = self.layers.let
        match model["kind"]:
            case "constant":
                return number(model["value"])
            case "column":
                return self.columns[model["name"]]
            case "sum":
                return weighted((weight, self.value(term, at)) for weight, term in model["terms"])
            case "product":
                return f"({self.value(model['left'], at)} * {self.value(model['right'], at)})"
            case "logistic":
                return let(f"1 / (1 + EXP(-{clipped(self.value(model['model'], at), -300, 300)}))")
            case "clip":
                return clipped(self.value(model["model"], at), model["low"], model["high"])
            case "by_arm":
                return self.value(model["treated" if arm else "control"], None)
            case "except" if model["fixed"][arm or 0] is not None:
                return number(model["fixed"][arm or 0])
            case "except":
                among = (
                    model["fixed"][: arm or 0].count(None)
                    if model["fixed"].count(None) > 1
                    else None
                )
                return self.value(model["model"], among)
            case "contrast":
                return let(
                    f"{self.value(model['model'], choice)} - {self.value(model['model'], 0)}"
                )
            case "each":
                return self.value(model["models"][choice - 1], at)
            case "linear":
                return let(self._linear(model, arm))
            case "products":
                terms = (" * ".join(self._tamed(at) for at in pair) for pair in model["pairs"])
                return let(weighted(zip(model["coefficients"][arm or 0], terms, strict=True)))
            case "steps":
                return let(self._steps(model))
            case "trees":
                return self._trees(model, arm)
        raise InputError(
            f"This rule holds a model from {_INEXPRESSIBLE[model['kind']]}, which cannot be "
            "written as SQL.\nRun again without that learner, or export the option simple."
        )

    def _tamed(self, column: int) -> str:
        return self.layers.let(clipped(self.basis[column], -4, 4))

    def _linear(self, model: Model, arm: int | None) -> str:
        if arm is None:
            terms = [*zip(model["basis"], self.basis, strict=True)]
            terms += zip(model["curves"], self.curves, strict=True) if "curves" in model else ()
            return f"{number(model['intercept'])} + {weighted(terms)}"
        if not arm or not ("arm" in model or "arms" in model):
            return self.value(model, None)
        shift, *slopes = model["arm"] if "arm" in model else model["arms"][arm - 1]
        return total(
            [
                self.value(model, None),
                number(shift),
                weighted(zip(slopes, self.basis, strict=False)),
            ]
        )

    def _atom(self, column: int, cut: float | None) -> str:
        let = self.layers.let
        if cut is not None:
            return let(flag(f"{self.basis[column]} > {number(cut)}"))
        scaled = let(f"{self._tamed(column)} * {number(SLOPE_SPREAD * 2**10)}")
        up = let(self.layers.double(f"FLOOR({scaled} + {number(0.5)})"))
        to_even = flag(f"{up} - {scaled} = {number(0.5)} AND {up} <> 2 * FLOOR({up} / 2)")
        return let(f"{number(0.5)} + ({up} - {to_even}) / {number(2**10)}")

    def _steps(self, model: Model) -> str:
        coefficients, pairs, unit = rounded_steps(model)
        atoms = [self._atom(*each) for each in model["thresholds"]]
        paired = [atoms[index] for index in model["paired"]]
        crossed = (
            f"{atom} * {weighted(zip(row, paired, strict=True))}"
            for atom, row in zip(paired, pairs, strict=True)
            if np.any(row)
        )
        return (
            f"{total([weighted(zip(coefficients, atoms, strict=True)), *crossed])} * {number(unit)}"
        )

    def _trees(self, model: Model, arm: int | None) -> str:
        import lightgbm

        fixed = [] if arm is None else [int(arm > 0), arm]

        def written(node: Mapping[str, Any]) -> str:
            if "leaf_value" in node:
                return number(node["leaf_value"])
            sides = (node["left_child"], node["right_child"])
            feature = node["split_feature"]
            limit = node["threshold"]
            among = (
                list(map(int, str(limit).split("||"))) if node["decision_type"] == "==" else None
            )
            if feature >= len(self.raw):
                own = fixed[feature - len(self.raw)]
                return written(sides[not (own in among if among else own <= limit)])
            raw = self.raw[feature]
            if among:
                return either(f"{raw} IN ({', '.join(map(str, among))})", *map(written, sides))
            # A comparison with null is never true, so the side of a missing value comes last.
            if node["default_left"] if node["missing_type"] == "NaN" else limit >= 0:
                return either(f"{raw} > {number(limit)}", *map(written, sides[::-1]))
            return either(f"{raw} <= {number(limit)}", *map(written, sides))

        dumped = lightgbm.Booster(model_str=model["text"]).dump_model()["tree_info"]
        trees = [written(each["tree_structure"]) for each in dumped]
        return total(
            self.layers.let(self.layers.double(total(trees[at : at + 16])))
            for at in range(0, len(trees), 16)
        )
