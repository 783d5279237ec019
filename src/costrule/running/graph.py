"""How the stages connect. The workflow, the API and `verify` all follow this one description.

A stage's function gets its input tables and its keys, and nothing else. So a key that is not listed
here cannot affect it. This module imports nothing heavy.
"""

import importlib
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, fields
from typing import Any

from costrule.config.settings import Settings
from costrule.readers.options import Reading

PREPARED = tuple(
    f"prepare/{part}" for part in ("arms", "measures", "covariates", "fixed_rules", "people")
)
PREPARE_KEYS = (
    *(key.name for key in fields(Reading)),
    *("treatment", "cost", "outcome", "covariates", "categorical", "id", "cluster", "weights"),
    *(
        "treated",
        "minimize",
        "fixed_rules",
        "propensity",
        "outcome_predictions",
        "cost_predictions",
    ),
)
FINAL_FILES = (
    *("estimates.parquet", "estimates.csv", "summary.parquet", "assignments.parquet"),
    *("curve.parquet", "simple_estimates.parquet", "learners.parquet", "diagnostics.parquet"),
    *("rule.json", "report.html"),
)

# The artifact that each argument of a stage's function receives.
ARTIFACTS = {
    **{name.removeprefix("prepare/"): name for name in PREPARED},
    "folds": "folds",
    "predictions": "stack/predictions",
    "stacked": "stack/held_out",
    "learners_table": "stack/weights",
    "scores": "xi/held_out",
    "full_scores": "xi/full",
    "phi": "phi",
    "rule": "calibrate/rule",
    "cut": "calibrate/cut",
    "references_table": "references",
    "targeted": "tmle/predictions",
    "gains": "tmle/gains",
    "estimates": "variance/estimates",
    "curve": "curve",
    "tree_scores": "tree/held_out",
    "full_tree": "tree/full",
    "saved": "deploy/saved",
    "simple_estimates": "deploy/simple_estimates",
    "summary": "summary/figures",
    "assignments": "summary/assignments",
    "diagnostics": "summary/diagnostics",
    "evidence": "evidence",
    "page": "report",
}


@dataclass(frozen=True)
class Stage:
    name: str
    inputs: tuple[str, ...]
    """Keys of `ARTIFACTS`, or "nuisances" for the tables of all folds."""
    keys: tuple[str, ...]
    outputs: tuple[str, ...]
    threaded: bool = False

    @property
    def module(self) -> str:
        return f"costrule.stages.{self.name}"

    def function(self) -> Callable[..., Any]:
        function: Callable[..., Any] = getattr(importlib.import_module(self.module), self.name)
        return function


_FITTED = ("arms", "measures", "predictions")
_BUDGET = ("budget", "alpha", "budget_confidence", "method")
_COMPARISON = (*_BUDGET, "references", "level")

STAGES = {
    stage.name: stage
    for stage in (
        Stage("folds", ("arms",), ("fold_count", "splits", "seed"), ("folds",)),
        Stage("nuisances", ("arms", "measures", "covariates", "folds"), ("learners",), (), True),
        Stage(
            "stack",
            ("arms", "measures", "covariates", "nuisances"),
            ("method", "minimize", "cost_bounds", "outcome_bounds"),
            ("stack/predictions", "stack/held_out", "stack/weights"),
            threaded=True,
        ),
        Stage(
            "xi",
            (*_FITTED, "covariates", "folds", "stacked"),
            ("rule_covariates", "effect_learner", "method", "cross_fitted", "supplied"),
            ("xi/held_out", "xi/full"),
            threaded=True,
        ),
        Stage("phi", _FITTED, (), ("phi",)),
        Stage(
            "calibrate",
            (*_FITTED, "scores", "full_scores", "phi"),
            _BUDGET,
            ("calibrate/rule", "calibrate/cut"),
        ),
        Stage(
            "references",
            (*_FITTED, "fixed_rules", "cut"),
            ("references", "method"),
            ("references",),
        ),
        Stage(
            "tmle",
            (*_FITTED, "rule", "references_table"),
            ("method",),
            ("tmle/predictions", "tmle/gains"),
        ),
        Stage(
            "variance",
            (*_FITTED, "rule", "cut", "references_table", "targeted", "gains"),
            ("method", "level"),
            ("variance/influence", "variance/limits", "variance/estimates"),
        ),
        Stage(
            "curve",
            (*_FITTED, "scores", "full_scores", "phi", "fixed_rules"),
            (*_COMPARISON, "budgets", "seed"),
            ("curve",),
            threaded=True,
        ),
        Stage(
            "tree",
            ("arms", "measures", "covariates", "scores", "full_scores"),
            ("rule_covariates", "tree_depth"),
            ("tree/held_out", "tree/full"),
        ),
        Stage(
            "deploy",
            (*_FITTED, "full_scores", "cut", "tree_scores", "full_tree", "phi", "fixed_rules"),
            (*_COMPARISON, "id"),
            ("deploy/saved", "deploy/simple_estimates"),
        ),
        Stage(
            "summary",
            (
                *_FITTED,
                "covariates",
                "people",
                "learners_table",
                "scores",
                "rule",
                "cut",
                "estimates",
            ),
            ("budget", "alpha", "budget_confidence", "level", "wording"),
            ("summary/figures", "summary/assignments", "summary/diagnostics"),
        ),
        Stage("evidence", (*_FITTED, "covariates", "scores", "rule"), ("level",), ("evidence",)),
        Stage(
            "report",
            (
                *("learners_table", "estimates", "curve", "saved", "simple_estimates"),
                *("summary", "diagnostics", "evidence"),
            ),
            ("config",),
            ("report",),
        ),
        Stage(
            "publish",
            (
                *("estimates", "summary", "assignments", "curve", "simple_estimates"),
                *("learners_table", "diagnostics", "saved", "page"),
            ),
            (),
            (),
        ),
    )
}


@dataclass(frozen=True)
class Job:
    """One run of a stage. `nuisances` has one per fold, and every other stage has one."""

    name: str
    stage: str
    inputs: Mapping[str, str | list[str]]
    parameters: Mapping[str, Any]
    outputs: tuple[str, ...]

    @property
    def input_artifacts(self) -> list[str]:
        return [
            n for item in self.inputs.values() for n in ([item] if isinstance(item, str) else item)
        ]

    def run(self, load: Callable[[str], Any], threads: int) -> Any:
        stage = STAGES[self.stage]
        tables = {
            argument: load(item) if isinstance(item, str) else [load(name) for name in item]
            for argument, item in self.inputs.items()
        }
        extra = {"threads": threads} if stage.threaded else {}
        return stage.function()(**tables, **self.parameters, **extra)


def resolved_config(settings: Settings, rows: int) -> dict[str, Any]:
    """Every key but the two paths, with defaults filled in, in the form that a config takes."""
    config = {key.name: getattr(settings, key.name) for key in fields(settings)}
    del config["data"], config["output"]
    learners = [{each["kind"]: each["parameters"]} for each in settings.learners]
    return {**config, "repeats": settings.splits(rows), "learners": learners}


@dataclass(frozen=True)
class Wording:
    """The user's own names, for sentences."""

    treatment: str
    cost: str
    outcome: str
    minimize: bool


def jobs_of(settings: Settings, rows: int) -> dict[str, Job]:
    """The jobs after `prepare`, in an order in which they can run."""
    config = resolved_config(settings, rows)
    names = (settings.treatment, settings.cost, settings.outcome)
    values = {
        **config,
        "learners": settings.learners,
        "fold_count": settings.fold_count,
        "splits": settings.splits(rows),
        "cross_fitted": settings.folds != 1,
        "supplied": _supplied(settings),
        "wording": asdict(Wording(*names, settings.minimize)),
        "config": config,
    }
    folds = [*map(str, range(settings.fold_count)), "full"]
    artifacts: dict[str, Any] = {**ARTIFACTS, "nuisances": [f"nuisances/{fold}" for fold in folds]}
    jobs = []
    for name, stage in STAGES.items():
        inputs = {argument: artifacts[argument] for argument in stage.inputs}
        parameters = {key: values[key] for key in stage.keys}
        if name == "nuisances":
            jobs += [
                Job(
                    f"{name}.{fold}",
                    name,
                    inputs,
                    {**parameters, "fold": fold},
                    (f"{name}/{fold}",),
                )
                for fold in folds
            ]
        else:
            jobs.append(Job(name, name, inputs, parameters, stage.outputs))
    return {job.name: job for job in jobs}


def _supplied(settings: Settings) -> dict[str, list[str]]:
    """By role, the user's two columns whose difference, second less first, is the effect."""
    outcome = settings.outcome_predictions
    pairs = {
        "cost": settings.cost_predictions,
        "outcome": outcome[::-1] if outcome and settings.minimize else outcome,
    }
    return {role: list(pair) for role, pair in pairs.items() if pair}
