"""Fitted models as plain data, and their predictions.

A model is a JSON object with a `kind`, and may hold other models. This is the format of saved
rules, so a kind is never changed or removed: docs/formats/saved-rule.md specifies each one.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from costrule.base.arrays import Floats, Integers, expit
from costrule.base.parallel import in_threads
from costrule.learners.features import Features

Model = dict[str, Any]
Pairs = list[list[int]]
Atom = tuple[int, float | None]
"""A column of the basis, and the value at which it steps, or None for a slope."""
SLOPE_SPREAD = 0.375


@dataclass(frozen=True)
class Choice:
    """An effect is evaluated at the arm that it sets against the control."""

    arm: int


At = int | Choice | None

# Rows predicted at a time, which bounds memory and keeps the sums in the processor's cache.
_BATCH, _BATCH_OF_STEPS = 32_768, 4_096


def constant(value: float) -> Model:
    return {"kind": "constant", "value": float(value)}


def linear(intercept: float, **terms: Floats) -> Model:
    """Terms are `basis`, `curves`, and `arm` or with several `arms`: a shift, then any slopes."""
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


def except_in(fixed: Sequence[float | None], model: Model) -> Model:
    """A constant in each arm that has one. `model` serves the others, counted among themselves."""
    return {"kind": "except", "fixed": list(fixed), "model": model}


def contrast(model: Model) -> Model:
    return {"kind": "contrast", "model": model}


def each(parts: Sequence[Model]) -> Model:
    """An effect with a model of its own for each arm but the control."""
    return parts[0] if len(parts) == 1 else {"kind": "each", "models": list(parts)}


def products(pairs: Pairs, coefficients: Floats) -> Model:
    """`coefficients` has a row per arm, or one row if the model is not of the arm."""
    return {"kind": "products", "pairs": pairs, "coefficients": coefficients.tolist()}


def of_arms(model: Model, arms: int) -> Model:
    """Note the number of arms, where the model's inputs depend on it."""
    return {**model, "arms": arms} if arms > 2 else model


def skipped(reason: str) -> Model:
    return {"kind": "skipped", "reason": reason}


def supplied(name: str) -> Model:
    """A column of predictions that the user brings."""
    return {"kind": "column", "name": name}


def predict(model: Model, features: Features, arm: int | None = None) -> Floats:
    """The model's value for each person, at the given arm if it depends on one."""
    return predict_many([(model, arm)], features)[0]


def predict_effects(
    effects: Sequence[Model],
    choices: int,
    features: Features,
    columns: dict[str, Floats] | None = None,
    threads: int = 1,
) -> list[Floats]:
    """Each effect, with a row for each of the arms 1 to `choices`."""
    wanted = [(model, Choice(arm)) for model in effects for arm in range(1, choices + 1)]
    values = predict_many(wanted, features, columns, threads)
    return [np.array(values[at : at + choices]) for at in range(0, len(values), choices)]


def predict_many(
    wanted: Sequence[tuple[Model, At]],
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
    known: dict[tuple[int, At], Floats] = field(default_factory=dict)

    def value(self, model: Model, at: At) -> Floats:
        key = (id(model), at)
        if key not in self.known:
            self.known[key] = self._evaluate(model, at)
        return self.known[key]

    def _evaluate(self, model: Model, at: At) -> Floats:
        arm, choice = (None, at.arm) if isinstance(at, Choice) else (at, 1)
        match model["kind"]:
            case "constant":
                return np.full(self.features.rows, model["value"])
            case "column":
                return self.columns[model["name"]]
            case "sum":
                terms = (weight * self.value(term, at) for weight, term in model["terms"])
                return sum(terms, np.zeros(self.features.rows))
            case "product":
                return self.value(model["left"], at) * self.value(model["right"], at)
            case "logistic":
                return expit(self.value(model["model"], at))
            case "clip":
                return np.clip(self.value(model["model"], at), model["low"], model["high"])
            case "by_arm":  # Of format 1.
                return self.value(model["treated" if arm else "control"], None)
            case "except":
                return self._except(model, arm or 0)
            case "contrast":
                return self.value(model["model"], choice) - self.value(model["model"], 0)
            case "each":
                return self.value(model["models"][choice - 1], at)
            case "linear":
                return self._linear(model, arm)
            case "products":
                values = products_of(self.features.basis, model["pairs"])
                return _combine(model["coefficients"][arm or 0], values)
            case "steps":
                return _steps(model, self.features.basis)
            case "trees":
                return self._trees(model, arm)
        inputs = with_arm(self.features.basis, arm, model.get("arms", 2))
        match model["kind"]:
            case "kernel":
                return _kernel(model, inputs)
            case "network":
                return _network(model, inputs)
            case "estimator" if model["classifier"]:  # In memory only: a user's own object.
                return np.asarray(model["estimator"].predict_proba(inputs.T)[:, 1], dtype=float)
            case "estimator":
                return np.asarray(model["estimator"].predict(inputs.T), dtype=float)
        raise ValueError(f"Unknown kind of model: {model['kind']!r}")

    def _except(self, model: Model, arm: int) -> Floats:
        fixed = model["fixed"]
        if fixed[arm] is not None:
            return np.full(self.features.rows, fixed[arm])
        among = fixed[:arm].count(None) if fixed.count(None) > 1 else None
        return self.value(model["model"], among)

    def _linear(self, model: Model, arm: int | None) -> Floats:
        if arm is not None:
            total = self.value(model, None)
            if not arm or not ("arm" in model or "arms" in model):
                return total
            shift, *slopes = model["arm"] if "arm" in model else model["arms"][arm - 1]
            return total + shift + (_combine(slopes, self.features.basis) if slopes else 0)
        total = model["intercept"] + _combine(model["basis"], self.features.basis)
        if "curves" in model:
            total += _combine(model["curves"], self.features.curves)
        return np.asarray(total)

    def _trees(self, model: Model, arm: int | None) -> Floats:
        import lightgbm  # Only models that hold trees pay for the import.

        if (text := model["text"]) not in self.boosters:
            self.boosters[text] = lightgbm.Booster(model_str=text)
        raw = self.features.raw(arm, model.get("arms", 2))
        return np.asarray(self.boosters[text].predict(raw, raw_score=True, num_threads=1))


def with_arm(basis: Floats, arm: Integers | int | None, arms: int) -> Floats:
    """The inputs of kernels, networks and users' estimators: the basis, then each arm as ±1."""
    if arm is None:
        return basis
    signs = 2.0 * (arm == np.arange(1, arms)[:, None]) - 1
    return np.vstack([basis, np.broadcast_to(signs, (arms - 1, basis.shape[1]))])


def tamed(basis: Floats) -> Floats:
    """A product of two values from long tails would be far larger than any that was fitted."""
    return np.clip(basis, -4, 4)


def products_of(basis: Floats, pairs: Pairs) -> Floats:
    first, second = np.array(pairs).T
    return tamed(basis[first]) * tamed(basis[second])


def atom_values(atoms: Sequence[Atom], basis: Floats, precision: type = float) -> Floats:
    """A step is 0 or 1. A slope has the same mean and about the same spread, and is rounded."""
    values: Floats = np.empty((len(atoms), basis.shape[1]), precision)
    for own, (column, cut) in zip(values, atoms, strict=True):
        if cut is None:
            own[:] = 0.5 + np.rint(tamed(basis[column]) * (SLOPE_SPREAD * 2**10)) / 2**10
        else:
            own[:] = basis[column] > cut
    return values


def _steps(model: Model, basis: Floats) -> Floats:
    # On a grid of powers of two these sums are exact, so BLAS's order of adding cannot matter.
    coefficients, pairs, unit = rounded_steps(model)
    total, all_paired = np.empty(basis.shape[1]), model["paired"] == list(range(len(coefficients)))
    for start in range(0, len(total), _BATCH_OF_STEPS):
        rows = slice(start, start + _BATCH_OF_STEPS)
        atoms = atom_values(model["thresholds"], basis[:, rows])
        paired = atoms if all_paired else atoms[model["paired"]]
        total[rows] = coefficients @ atoms + np.einsum("in,in->n", paired, pairs @ paired)
    return total * unit


def rounded_steps(model: Model) -> tuple[Floats, Floats, float]:
    """Its coefficients and its pairs, as whole multiples of a unit, and that unit."""
    pairs, coefficients = np.array(model["pairs"]), np.array(model["coefficients"])
    bits = 30 if any(cut is None for _, cut in model["thresholds"]) else 52
    unit = 2.0 ** (np.frexp(np.abs(pairs).sum() + np.abs(coefficients).sum())[1] - bits)
    return np.rint(coefficients / unit), np.rint(pairs / unit), float(unit)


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
