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

# By file and hash.
_held: dict[tuple[str, str], "Table"] = {}


def checked_hashes(plan: Plan, job: Job, threads: int) -> dict[str, str]:
    """The hash of each input file, once the file is seen to have it."""

    def checked(artifact: str) -> tuple[str, str]:
        name, record = artifact_file(artifact), plan.record(plan.producer(artifact).name)
        expected = plan.prepared.get(name) or (record or {}).get("outputs", {}).get(name, "")
        if not has_hash(plan.folder.root / name, expected, plan.folder.seen):
            raise InputError(
                f"{plan.folder.root / name} is damaged, or is from another run, so it was not used."
                "\nRun the same command again, and it will be made anew."
            )
        return name, expected

    return dict(in_threads(checked, job.input_artifacts, threads))


def tables(plan: Plan, hashes: dict[str, str], threads: int) -> dict[str, "Table"]:
    """The table in each of these files."""
    from costrule.artifacts.parquet import read_table

    def table(name: str) -> "Table":
        held = _held.get((name, hashes[name]))
        return read_table(plan.folder.root / name) if held is None else held

    return dict(zip(hashes, in_threads(table, list(hashes), threads), strict=True))


def holds_any() -> bool:
    return bool(_held)


def hold(plan: Plan, job: Job, threads: int) -> None:
    """Read a job's tables before it is forked, so that the next job can share those it needs too.

    All others are let go, so no job holds more memory than it would on its own.
    """
    import pyarrow as pa

    hashes = checked_hashes(plan, job, threads)
    for unused in _held.keys() - hashes.items():
        del _held[unused]
    for name, table in tables(plan, hashes, threads).items():
        _held[name, hashes[name]] = table
    pa.default_memory_pool().release_unused()
