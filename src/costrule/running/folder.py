"""Where things lie in an output folder."""

from dataclasses import dataclass
from pathlib import Path

from costrule.running.graph import FINAL_FILES, Job

MANIFEST = "manifest.json"


def artifact_file(artifact: str) -> str:
    """Relative to the folder, as records name it."""
    return f"stages/{artifact}.parquet"


def output_files(job: Job) -> list[str]:
    return list(FINAL_FILES) if job.stage == "publish" else list(map(artifact_file, job.outputs))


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
    def plan(self) -> Path:
        return self.state / "plan.json"

    @property
    def failures(self) -> Path:
        return self.state / "failures"

    @property
    def checked(self) -> Path:
        """Where the check of the data leaves its tables, to save `prepare` a second reading."""
        return self.state / "checked"
