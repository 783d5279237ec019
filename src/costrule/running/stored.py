"""A finished output folder, as the start of what-ifs. Nothing here writes to it."""

import contextlib
import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from costrule.artifacts.parquet import table_of_bytes
from costrule.artifacts.storage import file_hash, json_bytes
from costrule.artifacts.table import Table
from costrule.base.errors import InputError
from costrule.base.lazy import lazy
from costrule.base.provenance import VERSION
from costrule.config import checking
from costrule.readers.companions import require_table
from costrule.running.arguments import folder_name, resolved_config
from costrule.running.data import Files, as_key, data_hash, stored_files
from costrule.running.declared import STAGES
from costrule.running.folder import artifact_file
from costrule.running.graph import Job
from costrule.running.manifest import read_manifest
from costrule.running.plan import stage_code
from costrule.running.reuse import Loan, identical

# Their defaults follow other keys, so a default must not be mistaken for the user's choice.
_WITH_A_DERIVED_DEFAULT = (
    *("budget", "references", "rule_covariates", "randomized"),
    *("folds", "repeats", "effect_learner", "learners", "wave", "population"),
)


@dataclass(frozen=True)
class StoredRun:
    root: Path
    moved_data: Path | None = None
    """Where the study's data is, if no longer where the manifest says."""

    @lazy
    def manifest(self) -> dict[str, Any]:
        return read_manifest(self.root)

    @lazy
    def keys(self) -> dict[str, Any]:
        """Those that the user gave, once the data and any judged rule prove to be unchanged."""
        facts = self.manifest.get("facts", {})
        config = {
            **self.manifest["config"],
            "data": as_key(list(map(str, self._data()))),
            "output": facts.get("folder_name") or folder_name(str(self.root)),
        }
        if self.manifest.get("rule"):
            config["rule"] = str(self._judged_rule())
        if noted := self.manifest.get("target"):
            config["target"] = str(self._target(noted))
        if not (given := self.manifest.get("given_keys")):
            return _without_defaults(config, self.manifest["data"]["rows"])
        return {k: v for k, v in config.items() if k in given or k not in _WITH_A_DERIVED_DEFAULT}

    def _data(self) -> Files:
        files = stored_files(self.root, self.manifest["data"]["path"], self.moved_data)
        wanted = "the file that was analysed" if len(files) == 1 else "the folder of the waves"
        for file in files:
            if not file.exists():
                raise InputError(f"The study's data is not at {file}.\nName {wanted} with --data.")
            require_table(file)
        data = " or ".join(map(str, files))
        if data_hash(files) != self.manifest["data"]["sha256"]:
            raise InputError(
                f"{data} has changed since the results in {self.root} were made.\nRun the workflow "
                f"again, or name {wanted} with --data."
            )
        return files

    def _target(self, noted: Mapping[str, str]) -> Path:
        file = (self.root / noted["path"]).resolve()
        if not file.exists() or data_hash([file]) != noted["sha256"]:
            raise InputError(
                f"The results in {self.root} are for the target in {file}, which has changed or is "
                "gone.\nPut that table back, or run the workflow again."
            )
        return file

    def _judged_rule(self) -> Path:
        """Its folder or its file, whichever the config named."""
        noted = self.manifest["rule"]
        file = (self.root / noted["path"]).resolve()
        if not file.is_file() or file_hash(file) != noted["sha256"]:
            raise InputError(
                f"The results in {self.root} judge the rule in {file}, which has changed or is "
                "gone.\nPut that rule back, or run the workflow again."
            )
        return file.parent if file.parent.name == self.manifest["config"]["rule"] else file

    @lazy
    def _records(self) -> dict[str, Any]:
        """Those of the jobs that ran the code and the libraries that are here now."""
        if self.manifest.get("versions", {}).get("costrule") != VERSION:
            return {}
        records = self.manifest["stages"]
        code = {stage: stage_code(stage) for stage in STAGES}
        return {
            name: record
            for name, record in records.items()
            if code.get(record["stage"]) == {k: record[k] for k in ("code_hash", "libraries")}
        }

    @property
    def is_of_this_version(self) -> bool:
        """Whether today's code would give every number that the folder holds."""
        return len(self._records) == len(self.manifest["stages"])

    @lazy
    def _hashes(self) -> dict[str, str]:
        records = self._records.values()
        return {file: digest for record in records for file, digest in record["outputs"].items()}

    def has(self, job: Job) -> bool:
        if (record := self._records.get(job.name)) is None:
            return False
        inputs = {file: self._hashes.get(file) for file in map(artifact_file, job.input_artifacts)}
        parameters = json.loads(json_bytes(job.parameters))
        return record["inputs"] == inputs and identical(record["parameters"], parameters)

    def lend(self, artifact: str) -> Loan:
        return partial(self._intact_table, artifact_file(artifact))

    def _intact_table(self, file: str) -> Table[Any] | None:
        """The bytes that are hashed are those that are read, even if a run replaces the file."""
        if file not in self._hashes or not (self.root / file).is_file():
            return None
        content = (self.root / file).read_bytes()
        is_intact = hashlib.sha256(content).hexdigest() == self._hashes[file]
        return table_of_bytes(content) if is_intact else None


def _without_defaults(config: dict[str, Any], rows: int) -> dict[str, Any]:
    """An earlier manifest does not say which keys were given, so a default counts as not given."""
    whole = resolved_config(checking.check(config), rows)
    for key in _WITH_A_DERIVED_DEFAULT:
        fewer = {name: value for name, value in config.items() if name != key}
        with contextlib.suppress(InputError):  # The key is required.
            if resolved_config(checking.check(fewer), rows) == whole:
                config = fewer
    return config
