"""Where things lie in an output folder."""

from dataclasses import dataclass
from pathlib import Path

from costrule.artifacts.storage import MANIFEST
from costrule.running.declared import STAGES
from costrule.running.graph import Job

TABLES = [name for name in STAGES["publish"].inputs if name not in ("saved", "page")]
FINAL_FILES = (
    *(f"{name}.{kind}" for name in TABLES for kind in ("parquet", "csv")),
    "rule.json",
    "advice.json",
    "report.html",
    MANIFEST,
)


def artifact_file(artifact: str) -> str:
    """Relative to the folder, as records name it."""
    return f"stages/{artifact}.parquet"


def output_files(job: Job) -> list[str]:
    if job.stage != "publish":
        return list(map(artifact_file, job.outputs.values()))
    learned = job.inputs["curve"] is not None
    inputs = {**job.inputs, "simple_estimates": learned, "rule": learned, "advice": not learned}
    return [name for name in FINAL_FILES if inputs.get(name.partition(".")[0], True)]


@dataclass(frozen=True)
class Folder:
    root: Path

    @property
    def records(self) -> Path:
        return self.root / "records"

    @property
    def logs(self) -> Path:
        return self.root / "logs"

    @property
    def state(self) -> Path:
        """What only a run in progress needs."""
        return self.root / ".costrule"

    @property
    def lock(self) -> Path:
        return self.state / "lock"

    @property
    def plans(self) -> Path:
        return self.state / "plans"

    @property
    def keys(self) -> Path:
        return self.state / "keys"

    @property
    def failures(self) -> Path:
        return self.state / "failures"

    @property
    def at_work(self) -> Path:
        """A mark for each job that has started and not ended, which holds its process's id."""
        return self.state / "at_work"

    @property
    def checked(self) -> Path:
        """Where the check of the data leaves its tables, to save `prepare` a second reading."""
        return self.state / "checked"

    @property
    def seen(self) -> Path:
        """The large files that a job of this run has hashed, so that the next one need not."""
        return self.state / "seen"

    def record(self, job: str, key: str) -> Path:
        return self.records / f"{job}.{key}.json"
