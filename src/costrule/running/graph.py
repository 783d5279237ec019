"""The stages and how they connect, for the workflow, the API and `verify` alike.

Nothing is declared here. The rule files say what each stage reads and writes, and the keyword
arguments of a stage's function are the keys that it gets. So a table or a key that is not named
there cannot affect it. Both are read as text, so that this module imports nothing heavy.
"""

import ast
import functools
import importlib
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from costrule.config.settings import Settings
from costrule.running.arguments import arguments_of, wildcards_of

_PACKAGE = Path(__file__).parents[1]
_RULE = re.compile(r"^use rule _stage as (\w+) with:\n((?:[ ].*\n|\n)*)", re.MULTILINE)
_NAMES = re.compile(r"^([A-Z]+) = SimpleNamespace\(\n((?:[ ].*\n)*)", re.MULTILINE)
_INPUT = re.compile(r"^ +(\w+)=(?:expand\()?((?:rules\.\w+\.output|[A-Z]+)\.\w+),", re.MULTILINE)
_OUTPUT = re.compile(r'^ +(\w+)=STAGES / "(.+)\.parquet"', re.MULTILINE)


def workflow_home() -> Path:
    """The folder with the Snakefile: inside an installed package, or the root of a checkout."""
    return _PACKAGE / "bundled" if (_PACKAGE / "bundled").is_dir() else _PACKAGE.parents[1]


def rule_files(settings: Settings) -> list[Path]:
    """In the order in which the Snakefile includes them."""
    middle = ("judging", "estimation") if settings.rule else ("ranking", "estimation", "deploying")
    names = ("data", "learning", *middle, "results")
    return [workflow_home() / "workflow" / "rules" / f"{name}.smk" for name in names]


def module_of(stage: str) -> str:
    return f"costrule.stages.{stage}"


@dataclass(frozen=True)
class Job:
    """One run of a stage. One whose files have a wildcard, such as {fold}, has a job per value."""

    name: str
    stage: str
    inputs: Mapping[str, str | list[str] | None]
    """By the function's argument, an artifact, one for each fold, or none in this kind of run."""
    outputs: Mapping[str, str]
    """By the name under which the function returns it."""
    parameters: Mapping[str, Any]

    @property
    def input_artifacts(self) -> list[str]:
        return [
            n
            for each in self.inputs.values()
            for n in ([each] if isinstance(each, str) else each or [])
        ]

    def call(self, load: Callable[[str], Any], threads: int) -> Any:
        tables = {
            argument: [load(name) for name in item]
            if isinstance(item, list)
            else item and load(item)
            for argument, item in self.inputs.items()
        }
        function = getattr(importlib.import_module(module_of(self.stage)), self.stage)
        extra = {"threads": threads} if "threads" in keys_of(self.stage) else {}
        return function(**tables, **self.parameters, **extra)

    def artifacts(self, made: Mapping[str, Any]) -> dict[str, Any]:
        """What the function returned, by artifact."""
        return {artifact: made[name] for name, artifact in self.outputs.items()}


@functools.cache
def keys_of(stage: str) -> list[str]:
    source = ast.parse((_PACKAGE / "stages" / f"{stage}.py").read_text(encoding="utf-8"))
    (own,) = (n for n in source.body if isinstance(n, ast.FunctionDef) and n.name == stage)
    return [argument.arg for argument in own.args.kwonlyargs]


@functools.cache
def _rules(*files: Path) -> dict[str, tuple[dict[str, str | None], dict[str, str]]]:
    """By stage, in an order in which they can run: its inputs and its outputs."""
    text = "".join(file.read_text(encoding="utf-8") for file in files)
    bodies = dict(_RULE.findall(text))
    outputs = {stage: dict(_OUTPUT.findall(body)) for stage, body in bodies.items()}
    known = {f"rules.{s}.output.{name}": file for s in outputs for name, file in outputs[s].items()}
    known.update({f"PREPARED.{name}": file for name, file in outputs["prepare"].items()})
    for space, body in _NAMES.findall(text):
        known.update({f"{space}.{name}": known[source] for name, source in _INPUT.findall(body)})
    return {
        stage: ({name: known.get(source) for name, source in _INPUT.findall(body)}, outputs[stage])
        for stage, body in bodies.items()
    }


def prepare_job(settings: Settings) -> Job:
    outputs = _rules(*rule_files(settings))["prepare"][1]
    return Job(
        "prepare",
        "prepare",
        {},
        outputs,
        {**settings.column_keys, "rule": settings.rule and Path(settings.rule).name},
    )


def stages_of(settings: Settings) -> list[str]:
    return list(_rules(*rule_files(settings)))


def jobs_of(settings: Settings, facts: Mapping[str, Any]) -> dict[str, Job]:
    """Every job, in an order in which they can run. `facts` are those that `prepare` notes."""
    values, wildcards = arguments_of(settings, facts), wildcards_of(settings)
    jobs = [prepare_job(settings)]

    def expanded(artifact: str | None) -> str | list[str] | None:
        if artifact and (found := re.search(r"{(\w+)}", artifact)):
            return [artifact.replace(found[0], name) for name in wildcards[found[1]]]
        return artifact

    for stage, (reads, writes) in list(_rules(*rule_files(settings)).items())[1:]:
        inputs = {argument: expanded(artifact) for argument, artifact in reads.items()}
        wildcard = next((key for key in keys_of(stage) if key in wildcards), "")
        for label, value in wildcards.get(wildcard, {"": ""}).items():
            given = {**values, wildcard: value}
            parameters = {key: given[key] for key in keys_of(stage) if key != "threads"}
            outputs = {
                name: file.replace(f"{{{wildcard}}}", label) for name, file in writes.items()
            }
            jobs.append(
                Job(f"{stage}.{label}" if label else stage, stage, inputs, outputs, parameters)
            )
    return {job.name: job for job in jobs}
