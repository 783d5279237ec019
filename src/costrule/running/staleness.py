"""Tell Snakemake which jobs are due, in the terms that it heeds for every target: an input's age.

Each job has a small file, named by its key, as its first input. If the job is due, that file is
newer than the job's outputs. Snakemake's `params` trigger would do as much only while its own
metadata survives, and only where `--rerun-triggers` includes it.
"""

import contextlib
import os
import sys
import uuid
from pathlib import Path

from costrule.artifacts.storage import MANIFEST, file_hash, read_json, write_aside
from costrule.running.folder import output_files
from costrule.running.plan import Plan

PREPARED = "prepared"
# The coarsest times that a file system keeps, in seconds. The present is read from it too.
_TICK = 2


def due_jobs(plan: Plan) -> set[str]:
    """Those with no record of their key, or with a file that is not as they left it."""
    due, root = set(), plan.folder.root
    for name, job in plan.jobs.items():
        if (record := plan.record(name)) is None:
            due.add(name)
            continue
        for file in (file for file in output_files(job) if (root / file).is_file()):
            if not (
                read_json(root / file)
                if file == MANIFEST
                else file_hash(root / file) == record["outputs"].get(file)
            ):
                print(
                    f"{root / file} is damaged or was edited. It will be made again.",
                    file=sys.stderr,
                )
                due.add(name)
    return due


def key_file(plan: Plan, job: str) -> Path:
    return plan.folder.keys / f"{job}.{plan.keys[job]}"


def write_key_files(plan: Plan, due: set[str]) -> None:
    """Write each job's key file, which names the plan.

    Its content is always new, since Snakemake ignores a newer input whose checksum is the same.
    """
    saved = plan.save()
    text, recent = f"{saved.name} {uuid.uuid4().hex}", saved.stat().st_mtime - 2 * _TICK
    for name, job in plan.jobs.items():
        files = [file for own in output_files(job) if (file := plan.folder.root / own).exists()]
        # A key must be clearly newer than stale outputs, and yet not lie in the future.
        latest = recent if name in due else recent + 4 * _TICK
        times = [_dated_back(file, latest, recent) for file in files]
        aside = write_aside(key_file(plan, name), text.encode(), durable=False)
        os.utime(aside, (age := min(times) + _TICK if times and name in due else 1, age))
        aside.replace(key_file(plan, name))
    if (marker := plan.folder.records / PREPARED).exists():
        _dated_back(marker, recent + 4 * _TICK, recent)


def _dated_back(file: Path, latest: float, to: float) -> float:
    """The file's time, which is set `to` an earlier one if it is after `latest`."""
    if file.stat().st_mtime > latest:
        with contextlib.suppress(OSError):  # It is another user's. The run's last check remains.
            os.utime(file, (to, to))
    return file.stat().st_mtime


def job_of(key: Path) -> tuple[Plan, str]:
    """The plan and the name of the job that a key file stands for."""
    plan = key.parents[1] / "plans" / key.read_text().split()[0]
    return Plan.load(plan), key.name.rpartition(".")[0]
