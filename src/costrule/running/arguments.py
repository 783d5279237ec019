"""What a stage may ask for by name: any config key, or one of these values derived from them."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import asdict, fields
from pathlib import Path
from typing import Any

from costrule.artifacts.storage import fingerprint
from costrule.base.errors import did_you_mean
from costrule.config.arms import Arms, everybody_in, menu_of, references_of
from costrule.config.limits import stated_limits
from costrule.config.methods import METHODS
from costrule.config.settings import Settings
from costrule.config.voice import Voice
from costrule.policy.saved import saved_rule_at
from costrule.readers.names import folded
from costrule.running.data import data_name, files_named


def resolved_config(settings: Settings, rows: int) -> dict[str, Any]:
    """Every key but the two paths, with defaults filled in, in the form that a config takes."""
    config = {key.name: getattr(settings, key.name) for key in fields(settings)}
    del config["data"], config["output"]
    learners = [{each["kind"]: each["parameters"]} for each in settings.learners]
    if config["rule"] and saved_rule_at(config["rule"]):
        config["rule"] = Path(config["rule"]).name
    config["target"] = settings.target and Path(settings.target).name
    return {**config, "repeats": settings.splits(rows), "learners": learners}


def wildcards_of(settings: Settings) -> dict[str, dict[str, str]]:
    """For each argument that a stage has a job for: its values, by their names in a path."""
    folds = [*map(str, range(settings.fold_count)), "full"]
    covariates = () if settings.randomized else settings.benchmark_covariates
    sees_fewer = settings.rule_covariates != settings.covariates
    needs_cost = sees_fewer and not settings.doses and settings.effect_learner in ("blend", "ratio")
    return {
        "fold": dict(zip(folds, folds, strict=True)),
        "cost_fold": {fold: fold for fold in folds[:-1] if needs_cost},
        "held_out": {fold: fold for fold in folds[:-1] if settings.follow_up},
        "covariate": _by_label(covariates),
        "resource": _by_label(settings.further_measures),
        "limited": _by_label(settings.resource_names),
        "reported": _by_label(settings.outcome_names),
    }


def _by_label(columns: Sequence[str]) -> dict[str, str]:
    return {
        re.sub(r"\W", "", n, flags=re.ASCII)[:20] + "-" + fingerprint(n)[:6]: n for n in columns
    }


def folder_name(output: str) -> str:
    """How the brief's command names the folder. A report gets passed on, so no path is absolute."""
    return Path(output).name if Path(output).is_absolute() else Path(output).as_posix()


def arguments_of(settings: Settings, facts: Mapping[str, Any]) -> dict[str, Any]:
    config, arms = resolved_config(settings, facts["rows"]), Arms(**facts["arms"])
    menu = menu_of(settings, arms)
    if sure := METHODS[settings.method].bars_arms and facts.get("lacking", [False])[0]:
        menu["sure"] = True
    references = references_of(settings, arms, menu["offered"])
    supplied = {
        role: arms.each(given, f"{role}_predictions")
        for role in ("cost", "outcome")
        if (given := config[f"{role}_predictions"])
    }
    value = settings.outcome_value if METHODS[settings.method].stops_at_the_value else None
    unlimited = {"unlimited": None} if settings.is_limited and not settings.rule else {}
    seen = {folded(name) for name in settings.rule_covariates or ()}
    voice = Voice.of(config, facts)
    return {
        **config,
        "voice": asdict(voice),
        "cost_is_a_count": voice.cost_kind == "count",
        "config": config,
        "folder_name": facts.get("folder_name") or folder_name(settings.output),
        "data_name": settings.data and data_name(files_named(settings.data)),
        "learners": settings.learners,
        "fold_count": settings.fold_count,
        "splits": config["repeats"],
        "cross_fitted": settings.folds != 1,
        "supplied": supplied if settings.cost else {**supplied, "cost": []},
        "menu": menu,
        "limits": stated_limits(settings, arms),
        "outcome_names": settings.outcome_names,
        "resource_names": settings.resource_names,
        "value": value,
        "references": references,
        "careful": [settings.budget, settings.budget_confidence]
        if settings.budget_confidence and not settings.rule
        else None,
        "saved_keys": {
            **{key: config[key] for key in ("id", "budget", "alpha", "level", "missing_values")},
            "outcome_value": settings.outcome_value,
            "voice": asdict(voice),
            "aim": settings.aim,
            "sure": sure,
            "made_for": "the target" if settings.target else "the study",
            "labels": {**facts.get("titles", {}), **(settings.labels or {})},
            "units": settings.units or {},
            "arm_values": list(arms.values),
        },
        "choices": {**_usual_choices(menu["names"]), **references, **unlimited},
        "roles": {
            **{
                key: config[key]
                for key in (
                    "treatment",
                    "cost",
                    "outcome",
                    "cluster",
                    "strata",
                    "propensity",
                    "rule",
                    "assign_by",
                )
            },
            "value": value,
            "beyond_the_rule": [n for n in settings.limit_columns if folded(n) not in seen],
            "unused_labels": _unused_labels(settings),
        },
        "suspect": facts["suspect"],
    }


def _unused_labels(settings: Settings) -> list[list[str]]:
    """Each column under `labels` or `units` that no other key names, with a likely correction."""
    used = [*settings.columns, *filter(None, [settings.rule]), *["cost"] * (settings.cost is None)]
    return [
        [key, column, did_you_mean(column, used)]
        for key in ("labels", "units")
        for column in getattr(settings, key) or ()
        if column not in used
    ]


def _usual_choices(names: list[str]) -> dict[str, int | None]:
    return {"nobody": None, **everybody_in(names), "random": None, "observed": None}
