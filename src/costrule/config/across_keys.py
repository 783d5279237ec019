"""The checks that need more than one key, or more than its type."""

import math

from costrule.base.errors import InputError, did_you_mean, listing
from costrule.config.methods import check_method
from costrule.config.settings import BUILT_IN_REFERENCES, KEYS, Settings
from costrule.readers import limits
from costrule.readers.names import folded


def check_numbers(settings: Settings) -> None:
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
    prices = (
        settings.prices.values() if isinstance(settings.prices, dict) else [settings.prices or 0]
    )
    if not all(map(math.isfinite, prices)):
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
    check_method(settings)


def check_roles(settings: Settings) -> None:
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
    if settings.cost is None and (settings.prices in (None, {}) or settings.cost_predictions):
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


def check_waves(settings: Settings) -> None:
    if not settings.wave:
        return
    if settings.method == "paper":
        raise InputError("method: paper is for a single study, and takes no waves.\nRemove method.")
    others = {
        "covariates": settings.covariates,
        "limits": settings.limit_columns,
        **{key: [getattr(settings, key)] for key in ("treatment", "outcome", "cost", "id")},
        **{key: [getattr(settings, key)] for key in ("cluster", "assign_by")},
    }
    for key, names in others.items():
        if folded(settings.wave) in (folded(name) for name in names if name):
            raise InputError(
                f"{key} names {settings.wave!r}, which is the wave. The waves are adjusted for "
                "already, and a rule cannot go by them, since new people are in none.\nRemove it "
                f"from {key}."
            )


def check_follow_up(settings: Settings) -> None:
    keys = ("follow_up", "event", "event_values", "competing_values", "horizon", "accrued")
    given = [key for key in keys if getattr(settings, key)]
    for key in ("follow_up", "event") if given else ():
        if key not in given:
            raise InputError(
                f"{given[0]} needs {key}. Add it.\n{KEYS[key].metadata['description']}"
            )
    if given and folded(settings.follow_up or "") == folded(settings.event or ""):
        raise InputError("follow_up and event name the same column.\nCorrect one.")
    known = [settings.outcome, *filter(None, [settings.cost]), *settings.further_measures]
    for name in settings.accrued:
        if folded(name) not in map(folded, known) or folded(name) == folded(settings.treatment):
            raise InputError(
                f"accrued names {name!r}, which is not a measured cost, an outcome or a resource."
                f"{did_you_mean(name, known)}\nCorrect or remove it."
            )
