"""Audit an output folder without changing it: check hashes, recompute, and compare."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from costrule.artifacts.parquet import read_table, table_of_bytes
from costrule.artifacts.storage import file_hash, json_bytes
from costrule.artifacts.table import Table
from costrule.base.errors import InputError, did_you_mean, listing
from costrule.base.lazy import lazy
from costrule.base.provenance import VERSION
from costrule.config import checking
from costrule.config.settings import Settings
from costrule.running.compare import document_difference, table_difference
from costrule.running.data import Files, all_exist, data_hash, data_name, stored_files
from costrule.running.declared import MERGED_INTO
from costrule.running.folder import artifact_file
from costrule.running.graph import Job, jobs_of
from costrule.running.manifest import machine, read_manifest
from costrule.running.plan import stage_code
from costrule.running.preflight import prepared_tables

# These follow the paper, or only copy, so a difference there is never the release's doing.
_THE_SAME_IN_EVERY_RELEASE = ("folds", "phi", "tmle", "publish")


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
        target = {"target": str(self._target)} if self._target else {}
        return checking.check({**self.manifest["config"], **target})

    @property
    def _target(self) -> Path | None:
        return (noted := self.manifest.get("target")) and self.root / noted["path"]

    @lazy
    def _jobs(self) -> dict[str, Job]:
        """Today's jobs for the folder's config. The manifest of format 1 has no facts."""
        two_arms = {"names": ["0", "1"], "values": ["0", "1"]}
        assumed = {**self.manifest["data"], "arms": two_arms, "suspect": False}
        return jobs_of(self.settings, self.manifest.get("facts") or assumed)

    def findings(self, stage: str | None) -> Iterator[Finding]:
        """For the jobs that the manifest lists, so that a folder need not have today's stages."""
        listed = list(self.manifest["stages"])
        stages = list(dict.fromkeys(name.partition(".")[0] for name in listed))
        stage = stage if stage in stages else MERGED_INTO.get(stage or "", stage)
        names = [name for name in listed if stage in (None, name, name.partition(".")[0])]
        if not names:
            raise InputError(
                f"There is no stage {stage!r}.{did_you_mean(stage or '', stages)}\n"
                f"Choose among {listing(stages, most=30)}."
            )
        yield from map(self._check, names)
        if stage is None and "publish" not in listed:
            yield Finding("publish", False, "The manifest has no record of this stage.")

    @lazy
    def _made(self) -> dict[str, str]:
        """The hash of each file, by the record of the job that wrote it."""
        records = self.manifest["stages"].values()
        return {name: digest for each in records for name, digest in each["outputs"].items()}

    def _check(self, name: str) -> Finding:
        record = self.manifest["stages"][name]
        if orphans := [file for file in record["inputs"] if file not in self._made]:
            return Finding(name, False, f"The manifest has no record of what made {orphans[0]}.")
        if self.manifest.get("versions", {}).get("costrule") != VERSION:
            return self._check_earlier(name, record)
        if name not in self._jobs:
            return Finding(name, False, "The manifest's config has no such job.")
        return self._check_recomputed(self._jobs[name], record)

    def _check_earlier(self, name: str, record: Mapping[str, Any]) -> Finding:
        """A job of another release, which may have computed the stage in another way."""
        if changed := self._changed(record["outputs"]) or self._changed(record["inputs"]):
            return Finding(name, False, changed)
        if name == "publish":
            difference = self._unlike_their_sources(record)
        else:
            try:
                difference = self._other_columns(self._jobs[name])
            except Exception:  # Today's stage may want tables that the folder never had.
                difference = "it cannot be recomputed"
        if not difference:
            return Finding(name, True, "recomputed")
        # Format 1 stored the gain over nobody only where it was asked for.
        settled = name != "tmle" or "nobody" in self.settings.references
        if name in _THE_SAME_IN_EVERY_RELEASE and settled:
            return Finding(name, False, f"{difference}.")
        return Finding(name, True, "checked by hash alone: an earlier release made it")

    def _other_columns(self, job: Job) -> str | None:
        if job.stage == "prepare":
            made = prepared_tables(self.settings, self._data, self._rule)
        else:
            made = job.artifacts(job.call(self._load, 1))
        for artifact, fresh in made.items():
            stored = Table(self._load(artifact).columns)
            if difference := table_difference(stored, Table(fresh.columns)):
                return f"in {artifact_file(artifact)}, {difference}"
        return None

    def _unlike_their_sources(self, record: Mapping[str, Any]) -> str | None:
        """Each final table is a copy of the input that has its columns."""
        sources = [Table(read_table(self.root / file).columns) for file in record["inputs"]]
        for file in (file for file in record["outputs"] if file.endswith(".parquet")):
            final = Table(read_table(self.root / file).columns)
            alike = [each for each in sources if list(each.columns) == list(final.columns)]
            found = [table_difference(final, each) for each in alike] or ["the columns differ"]
            if all(found):
                return f"in {file}, {found[0]}"
        return None

    def _load(self, artifact: str) -> Table:
        if "judge" in self.manifest["stages"]:  # Up to format 3, it stood in for `calibrate`.
            artifact = artifact.replace("calibrate/", "judge/")
        return read_table(self.root / artifact_file(artifact))

    @property
    def _rule(self) -> Path | None:
        return (own := self.manifest.get("rule")) and self.root / own["path"]

    def _check_recomputed(self, job: Job, record: Mapping[str, Any]) -> Finding:
        changed = self._changed(record["outputs"]) or self._changed(record["inputs"])
        if (
            job.stage == "prepare"
            and (rule := self._rule)
            and rule.is_file()
            and file_hash(rule) != self.manifest["rule"]["sha256"]
        ):
            return Finding(job.name, False, f"{rule} is no longer the rule that was judged.")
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
                    "damaged, or a later run replaced it and did not finish."
                )
        return None

    @property
    def _data(self) -> Files:
        return stored_files(self.root, self.manifest["data"]["path"], self.data)

    def _cannot_recompute(self, job: Job, record: Mapping[str, Any]) -> str | None:
        if job.stage == "prepare" and not all_exist(self._data):
            return "the original data is not there (name it with --data)"
        if job.stage == "prepare" and data_hash(self._data) != self.manifest["data"]["sha256"]:
            return f"{data_name(self._data)} is no longer the file that was analysed"
        if job.stage == "prepare" and self._rule and not self._rule.is_file():
            return "the rule that was judged is not there"
        if job.stage == "prepare" and (target := self._target):
            if not target.exists():
                return "the target is not there"
            if data_hash([target]) != self.manifest["target"]["sha256"]:
                return f"{target.name} is no longer the target that was used"
        if job.stage == "report" and _drift(job.stage, record):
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
