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

from costrule.base.errors import InputError, did_you_mean, listing
from costrule.config.limits import check_limits, plain_limits
from costrule.config.settings import BUILT_IN_REFERENCES, PURPOSES, Settings
from costrule.learners.catalogue import DEFAULT_LIBRARIES, resolve_library
from costrule.readers import limits
from costrule.readers.names import folded
from costrule.readers.options import Reading

# In the order that users see them.
KEYS = {
    key.name: key
    for purpose in PURPOSES
    for key in sorted(fields(Settings), key=lambda key: key.name != "data")
    if key.metadata["purpose"] == purpose
}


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
    values = {**({"budget": math.inf} if "rule" in values else {}), **_per_person(values)}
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
    _check_numbers(settings)
    _check_roles(settings)
    _check_follow_up(settings)
    return settings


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
    if key == "limits":
        return plain_limits(value)
    if key == "references":
        spelled = (str(name).partition(":") for name in _as(tuple[str, ...], value))
        return [_word(kind) + colon + arm.strip() for kind, colon, arm in spelled]
    return _as(KEYS[key].type, value)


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
    paper = settings.method == "paper"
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
        folds=settings.folds or (10 if paper else 5),
        effect_learner=settings.effect_learner or ("plugin" if paper else "blend"),
        learners=resolve_library(library),
    )


def _check_numbers(settings: Settings) -> None:
    for key, values in (("budget", [settings.budget]), ("budgets", settings.budgets or [])):
        if any(math.isnan(value) or value == -math.inf for value in values):
            raise InputError(
                f"{key} has a value that is not a number.\n"
                "Give it per person in the population, or .inf for no limit."
            )
    limits.enforce("The config", "budgets", len(settings.budgets or ()))
    given = settings.propensity
    for chance in given.values() if isinstance(given, dict) else [given]:
        if isinstance(chance, float) and not 0 < chance < 1:
            raise InputError(
                f"propensity is {chance:g}, but it must lie strictly between 0 and 1.\n"
                "Give the chance of treatment that the design fixed, or remove the key to learn it."
            )
    if not all(map(math.isfinite, (settings.prices or {}).values())):
        raise InputError("prices has a value that is not a finite number.\nCorrect it.")
    for key in ("population", "outcome_value", "horizon"):
        if not math.isfinite(getattr(settings, key) or 0):
            raise InputError(f"{key} is not a finite number.\nCorrect it.")
    for key in ("outcome_bounds", "cost_bounds"):
        low, high = getattr(settings, key) or (0, 1)
        if not low < high:
            raise InputError(
                f"{key} is [{low:g}, {high:g}].\n"
                "Give two limits with the lower first. A side with none is -.inf or .inf."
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
    if stray := [
        name
        for name in settings.categorical
        if name not in (*settings.covariates, *settings.groups)
    ]:
        raise InputError(
            f"categorical names {listing(stray)}, which covariates does not.\n"
            "Add it to covariates, or remove it from categorical."
        )
    numbers = set(settings.covariates) - set(settings.categorical)
    if stray := [name for name in settings.numeric if name not in numbers]:
        raise InputError(
            f"numeric names {listing(stray)}, which is not a covariate, or is under categorical "
            "too.\nCorrect it, or remove it from numeric."
        )
    if stray := [name for name in settings.benchmark_covariates if name not in settings.covariates]:
        raise InputError(
            f"benchmark_covariates names {listing(stray)}, which covariates does not."
            f"{did_you_mean(stray[0], settings.covariates)}\nChoose among the covariates."
        )
    if settings.rule and (
        learned := [name for name in settings.references if name.startswith("only:")]
    ):
        raise InputError(
            f"references has {learned[0]}, but with rule nothing is learned.\nRemove it."
        )
    if settings.option and not settings.rule:
        raise InputError(
            "option names what to judge of a saved rule, but rule is not set.\n"
            "Set rule to that rule's folder, or remove option."
        )
    if not settings.references and not settings.fixed_rules and not settings.rankings:
        raise InputError("references is empty. Name at least one rule to compare with.")
    for name in settings.references:
        kind, _, arm = name.partition(":")
        if kind not in (("everybody", "only") if arm else BUILT_IN_REFERENCES) or name[-1] == ":":
            raise InputError(
                f"references has {name!r}.{did_you_mean(name, BUILT_IN_REFERENCES)}\nChoose among "
                f"{listing(BUILT_IN_REFERENCES)}, 'everybody:ARM' and 'only:ARM'. A ranking must "
                "be under rankings."
            )
    if settings.rankings and settings.method == "paper":
        raise InputError("method: paper takes no rankings.\nRemove one of the two keys.")
    for name in settings.fixed_rules:
        taken = name in BUILT_IN_REFERENCES and (name != "unlimited" or settings.is_limited)
        if (
            taken
            or name in settings.references
            or (name.startswith("ranking:") and name[8:] in settings.rankings)
        ):
            raise InputError(
                f"fixed_rules names the column {name!r}, and a built-in reference has that name.\n"
                "Rename the column."
            )
    if settings.id in ("fold", "score", "treat_probability", "treat"):
        raise InputError(
            f"id names the column {settings.id!r}, and the results have a column of that name.\n"
            "Rename the column."
        )
    if settings.cost is None and (not settings.prices or settings.cost_predictions):
        raise InputError(
            f"The key cost is missing. Add it.\n{KEYS['cost'].metadata['description']}"
        )
    if isinstance(settings.missing_values, dict):
        used = {folded(name) for name in settings.columns}
        for name in settings.missing_values:
            if folded(name) not in used and (hint := did_you_mean(name, settings.columns, 0.8)):
                raise InputError(
                    f"missing_values names the column {name!r}, which is not used.{hint}\n"
                    "Correct or remove it."
                )


def _check_follow_up(settings: Settings) -> None:
    given = [key for key in ("follow_up", "event", "horizon", "accrued") if getattr(settings, key)]
    for key in ("follow_up", "event") if given else ():
        if key not in given:
            raise InputError(
                f"{given[0]} needs {key}. Add it.\n{KEYS[key].metadata['description']}"
            )
    if given and folded(settings.follow_up or "") == folded(settings.event or ""):
        raise InputError("follow_up and event name the same column.\nCorrect one.")
    known = [settings.outcome, *filter(None, [settings.cost]), *settings.resource_names]
    for name in settings.accrued:
        if folded(name) not in map(folded, known) or folded(name) == folded(settings.treatment):
            raise InputError(
                f"accrued names {name!r}, which is not a measured cost, the outcome or a resource."
                f"{did_you_mean(name, known)}\nCorrect or remove it."
            )
