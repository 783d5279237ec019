"""The learners that a config can name, and their parameters. It imports nothing heavy."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypedDict

from costrule.base.errors import InputError, did_you_mean, listing


class Learner(TypedDict):
    name: str
    """Unique in its library."""
    kind: str
    parameters: dict[str, Any]


@dataclass(frozen=True)
class Parameter:
    default: Any
    kind: type = float
    least: float = 0
    most: float = math.inf
    choices: tuple[str, ...] = ()


_TINY = 1e-12
PARAMETERS: dict[str, dict[str, Parameter]] = {
    "glm": {"penalty": Parameter(1.0), "interactions": Parameter(False, bool)},
    "ridge": {"interactions": Parameter(True, bool)},
    "quadratic": {},
    "gam": {"penalty": Parameter(1.0), "interactions": Parameter(False, bool)},
    "lightgbm": {
        "n_estimators": Parameter(100, int, 1),
        "learning_rate": Parameter(0.15, float, _TINY),
        "num_leaves": Parameter(8, int, 2, 4096),
        "max_depth": Parameter(-1, int, -1),
        "min_child_samples": Parameter(20, int, 1),
        "reg_lambda": Parameter(5.0),
        "reg_alpha": Parameter(0.0),
        "colsample_bytree": Parameter(1.0, float, _TINY, 1),
        "patience": Parameter(0.0),
        "start": Parameter("linear", str, choices=("linear", "quadratic", "mean")),
    },
    "svm": {"C": Parameter(1.0, float, _TINY), "gamma": Parameter(None, float, _TINY)},
    "neural_net": {
        "hidden_layer_sizes": Parameter([5], list, 1),
        "alpha": Parameter(1.0),
        "max_iter": Parameter(100, int, 1),
    },
}
_BOOSTING = {
    "start": "quadratic",
    "n_estimators": 250,
    "learning_rate": 0.25,
    "num_leaves": 6,
    "min_child_samples": 10,
    "patience": 0.2,
}
# The paper ranks by the stack's contrasts alone, and ridge shrinks those too far for that.
DEFAULT_LIBRARIES = {
    "crossfit": ("glm", "ridge", "quadratic", {"lightgbm": _BOOSTING}),
    "paper": ("glm", {"glm": {"interactions": True}}, "ridge", "lightgbm"),
}
SCIKIT_KINDS = frozenset({"svm", "neural_net", "estimator"})
# A kernel machine's time grows with the square of the rows, or faster.
MOST_ROWS = {"svm": 20_000}
_OTHER_NAMES = {"linear": "glm", "logistic": "glm", "gbm": "lightgbm", "mlp": "neural_net"}


def resolve_library(entries: Any) -> list[Learner]:
    """Check what the user wrote under `learners`, and fill in the defaults."""
    if isinstance(entries, Mapping):
        entries = [{name: value} for name, value in entries.items()]
    elif isinstance(entries, str) or not isinstance(entries, Sequence):
        entries = [entries]
    library = [_resolve(entry) for entry in entries]
    if not library:
        raise InputError(f"learners is empty. Name at least one of {listing(PARAMETERS)}.")
    names = [learner["name"] for learner in library]
    for index, learner in enumerate(library):
        if earlier := names[:index].count(names[index]):
            learner["name"] += f"_{earlier + 1}"
    return library


def _resolve(entry: Any) -> Learner:
    name, given = entry, None
    if isinstance(entry, Mapping) and "name" in entry:
        name, given = entry["name"], {key: entry[key] for key in entry if key != "name"}
    elif isinstance(entry, Mapping) and len(entry) == 1:
        ((name, given),) = entry.items()
    elif hasattr(entry, "fit"):
        name, given = type(entry).__name__, entry
    if hasattr(given, "fit"):
        _check_estimator(str(name), given)
        return {"name": str(name), "kind": "estimator", "parameters": {"estimator": given}}
    if not isinstance(name, str) or not isinstance(given or {}, Mapping):
        raise InputError(
            f"learners has the entry {entry!r}, which is not a learner.\n"
            "Write a name, or a name with parameters, such as lightgbm: {num_leaves: 15}."
        )
    kind = _OTHER_NAMES.get(name, name)
    if kind not in PARAMETERS:
        raise InputError(
            f"There is no learner {name!r}.{did_you_mean(name, PARAMETERS)}\n"
            f"Choose among {listing(PARAMETERS)}."
        )
    parameters = {key: parameter.default for key, parameter in PARAMETERS[kind].items()}
    parameters.update({key: _checked(kind, key, value) for key, value in (given or {}).items()})
    return {"name": kind, "kind": kind, "parameters": parameters}


def _check_estimator(name: str, estimator: Any) -> None:
    from sklearn.base import is_classifier

    if isinstance(estimator, type) or not hasattr(estimator, "get_params"):
        raise InputError(
            f"The learner {name} is not a scikit-learn estimator.\n"
            "Give an instance, such as RandomForestRegressor()."
        )
    if is_classifier(estimator) and not hasattr(estimator, "predict_proba"):
        raise InputError(
            f"The learner {name} is a classifier that gives no probabilities.\n"
            "Wrap it in CalibratedClassifierCV, or use one that has predict_proba."
        )


def _checked(kind: str, key: str, value: Any) -> Any:
    known = PARAMETERS[kind]
    if key not in known:
        raise InputError(
            f"The learner {kind} has no parameter {key!r}.{did_you_mean(str(key), known)}\n"
            f"Its parameters are {listing(known, most=20)}."
        )
    parameter = known[key]
    try:
        return _converted(parameter, value)
    except (TypeError, ValueError, KeyError, OverflowError):
        numbers = "a number" if parameter.kind is float else "a whole number"
        least = "above 0" if parameter.least == _TINY else f"of at least {parameter.least:g}"
        most = f" and at most {parameter.most:g}" if parameter.most < math.inf else ""
        wanted = {bool: "true or false", str: f"one of {listing(parameter.choices)}"}
        raise InputError(
            f"The learner {kind} has {key}: {value!r}.\n"
            f"Set it to {wanted.get(parameter.kind, f'{numbers} {least}{most}')}."
        ) from None


def _converted(parameter: Parameter, value: Any) -> Any:
    if value is None:
        return parameter.default
    if parameter.kind is bool:
        return {"true": True, "yes": True, "false": False, "no": False}[str(value).lower()]
    if parameter.kind is str:
        return parameter.choices[parameter.choices.index(value)]
    if parameter.kind is list:
        sizes = value if isinstance(value, list | tuple) else [value]
        return [_converted(Parameter(None, int, parameter.least), size) for size in sizes]
    number = float(value)
    if not parameter.least <= number <= parameter.most or parameter.kind(number) != number:
        raise ValueError(value)
    return parameter.kind(number)
