"""Check a user's keys against the schema, and fill in the defaults that depend on other keys."""

import functools
import math
import os
import textwrap
import types
import typing
from collections.abc import Callable, Iterable, Mapping
from dataclasses import MISSING, fields, replace
from typing import Any

from pydantic import TypeAdapter, ValidationError

from costrule.base.errors import InputError, did_you_mean
from costrule.config import across_keys
from costrule.config.doses import check_doses
from costrule.config.limits import check_limits, plain_limits
from costrule.config.methods import METHODS
from costrule.config.settings import KEYS, WAVE, Settings
from costrule.learners.catalogue import DEFAULT_LIBRARIES, resolve_library
from costrule.readers.names import folded
from costrule.readers.options import Reading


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
    values = {**({} if _needs_a_budget(values) else {"budget": math.inf}), **_per_person(values)}
    for key, spec in KEYS.items():
        if spec.default is MISSING and key not in values:
            raise InputError(f"The key {key} is missing. Add it.\n{spec.metadata['description']}")
    try:
        settings = _adapter().validate_python(values)
    except ValidationError as error:
        raise InputError(_explain(error, given)) from None
    if settings.is_limited and not settings.rule and "references" not in values:
        settings = replace(settings, references=(*settings.references, "unlimited"))
    settings = _with_defaults(settings)
    check_limits(settings)
    across_keys.check_numbers(settings)
    check_doses(settings)
    across_keys.check_roles(settings)
    across_keys.check_follow_up(settings)
    across_keys.check_waves(settings)
    return settings


def check_with_target(given: Mapping[str, Any], size_of: Callable[[Settings], int]) -> Settings:
    """As `check`, with `population` defaulting to the number of people in any `target`.

    Totals depend on that number, so `size_of` gets settings that are only good for reading a table.
    """
    if given.get("target") is None or given.get("population") is not None:
        return check(given)
    per_person = given if given.get("budget") is None else {**given, "total_budget": None}
    return check({**given, "population": size_of(check({**per_person, "population": 1}))})


def _needs_a_budget(values: Mapping[str, Any]) -> bool:
    """Whether a rule is to be learned, and nothing else gives it somewhere to stop."""
    ceilings = (
        limit.get(part)
        for limit in values.get("limits", ())
        for part in ("at_most", "at_most_total")
    )
    return not ("rule" in values or "outcome_value" in values or any(ceilings))


def _per_person(values: dict[str, Any]) -> dict[str, Any]:
    """With the `budget` that `total_budget` and `population` stand for."""
    if "total_budget" not in values:
        return values
    if "population" not in values:
        raise InputError("total_budget needs population.\nAdd how many people the budget is for.")
    try:
        budget = float(values["total_budget"]) / float(values["population"])
        same = math.isclose(float(values.get("budget", budget)), budget)
    except (TypeError, ValueError, ZeroDivisionError):
        return {**values, "budget": 0}  # The schema names the value that is wrong.
    if not same:
        raise InputError("budget and total_budget are both set, and disagree.\nRemove one.")
    return {**values, "budget": budget}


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
    key = str(error.errors()[0]["loc"][0])
    # A key that takes several forms has an error for each. The deepest is the nearest miss.
    first = max((e for e in error.errors() if e["loc"][0] == key), key=lambda e: len(e["loc"]))
    problem = first["msg"].replace("Input", "it").split(", unable")[0]
    if first["type"] in ("missing", "too_long"):
        problem = "it should be a list of two"
    shown = textwrap.shorten(repr(given[key]), 200)
    return f"{key} is {shown}, but {problem}.\n{key}: {KEYS[key].metadata['description']}"


def _plain(key: str, value: Any) -> Any:
    """Accept what people write: one name for a list, a number for a name, `.inf` as text."""
    if key == "propensity":
        return _mapped(value, _chance) if isinstance(value, Mapping) else _chance(value)
    if key == "data":
        return _files(value)
    if key == "limits":
        return plain_limits(value)
    if key == "references":
        spelled = (str(name).partition(":") for name in _as(tuple[str, ...], value))
        return [_word(kind) + colon + arm.strip() for kind, colon, arm in spelled]
    return _as(KEYS[key].type, value)


def _files(value: Any) -> Any:
    """A list of one file is that file."""
    if not isinstance(value, list | tuple):
        return _text(value)
    if not value:
        raise InputError("data is an empty list.\nName the table, or a table for each wave.")
    return _text(value[0]) if len(value) == 1 else [_text(each) for each in value]


def _as(wanted: Any, value: Any) -> Any:
    """Follow the key's type. What does not fit it is left for pydantic to refuse."""
    is_union = typing.get_origin(wanted) in (typing.Union, types.UnionType)
    forms = {
        typing.get_origin(f) or f: f for f in (typing.get_args(wanted) if is_union else [wanted])
    }
    if dict in forms and hasattr(value, "items"):
        return _mapped(value, lambda each: _as(typing.get_args(forms[dict])[1], each))
    if tuple in forms:
        if isinstance(value, set | frozenset):
            value = sorted(value, key=str)
        single = isinstance(value, str | Mapping) or not isinstance(value, Iterable)
        return [_as(typing.get_args(forms[tuple])[0], v) for v in ([value] if single else value)]
    if typing.Literal in forms:
        return _word(value)
    return _text(value) if str in forms else value if Any in forms else _number(value)


def _mapped(given: Any, convert: Callable[[Any], Any]) -> dict[str, Any]:
    return {str(name): convert(each) for name, each in given.items() if each is not None}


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


def _chance(value: Any) -> Any:
    return _fraction(value) if isinstance(value, str) else _number(value)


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
    method = METHODS[settings.method]
    spelled = {folded(name): name for name in settings.covariates}

    def as_covariates(names: Iterable[str]) -> tuple[str, ...]:
        return _unique(n if n in settings.covariates else spelled.get(folded(n), n) for n in names)

    library = DEFAULT_LIBRARIES[settings.method] if settings.learners is None else settings.learners
    rule, rivals = settings.rule_covariates, [f"ranking:{name}" for name in settings.rankings]
    chosen = settings.covariates if rule is None else as_covariates(rule)
    covariates = _unique([*settings.covariates, *chosen])
    return replace(
        settings,
        covariates=covariates,
        rule_covariates=tuple(name for name in covariates if name in chosen),
        categorical=as_covariates(settings.categorical),
        references=_unique(name for name in settings.references if name not in rivals),
        rankings=_unique(settings.rankings),
        fixed_rules=_unique(settings.fixed_rules),
        groups=as_covariates(settings.groups),
        benchmark_covariates=as_covariates(settings.benchmark_covariates),
        numeric=as_covariates(settings.numeric),
        randomized=(settings.propensity, settings.strata) != (None, None)
        if settings.randomized is None
        else settings.randomized,
        wave=settings.wave or (WAVE if isinstance(settings.data, tuple) else None),
        folds=settings.folds or method.folds,
        effect_learner=settings.effect_learner or method.effect_learner,
        learners=resolve_library(library),
    )
