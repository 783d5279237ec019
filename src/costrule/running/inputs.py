"""A job's input tables, each checked against the hash that its maker recorded."""

from typing import TYPE_CHECKING

from costrule.artifacts.storage import has_hash
from costrule.base.errors import InputError
from costrule.base.parallel import in_threads
from costrule.running.folder import artifact_file
from costrule.running.graph import Job
from costrule.running.plan import Plan

if TYPE_CHECKING:
    from costrule.artifacts.table import Table


def checked_hashes(plan: Plan, job: Job, threads: int) -> dict[str, str]:
    """The hash of each input file, once the file is seen to have it."""

    def checked(artifact: str) -> tuple[str, str]:
        name, record = artifact_file(artifact), plan.record(plan.producer(artifact).name)
        expected = (record or {}).get("outputs", {}).get(name) or plan.prepared.get(name, "")
        if not has_hash(plan.folder.root / name, expected, plan.folder.seen):
            raise InputError(
                f"{plan.folder.root / name} is damaged, or is from another run, so it was not used."
                "\nRun the same command again, and it will be made anew."
            )
        return name, expected

    return dict(in_threads(checked, job.input_artifacts, threads))


def tables(plan: Plan, files: list[str], threads: int) -> dict[str, "Table"]:
    """The table in each of these files."""
    from costrule.artifacts.parquet import read_table

    found = in_threads(read_table, [plan.folder.root / name for name in files], threads)
    return dict(zip(files, found, strict=True))
