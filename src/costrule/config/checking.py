"""Check a user's keys against the schema, and fill in the defaults that depend on other keys."""

import functools
import math
import os
import typing
from collections.abc import Iterable, Mapping
from dataclasses import MISSING, fields, replace
from typing import Any

from pydantic import TypeAdapter, ValidationError

from costrule.base.errors import InputError, did_you_mean, listing
from costrule.config.settings import BuiltInReference, Settings
from costrule.learners.catalogue import DEFAULT_LIBRARIES, resolve_library
from costrule.readers.names import folded
from costrule.readers.options import Reading

# In the order that users see them: the keys for reading a file come last.
KEYS = {key.name: key for key in sorted(fields(Settings), key=lambda k: hasattr(Reading, k.name))}
_NAME_KEYS = ("data", "output", "treatment", "cost", "outcome", "id", "cluster", "weights")
_TEXT_KEYS = (*_NAME_KEYS, "treated", "sheet")
_NAME_LIST_KEYS = (
    *("covariates", "rule_covariates", "categorical", "fixed_rules", "references"),
    *("outcome_predictions", "cost_predictions", "missing_values"),
)
_NUMBER_LIST_KEYS = ("budgets", "outcome_bounds", "cost_bounds")
_WORD_KEYS = ("method", "effect_learner", "date_order")


@functools.cache
def _adapter() -> TypeAdapter[Settings]:
    return TypeAdapter(Settings)


def json_schema() -> dict[str, Any]:
    """The schema for editors, as kept in workflow/schemas."""
    return {**_adapter().json_schema(), "title": "costrule config", "additionalProperties": False}


def check(given: Mapping[str, Any]) -> Settings:
    """The settings that `given` describes, or an `InputError` that says what is wrong with it."""
    for key in given:
        if key not in KEYS:
            raise InputError(
                f"Unknown key {key!r}.{did_you_mean(str(key), KEYS)}\n"
                "Correct or remove it. The manual's page on the config lists every key."
            )
    values = {key: _plain(key, value) for key, value in given.items() if value is not None}
    for key, spec in KEYS.items():
        if spec.default is MISSING and key not in values:
            raise InputError(f"The key {key} is missing. Add it.\n{spec.metadata['description']}")
    try:
        settings = _adapter().validate_python(values)
    except ValidationError as error:
        raise InputError(_explain(error, given)) from None
    settings = _with_defaults(settings)
    _check_numbers(settings)
    _check_roles(settings)
    return settings


def check_reading(given: Mapping[str, Any]) -> Reading:
    """The keys that say how to read a table, on their own."""
    known = [key.name for key in fields(Reading)]
    if unknown := [key for key in given if key not in known]:
        raise InputError(f"Unknown key {unknown[0]!r}.{did_you_mean(unknown[0], known)}")
    values = {key: _plain(key, value) for key, value in given.items() if value is not None}
    try:
        return TypeAdapter(Reading).validate_python(values) if values else Reading()
    except ValidationError as error:
        raise InputError(_explain(error, given)) from None


def _explain(error: ValidationError, given: Mapping[str, Any]) -> str:
    first = error.errors()[0]
    key = str(first["loc"][0])
    problem = first["msg"].replace("Input", "it").split(", unable")[0]
    if first["type"] in ("missing", "too_long"):
        problem = "it should be a list of two"
    return f"{key} is {given[key]!r}, but {problem}.\n{key}: {KEYS[key].metadata['description']}"


def _plain(key: str, value: Any) -> Any:
    """Accept what people write: one name for a list, a number for a name, `.inf` as text."""
    if key in _NAME_LIST_KEYS or key in _NUMBER_LIST_KEYS:
        single = isinstance(value, str | Mapping) or not isinstance(value, Iterable)
        if isinstance(value, set | frozenset):
            value = sorted(value, key=str)
        convert = _text if key in _NAME_LIST_KEYS else _number
        items = [convert(item) for item in ([value] if single else value)]
        return [_word(item) for item in items] if key == "references" else items
    if key in _TEXT_KEYS:
        return _text(value)
    if key in _WORD_KEYS:
        return _word(value)
    if key == "propensity" and isinstance(value, str):
        return _fraction(value)
    return value if key in ("learners", "delimiter", "decimal") else _number(value)


def _word(value: Any) -> Any:
    return value.strip().lower() if isinstance(value, str) else value


def _text(value: Any) -> Any:
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    return value if value is None or isinstance(value, list | tuple | Mapping) else str(value)


def _number(value: Any) -> Any:
    if hasattr(value, "item") and getattr(value, "ndim", None) == 0:
        return value.item()
    if isinstance(value, str):
        text = value.strip().lower().replace(".inf", "inf").replace("−", "-")
        try:
            return text if text.isdigit() else float(text)
        except ValueError:
            pass
    return value


def _fraction(text: str) -> float | str:
    """A propensity of 0.5 or 2/3 is a number. Anything else, even 2019, names a column."""
    top, _, bottom = text.partition("/")
    try:
        number = float(top) / float(bottom or 1)
    except (ValueError, ZeroDivisionError):
        return text
    return text if text.isdigit() and number > 1 else number


def _unique(names: Iterable[str]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(names))


def _with_defaults(settings: Settings) -> Settings:
    paper = settings.method == "paper"
    spelled = {folded(name): name for name in settings.covariates}

    def as_covariates(names: Iterable[str]) -> tuple[str, ...]:
        return _unique(n if n in settings.covariates else spelled.get(folded(n), n) for n in names)

    library = DEFAULT_LIBRARIES[settings.method] if settings.learners is None else settings.learners
    rule = settings.rule_covariates
    chosen = settings.covariates if rule is None else as_covariates(rule)
    covariates = _unique([*settings.covariates, *chosen])
    return replace(
        settings,
        covariates=covariates,
        rule_covariates=tuple(name for name in covariates if name in chosen),
        categorical=as_covariates(settings.categorical),
        references=tuple(dict.fromkeys(settings.references)),
        fixed_rules=_unique(settings.fixed_rules),
        folds=settings.folds or (10 if paper else 5),
        effect_learner=settings.effect_learner or ("plugin" if paper else "blend"),
        learners=resolve_library(library),
    )


def _check_numbers(settings: Settings) -> None:
    for key, values in (("budget", [settings.budget]), ("budgets", settings.budgets or [])):
        for value in values:
            if not value >= 0:
                raise InputError(
                    f"{key} has the value {value:g}, but a budget is 0 or more.\n"
                    "Give it per person in the population, or .inf for no limit."
                )
    if isinstance(settings.propensity, float) and not 0 < settings.propensity < 1:
        raise InputError(
            f"propensity is {settings.propensity:g}, but it must lie strictly between 0 and 1.\n"
            "Give the chance of treatment that the design fixed, or remove the key to learn it."
        )
    for key in ("outcome_bounds", "cost_bounds"):
        low, high = getattr(settings, key) or (0, 1)
        if not low < high or math.isinf(low) != math.isinf(high):
            raise InputError(
                f"{key} is [{low:g}, {high:g}].\n"
                "Give two finite limits with the lower first, or [-.inf, .inf] for none."
            )
    if settings.folds == 1 and (settings.method, settings.effect_learner) != ("paper", "plugin"):
        raise InputError(
            "folds: 1 turns cross-fitting off, which only the paper's own procedure allows.\n"
            "Use 2 folds or more, or set method: paper and leave effect_learner out."
        )


def _check_roles(settings: Settings) -> None:
    if not settings.covariates or not settings.rule_covariates:
        key = "rule_covariates" if settings.covariates else "covariates"
        raise InputError(f"{key} is empty. Name at least one column for the rule to look at.")
    if stray := [name for name in settings.categorical if name not in settings.covariates]:
        raise InputError(
            f"categorical names {listing(stray)}, which covariates does not.\n"
            "Add it to covariates, or remove it from categorical."
        )
    if not settings.references and not settings.fixed_rules:
        raise InputError("references is empty. Name at least one rule to compare with.")
    for name in settings.fixed_rules:
        if name in typing.get_args(BuiltInReference):
            raise InputError(
                f"fixed_rules names the column {name!r}, and a built-in reference has that name.\n"
                "Rename the column."
            )
    if settings.id in ("fold", "score", "treat_probability", "treat"):
        raise InputError(
            f"id names the column {settings.id!r}, and the results have a column of that name.\n"
            "Rename the column."
        )
