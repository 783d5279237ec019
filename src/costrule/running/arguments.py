"""What a stage may ask for by name: any config key, or one of these values derived from them."""

import re
from collections.abc import Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any

from costrule.artifacts.storage import fingerprint
from costrule.config.arms import Arms, menu_of, references_of
from costrule.config.settings import Settings
from costrule.rule.saved import saved_rule_at


def resolved_config(settings: Settings, rows: int) -> dict[str, Any]:
    """Every key but the two paths, with defaults filled in, in the form that a config takes."""
    config = {key.name: getattr(settings, key.name) for key in fields(settings)}
    del config["data"], config["output"]
    learners = [{each["kind"]: each["parameters"]} for each in settings.learners]
    if config["rule"] and saved_rule_at(config["rule"]):
        config["rule"] = Path(config["rule"]).name
    return {**config, "repeats": settings.splits(rows), "learners": learners}


def wildcards_of(settings: Settings) -> dict[str, dict[str, str]]:
    """For each argument that a stage has a job for: its values, by their names in a path."""
    folds = [*map(str, range(settings.fold_count)), "full"]
    covariates = () if settings.randomized else settings.benchmark_covariates
    sees_fewer = settings.rule_covariates != settings.covariates
    needs_cost = sees_fewer and settings.effect_learner in ("blend", "ratio")
    return {
        "fold": dict(zip(folds, folds, strict=True)),
        "cost_fold": {fold: fold for fold in folds[:-1] if needs_cost},
        "covariate": {
            re.sub(r"\W", "", n, flags=re.ASCII)[:20] + "-" + fingerprint(n)[:6]: n
            for n in covariates
        },
    }


def arguments_of(settings: Settings, facts: Mapping[str, Any]) -> dict[str, Any]:
    config, arms = resolved_config(settings, facts["rows"]), Arms(**facts["arms"])
    menu = menu_of(settings, arms)
    references = references_of(settings, arms, menu["offered"])
    supplied = {
        role: arms.each(given, f"{role}_predictions")
        for role in ("cost", "outcome")
        if (given := config[f"{role}_predictions"])
    }
    return {
        **config,
        "config": config,
        "data_name": settings.data and Path(settings.data).name,
        "learners": settings.learners,
        "fold_count": settings.fold_count,
        "splits": config["repeats"],
        "cross_fitted": settings.folds != 1,
        "supplied": supplied if settings.cost else {**supplied, "cost": []},
        "menu": menu,
        "value": None if settings.method == "paper" else settings.outcome_value,
        "references": references,
        "careful": [settings.budget, settings.budget_confidence]
        if settings.budget_confidence and not settings.rule
        else None,
        "choices": {**_usual_choices(menu["names"]), **references},
        "roles": {
            key: config[key] for key in ("treatment", "cost", "outcome", "cluster", "propensity")
        },
        "suspect": facts["suspect"],
        "titles": facts.get("titles", {}),
    }


def _usual_choices(names: list[str]) -> dict[str, int | None]:
    everybody = {f"everybody:{name}": arm for arm, name in enumerate(names) if arm}
    return {
        "nobody": None,
        **({"everybody": 1} if len(names) == 2 else everybody),
        "random": None,
        "observed": None,
    }
