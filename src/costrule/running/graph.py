"""The jobs of one run: the declared stages, resolved for its settings."""

import importlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields, is_dataclass
from pathlib import Path
from typing import Any

from costrule.config.settings import Settings
from costrule.running.arguments import arguments_of, wildcards_of
from costrule.running.declared import STAGES
from costrule.running.stage import Input, Instead, Kind, Optional, Some, Stage

Resolved = str | list[str] | None
"""An artifact, one for each value of a wildcard, or none in this kind of run."""


@dataclass(frozen=True)
class Job:
    """One run of a stage. A stage with a wildcard, such as {fold}, has a job for each value."""

    name: str
    stage: str
    inputs: Mapping[str, Resolved]
    """By the function's argument."""
    outputs: Mapping[str, str]
    """By the name under which the function returns it."""
    parameters: Mapping[str, Any]

    @property
    def input_artifacts(self) -> list[str]:
        listed = ([each] if isinstance(each, str) else each or [] for each in self.inputs.values())
        return [name for names in listed for name in names]

    def call(self, load: Callable[[str], Any], threads: int) -> Any:
        tables = {
            argument: [load(name) for name in item]
            if isinstance(item, list)
            else item and load(item)
            for argument, item in self.inputs.items()
        }
        stage = STAGES[self.stage]
        function = getattr(importlib.import_module(stage.module), stage.name)
        extra = {"threads": threads} if "threads" in stage.keys else {}
        return function(**_bundled(function, {**tables, **self.parameters, **extra}))

    def artifacts(self, made: Mapping[str, Any]) -> dict[str, Any]:
        """What the function returned, by artifact."""
        return {artifact: made[name] for name, artifact in self.outputs.items()}


def bundles_of(function: Callable[..., Any]) -> dict[str, Any]:
    """A stage function's arguments that stand for several tables and keys, with their classes."""
    from costrule.artifacts.table import Table  # The Snakefile must not wait for numpy.

    kinds = function.__annotations__.items()
    return {
        n: kind
        for n, kind in kinds
        if isinstance(kind, type) and is_dataclass(kind) and kind is not Table and n != "return"
    }


def _bundled(function: Callable[..., Any], given: Mapping[str, Any]) -> dict[str, Any]:
    bundles = bundles_of(function)
    members = {name: [each.name for each in fields(kind)] for name, kind in bundles.items()}
    taken = {member for names in members.values() for member in names}
    return {name: value for name, value in given.items() if name not in taken} | {
        name: kind(**{member: given[member] for member in members[name]})
        for name, kind in bundles.items()
    }


def _kinds(settings: Settings) -> list[Kind | None]:
    """The values of `only_when` whose stages run."""
    return [
        None,
        None if settings.rule else "learning",
        "censored" if settings.follow_up else None,
        "waves" if settings.wave else None,
        "target" if settings.target else None,
    ]


def stages_of(settings: Settings) -> list[Stage]:
    return [stage for stage in STAGES.values() if stage.only_when in _kinds(settings)]


def prepare_job(settings: Settings) -> Job:
    """It reads the user's table, and runs before the facts are known that the others need."""
    files = {"rule": settings.rule, "target": settings.target}
    keys = {**settings.column_keys, **{key: own and Path(own).name for key, own in files.items()}}
    return Job("prepare", "prepare", {}, STAGES["prepare"].outputs, keys)


def jobs_of(settings: Settings, facts: Mapping[str, Any]) -> dict[str, Job]:
    """Every job, in an order in which they can run. `facts` are those that `prepare` notes."""
    values, wildcards = arguments_of(settings, facts), wildcards_of(settings)
    jobs = [prepare_job(settings)]
    made: dict[str, Resolved] = {artifact: artifact for artifact in jobs[0].outputs.values()}
    for stage in stages_of(settings)[1:]:
        inputs = {
            argument: _resolved(stage, wanted, made, _kinds(settings), wildcards)
            for argument, wanted in stage.inputs.items()
        }
        keys = {key: values[key] for key in stage.keys if key != "threads"}
        if stage.per is None:
            jobs.append(Job(stage.name, stage.name, inputs, stage.outputs, keys))
            made.update({artifact: artifact for artifact in stage.outputs.values()})
            continue
        labels = wildcards[stage.per]
        for label, value in labels.items():
            outputs = {n: file.format_map({stage.per: label}) for n, file in stage.outputs.items()}
            name = f"{stage.name}.{label}"
            jobs.append(Job(name, stage.name, inputs, outputs, {**keys, stage.per: value}))
        for pattern in stage.outputs.values():
            made[pattern] = [pattern.format_map({stage.per: label}) for label in labels]
    return {job.name: job for job in jobs}


def _resolved(
    stage: Stage,
    wanted: Input,
    made: Mapping[str, Resolved],
    kinds: list[Kind | None],
    wildcards: Mapping[str, Mapping[str, str]],
) -> Resolved:
    """Among what the stages before it make. Even an optional input must be some stage's output."""
    while isinstance(wanted, Instead):
        wanted = wanted.artifact if wanted.when in kinds else wanted.otherwise
    if isinstance(wanted, Some):
        folder = wanted.artifact.partition("{")[0]
        return [folder + label for label in wildcards[wanted.among]]
    if isinstance(wanted, Optional):
        makers = [each for each in STAGES.values() if wanted.artifact in each.outputs.values()]
        if makers and makers[0].only_when not in kinds:
            return None
        wanted = wanted.artifact
    if wanted not in made:
        raise LookupError(f"The stage {stage.name} reads {wanted}, which no stage before it makes.")
    return made[wanted]
