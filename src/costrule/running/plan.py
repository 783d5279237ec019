"""What a run is to compute, with a key per job that changes when its result could.

A job's key covers its parameters, its code, its libraries and the keys of its inputs. The tables
of `prepare` are keyed by content, so a change to the data reaches only the stages that read the
changed part. A finished job leaves a record with the key in its name, and Snakemake runs a job
whose record is missing. Staleness thus rests on neither time stamps nor Snakemake's own metadata.
"""

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from costrule.artifacts.storage import FORMAT_VERSION, fingerprint, read_json, write_whole
from costrule.base import provenance
from costrule.base.lazy import lazy
from costrule.config.settings import Settings
from costrule.running.folder import Folder, artifact_file
from costrule.running.graph import PREPARE_KEYS, PREPARED, STAGES, Job, jobs_of


def stage_code(stage: str) -> dict[str, Any]:
    """The hash of a stage's code, and the versions of the libraries that it imports."""
    own = (
        ("costrule.stages.prepare", "costrule.readers.files")
        if stage == "prepare"
        else (STAGES[stage].module,)
    )
    modules = (*own, "costrule.artifacts.parquet")
    return {
        "code_hash": provenance.code_hash(*modules),
        "libraries": provenance.libraries(*modules),
    }


def prepare_job(settings: Settings) -> Job:
    parameters = {key: getattr(settings, key) for key in PREPARE_KEYS}
    return Job("prepare", "prepare", {}, parameters, PREPARED)


def prepare_key(settings: Settings, data_hash: str) -> str:
    assert settings.data is not None
    parameters, name = prepare_job(settings).parameters, Path(settings.data).name
    return fingerprint(FORMAT_VERSION, parameters, stage_code("prepare"), data_hash, name)


def record_path(folder: Folder, job: str, key: str) -> Path:
    return folder.records / f"{job}.{key}.json"


@dataclass(frozen=True)
class Plan:
    settings: Settings
    data_hash: str
    prepared: Mapping[str, str]
    """The hash that each file of `prepare` must have."""
    facts: Mapping[str, Any]
    keys: Mapping[str, str]
    """By stage."""
    code: Mapping[str, Mapping[str, Any]]

    @classmethod
    def make(
        cls,
        settings: Settings,
        data_hash: str,
        prepared: Mapping[str, str],
        facts: Mapping[str, Any],
    ) -> "Plan":
        code = {stage: stage_code(stage) for stage in ("prepare", *STAGES)}
        keys = {"prepare": prepare_key(settings, data_hash)}
        known = {artifact: prepared[artifact_file(artifact)] for artifact in PREPARED}
        for job in jobs_of(settings, facts["rows"]).values():
            inputs = [known[artifact] for artifact in job.input_artifacts]
            if job.stage == "publish":  # The manifest describes the data file too.
                inputs.append(keys["prepare"])
            key = fingerprint(FORMAT_VERSION, job.parameters, code[job.stage], inputs)
            known.update(dict.fromkeys(job.outputs, keys.setdefault(job.stage, key)))
        return cls(settings, data_hash, prepared, facts, keys, code)

    @classmethod
    def load(cls, folder: Folder) -> "Plan":
        stored = json.loads(folder.plan.read_bytes())
        return cls(**{**stored, "settings": Settings(**stored["settings"])})

    def save(self) -> None:
        write_whole(self.folder.plan, json.dumps(asdict(self)).encode())

    @property
    def folder(self) -> Folder:
        return Folder(Path(self.settings.output))

    @lazy
    def jobs(self) -> dict[str, Job]:
        return {"prepare": prepare_job(self.settings), **jobs_of(self.settings, self.facts["rows"])}

    def producer(self, artifact: str) -> Job:
        return next(job for job in self.jobs.values() if artifact in job.outputs)

    def record_path(self, job: str) -> Path:
        return record_path(self.folder, job, self.keys[job.partition(".")[0]])

    def record(self, job: str) -> Any:
        """The finished job's record, or None."""
        return read_json(self.record_path(job))
