"""What a run is to compute, with a key per job that changes when its result could.

A job's key covers its parameters, its code, its libraries and the keys of its inputs. The tables
of `prepare` are keyed by content, so a change to the data reaches only the stages that read the
changed part. A finished job leaves a record with the key in its name.
"""

import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from costrule.artifacts.storage import FORMAT_VERSION, fingerprint, read_json, write_whole
from costrule.base import provenance
from costrule.base.lazy import lazy
from costrule.config.settings import Settings
from costrule.running import unchanged
from costrule.running.data import data_name, files_named
from costrule.running.declared import STAGES
from costrule.running.folder import Folder, artifact_file
from costrule.running.graph import Job, jobs_of, stages_of


def stage_code(stage: str) -> dict[str, Any]:
    """The hash of a stage's code, and the versions of the libraries that it imports."""
    modules = [STAGES[stage].module, "costrule.artifacts.parquet"]
    modules += ["costrule.readers.files", "costrule.policy.saved"] * (stage == "prepare")
    return {
        "code_hash": provenance.code_hash(*modules),
        "libraries": provenance.libraries(*modules),
    }


def prepare_key(settings: Settings, hashes: Mapping[str, str]) -> str:
    name = data_name(files_named(settings.data))
    keys = settings.column_keys, settings.counted_keys
    return fingerprint(FORMAT_VERSION, *keys, stage_code("prepare"), hashes, name)


@dataclass(frozen=True)
class Plan:
    settings: Settings
    hashes: Mapping[str, str]
    """The hash of the `data`, of any saved `rule` to judge, and of any `target`."""
    prepared: Mapping[str, str]
    """The hash that each file of `prepare` must have."""
    facts: Mapping[str, Any]
    keys: Mapping[str, str]
    """Each job's key."""
    code_stamp: str
    given_keys: Sequence[str] = ()
    """The names of the keys that the user set. The others in `settings` are defaults."""

    @classmethod
    def make(
        cls,
        settings: Settings,
        hashes: Mapping[str, str],
        prepared: Mapping[str, str],
        facts: Mapping[str, Any],
    ) -> "Plan":
        stamp = unchanged.code_stamp()
        code = {stage.name: stage_code(stage.name) for stage in stages_of(settings)}
        first, *others = jobs_of(settings, facts).values()
        keys = {"prepare": prepare_key(settings, hashes)}
        known = {artifact: prepared[artifact_file(artifact)] for artifact in first.outputs.values()}
        for job in others:
            inputs = [known[artifact] for artifact in job.input_artifacts]
            if job.stage == "publish":  # The manifest describes the data file too.
                inputs.append(keys["prepare"])
            keys[job.name] = fingerprint(FORMAT_VERSION, job.parameters, code[job.stage], inputs)
            known.update(dict.fromkeys(job.outputs.values(), keys[job.name]))
        return cls(settings, hashes, prepared, facts, keys, stamp)

    @classmethod
    def load(cls, path: Path) -> "Plan":
        stored = json.loads(path.read_bytes())
        return cls(**{**stored, "settings": Settings(**stored["settings"])})

    def save(self) -> Path:
        """Under a name of its own, so that it disturbs no other run."""
        text = json.dumps(asdict(self))
        write_whole(path := self.folder.plans / f"{fingerprint(text)}.json", text.encode())
        return path

    @property
    def folder(self) -> Folder:
        return Folder(Path(self.settings.output))

    @lazy
    def jobs(self) -> dict[str, Job]:
        return jobs_of(self.settings, self.facts)

    def producer(self, artifact: str) -> Job:
        return next(job for job in self.jobs.values() if artifact in job.outputs.values())

    def record_path(self, job: str) -> Path:
        return self.folder.record(job, self.keys[job])

    def record(self, job: str) -> Any:
        """The finished job's record, or None."""
        return as_record(read_json(self.record_path(job)))


def as_record(document: Any) -> Any:
    return (
        document if isinstance(document, dict) and {"outputs", "facts"} <= set(document) else None
    )
