"""Audit an output folder without changing it: check hashes, recompute, and compare."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from costrule.artifacts.parquet import read_table, table_of_bytes
from costrule.artifacts.storage import FORMAT_VERSION, file_hash, json_bytes
from costrule.artifacts.table import Table
from costrule.base.errors import InputError, did_you_mean, listing
from costrule.base.lazy import lazy
from costrule.config import checking
from costrule.config.settings import Settings
from costrule.readers.companions import table_hash
from costrule.running.compare import document_difference, table_difference
from costrule.running.folder import artifact_file
from costrule.running.graph import Job, jobs_of
from costrule.running.manifest import machine, read_manifest
from costrule.running.plan import stage_code
from costrule.running.preflight import prepared_tables


@dataclass(frozen=True)
class Finding:
    job: str
    agrees: bool
    detail: str


@dataclass(frozen=True)
class Audit:
    root: Path
    data: Path | None = None
    """Where the study's data is, if no longer where the manifest says."""

    @lazy
    def manifest(self) -> dict[str, Any]:
        return read_manifest(self.root)

    @lazy
    def settings(self) -> Settings:
        return checking.check(self.manifest["config"])

    @property
    def _is_of_an_earlier_format(self) -> bool:
        return int(self.manifest["format_version"]) < FORMAT_VERSION

    @lazy
    def _jobs(self) -> dict[str, Job]:
        two_arms = {"names": ["0", "1"], "values": ["0", "1"]}
        facts = self.manifest.get("facts") or {
            **self.manifest["data"],
            "arms": two_arms,
            "suspect": False,
        }
        return jobs_of(self.settings, facts)

    def findings(self, stage: str | None) -> Iterator[Finding]:
        """A folder of an earlier format has the jobs that its manifest lists."""
        names = list(self.manifest["stages"] if self._is_of_an_earlier_format else self._jobs)
        stages = list(dict.fromkeys(name.partition(".")[0] for name in names))
        names = [name for name in names if stage in (None, name, name.partition(".")[0])]
        if not names:
            raise InputError(
                f"There is no stage {stage!r}.{did_you_mean(stage or '', stages)}\n"
                f"Choose among {listing(stages, most=30)}."
            )
        check = self._check_earlier if self._is_of_an_earlier_format else self._check
        return map(check, names)

    def _check_earlier(self, name: str) -> Finding:
        """Most stages have changed since. The others must still give the stored columns."""
        record, job = self.manifest["stages"][name], self._jobs.get(name)
        if changed := self._changed(record["outputs"]) or self._changed(record["inputs"]):
            return Finding(name, False, changed)
        tables = {}
        if job and name == "publish":
            sources = ((f"{table}.parquet", str(source)) for table, source in job.inputs.items())
            tables = {
                file: self._load(source) for file, source in sources if file in record["outputs"]
            }
        elif job and (
            name in ("folds", "phi") or (name == "tmle" and "nobody" in self.settings.references)
        ):
            tables = {
                artifact_file(a): table
                for a, table in job.artifacts(job.call(self._load, 1)).items()
            }
        for file, fresh in tables.items():
            if difference := table_difference(
                Table(read_table(self.root / file).columns), Table(fresh.columns)
            ):
                return Finding(name, False, f"in {file}, {difference}.")
        return Finding(
            name,
            True,
            "recomputed" if tables else "checked by hash alone: an earlier release made it",
        )

    def _load(self, artifact: str) -> Table:
        return read_table(self.root / artifact_file(artifact))

    @property
    def _rule(self) -> Path | None:
        return (own := self.manifest.get("rule")) and self.root / own["path"]

    def _check(self, name: str) -> Finding:
        job, record = self._jobs[name], self.manifest["stages"].get(name)
        if record is None:
            return Finding(job.name, False, "The manifest has no record of this stage.")
        changed = self._changed(record["outputs"]) or self._changed(record["inputs"])
        if (
            name == "prepare"
            and (rule := self._rule)
            and rule.is_file()
            and file_hash(rule) != self.manifest["rule"]["sha256"]
        ):
            return Finding(name, False, f"{rule} is no longer the rule that was judged.")
        drift, unchecked = _drift(job.stage, record), self._cannot_recompute(job, record)
        difference = None
        if not unchecked:
            try:
                difference = self._difference(job, record)
            except Exception as error:  # An edited table can break a stage in any way.
                difference = f"it cannot be recomputed ({str(error).splitlines()[0]})"
        if changed:
            more = f" Against a recomputation, {difference}." if difference else ""
            return Finding(job.name, False, changed + more)
        if difference and drift:
            return Finding(
                job.name,
                False,
                f"{difference}. The hashes match, and the stage ran with a different version "
                f"({drift}), which may be the cause. Verify with the recorded versions.",
            )
        if difference:
            elsewhere = self.manifest.get("machine") != machine()
            cause = (
                "another kind of machine may be the cause"
                if elsewhere
                else "this points to an edit"
            )
            return Finding(
                job.name,
                False,
                f"{difference}. The code and libraries are as recorded, so {cause}.",
            )
        if unchecked:
            return Finding(job.name, True, f"checked by hash alone: {unchecked}")
        return Finding(
            job.name,
            True,
            "recomputed" + (f", with a different version ({drift})" if drift else ""),
        )

    def _changed(self, hashes: Mapping[str, str]) -> str | None:
        for name, recorded in hashes.items():
            if not (self.root / name).is_file():
                return f"{name} is missing."
            if file_hash(self.root / name) != recorded:
                return (
                    f"{name} does not have the hash in the manifest: it was edited or "
                    "damaged, or a "
                    "later run replaced it and did not finish."
                )
        return None

    @property
    def _data(self) -> Path:
        return self.data or self.root / self.manifest["data"]["path"]

    def _cannot_recompute(self, job: Job, record: Mapping[str, Any]) -> str | None:
        if job.stage == "prepare" and not self._data.exists():
            return "the original data is not there (name it with --data)"
        if job.stage == "prepare" and table_hash(self._data) != self.manifest["data"]["sha256"]:
            return f"{self._data.name} is no longer the file that was analysed"
        if job.stage == "prepare" and self._rule and not self._rule.is_file():
            return "the rule that was judged is not there"
        if job.stage in ("figures", "report") and _drift(job.stage, record):
            return "a page drawn by another version differs in its details"
        return None

    def _difference(self, job: Job, record: Mapping[str, Any]) -> str | None:
        given = json.loads(json_bytes(job.parameters))
        shared = {key: value for key, value in given.items() if key in record["parameters"]}
        if job.stage != "report" and (
            odd := document_difference(record["parameters"], shared, "parameters")
        ):
            return f"{odd} from the manifest's config"
        if job.stage == "prepare":
            made: Any = prepared_tables(self.settings, self._data, self._rule)
        else:
            made = job.call(self._load, 1)
            made = made if job.stage == "publish" else job.artifacts(made)
        if job.stage == "publish":
            files = made.files(run=self.manifest["run"])
            found = ((name, _file_difference(self.root / name, bytes(new))) for name, new in files)
        else:
            tables = ((artifact_file(artifact), table) for artifact, table in made.items())
            found = (
                (name, table_difference(read_table(self.root / name), new)) for name, new in tables
            )
        return next((f"in {name}, {difference}" for name, difference in found if difference), None)


def _file_difference(path: Path, fresh: bytes) -> str | None:
    if path.suffix == ".parquet":
        return table_difference(read_table(path), table_of_bytes(fresh))
    stored = path.read_bytes()
    if path.suffix == ".json":
        return document_difference(json.loads(stored), json.loads(fresh), "rule")
    pairs = enumerate(
        zip([*stored.splitlines(), None], [*fresh.splitlines(), None], strict=False), 1
    )
    return next((f"line {line} differs" for line, (old, new) in pairs if old != new), None)


def _drift(stage: str, record: Mapping[str, Any]) -> str:
    """How the code and the libraries here differ from those that made the record."""
    now = stage_code(stage)
    changes = [
        f"{name} {version} then, {now['libraries'].get(name, 'unused')} now"
        for name, version in record["libraries"].items()
        if now["libraries"].get(name) != version
    ]
    if now["code_hash"] != record["code_hash"]:
        changes.insert(0, "costrule's code for it has changed")
    return "; ".join(changes)
