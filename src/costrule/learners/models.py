"""Fitted models as plain data, and their predictions.

A model is a JSON object with a `kind`, and may hold other models. This is the format of saved
rules, so a kind is never changed or removed: docs/saved-rule.md specifies each one.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from costrule.base.arrays import Floats, expit
from costrule.base.parallel import in_threads
from costrule.learners.features import Features

Model = dict[str, Any]

# Rows predicted at a time, which bounds memory and keeps the sums in the processor's cache.
_BATCH = 32_768


def constant(value: float) -> Model:
    return {"kind": "constant", "value": float(value)}


def linear(intercept: float, **terms: Floats) -> Model:
    """Terms are `basis`, `curves` and `arm`, whose first coefficient is the arm's own."""
    coefficients = {name: values.tolist() for name, values in terms.items()}
    return {"kind": "linear", "intercept": float(intercept), **coefficients}


def weighted_sum(terms: Iterable[tuple[float, Model]]) -> Model:
    return {"kind": "sum", "terms": [[float(weight), model] for weight, model in terms if weight]}


def product(left: Model, right: Model) -> Model:
    return {"kind": "product", "left": left, "right": right}


def logistic(model: Model) -> Model:
    return {"kind": "logistic", "model": model}


def rescaled(model: Model, offset: float, scale: float) -> Model:
    return weighted_sum([(1, constant(offset)), (scale, model)])


def clipped(model: Model, low: float, high: float) -> Model:
    return {"kind": "clip", "model": model, "low": float(low), "high": float(high)}


def by_arm(control: Model, treated: Model) -> Model:
    return {"kind": "by_arm", "control": control, "treated": treated}


def contrast(model: Model) -> Model:
    return {"kind": "contrast", "model": model}


def supplied(name: str) -> Model:
    """A column of predictions that the user brings."""
    return {"kind": "column", "name": name}


def predict(
    model: Model,
    features: Features,
    arm: int | None = None,
    columns: dict[str, Floats] | None = None,
    threads: int = 1,
) -> Floats:
    """The model's value for each person, at the given arm if it depends on one."""
    return predict_many([(model, arm)], features, columns, threads)[0]


def predict_many(
    wanted: Sequence[tuple[Model, int | None]],
    features: Features,
    columns: dict[str, Floats] | None = None,
    threads: int = 1,
) -> list[Floats]:
    """Several (model, arm) pairs at once, sharing the basis and their common parts."""
    results = [np.empty(features.rows) for _ in wanted]

    def fill(starts: range) -> None:
        boosters: dict[str, Any] = {}
        for start in starts:
            rows = slice(start, start + _BATCH)
            part = features if features.rows <= _BATCH else features.take(rows)
            extra = {name: values[rows] for name, values in (columns or {}).items()}
            batch = _Batch(part, extra, boosters)
            for result, (model, arm) in zip(results, wanted, strict=True):
                result[rows] = batch.value(model, arm)

    starts = range(0, features.rows, _BATCH)
    in_threads(fill, [starts[first::threads] for first in range(threads)], threads)
    return results


def _combine(coefficients: Sequence[float], matrix: Floats) -> Floats:
    # BLAS rounds a row differently by its position, and a score may not depend on other people.
    total = np.zeros(matrix.shape[1])
    for coefficient, column in zip(coefficients, matrix, strict=True):
        total += coefficient * column
    return total


@dataclass
class _Batch:
    features: Features
    columns: dict[str, Floats]
    boosters: dict[str, Any]
    known: dict[tuple[int, int | None], Floats] = field(default_factory=dict)

    def value(self, model: Model, arm: int | None) -> Floats:
        key = (id(model), arm)
        if key not in self.known:
            self.known[key] = self._evaluate(model, arm)
        return self.known[key]

    def _evaluate(self, model: Model, arm: int | None) -> Floats:
        match model["kind"]:
            case "constant":
                return np.full(self.features.rows, model["value"])
            case "column":
                return self.columns[model["name"]]
            case "sum":
                terms = (weight * self.value(term, arm) for weight, term in model["terms"])
                return sum(terms, np.zeros(self.features.rows))
            case "product":
                return self.value(model["left"], arm) * self.value(model["right"], arm)
            case "logistic":
                return expit(self.value(model["model"], arm))
            case "clip":
                return np.clip(self.value(model["model"], arm), model["low"], model["high"])
            case "by_arm":
                return self.value(model["treated" if arm else "control"], None)
            case "contrast":
                return self.value(model["model"], 1) - self.value(model["model"], 0)
            case "linear":
                return self._linear(model, arm)
            case "steps":
                return _steps(model, self.features.basis)
            case "trees":
                return self._trees(model["text"], arm)
            case "kernel":
                return _kernel(model, self._inputs(arm))
            case "network":
                return _network(model, self._inputs(arm))
            case "estimator":  # In memory only: a user's own scikit-learn object.
                inputs, estimator = self._inputs(arm).T, model["estimator"]
                if model["classifier"]:
                    return np.asarray(estimator.predict_proba(inputs)[:, 1], dtype=float)
                return np.asarray(estimator.predict(inputs), dtype=float)
        raise ValueError(f"Unknown kind of model: {model['kind']!r}")

    def _inputs(self, arm: int | None) -> Floats:
        return with_arm(self.features.basis, None if arm is None else np.full(1, float(arm)))

    def _linear(self, model: Model, arm: int | None) -> Floats:
        if arm is not None:
            total = self.value(model, None)
            if not arm or "arm" not in model:
                return total
            shift, *slopes = model["arm"]
            return total + shift + (_combine(slopes, self.features.basis) if slopes else 0)
        total = model["intercept"] + _combine(model["basis"], self.features.basis)
        if "curves" in model:
            total += _combine(model["curves"], self.features.curves)
        return np.asarray(total)

    def _trees(self, text: str, arm: int | None) -> Floats:
        import lightgbm  # Only models that hold trees pay for the import.

        if text not in self.boosters:
            self.boosters[text] = lightgbm.Booster(model_str=text)
        raw = self.features.raw(arm)
        return np.asarray(self.boosters[text].predict(raw, raw_score=True, num_threads=1))


def with_arm(basis: Floats, arm: Floats | None) -> Floats:
    """The inputs of kernels, networks and users' estimators: the basis, then the arm as ±1."""
    if arm is None:
        return basis
    return np.vstack([basis, np.broadcast_to(2 * arm - 1, basis.shape[1])])


def step_values(thresholds: Sequence[tuple[int, float]], basis: Floats) -> np.ndarray:
    return np.array([basis[column] > threshold for column, threshold in thresholds])


def _steps(model: Model, basis: Floats) -> Floats:
    steps = step_values(model["thresholds"], basis)
    paired = steps[model["paired"]].astype(float)
    # On a grid of powers of two these sums are exact, so BLAS's order of adding cannot matter.
    pairs, coefficients = np.array(model["pairs"]), np.array(model["coefficients"])
    unit = 2.0 ** (np.frexp(np.abs(pairs).sum() + np.abs(coefficients).sum())[1] - 52)
    crossed = np.einsum("in,in->n", paired, np.rint(pairs / unit) @ paired)
    return np.asarray((np.rint(coefficients / unit) @ steps + crossed) * unit)


def _kernel(model: Model, inputs: Floats) -> Floats:
    total = np.full(inputs.shape[1], model["intercept"])
    for vector, coefficient in zip(np.array(model["vectors"]), model["coefficients"], strict=True):
        distance = _combine(np.ones(len(vector)).tolist(), (inputs - vector[:, None]) ** 2)
        total += coefficient * np.exp(-model["gamma"] * distance)
    return total


def _network(model: Model, inputs: Floats) -> Floats:
    for depth, layer in enumerate(model["layers"]):
        if depth:
            inputs = np.tanh(inputs)
        units = zip(layer["weights"], layer["biases"], strict=True)
        inputs = np.array([bias + _combine(weights, inputs) for weights, bias in units])
    return np.asarray(inputs[0])
