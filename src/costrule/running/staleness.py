"""Tell Snakemake which jobs are due, in the terms that it heeds for every target: an input's age.

Each job has a small file, named by its key, as its first input. If the job is due, that file is
newer than the job's outputs. Snakemake's `params` trigger would do as much only while its own
metadata survives, and only where `--rerun-triggers` includes it.
"""

import os
import sys
import uuid
from pathlib import Path

from costrule.artifacts.storage import MANIFEST, PARTIAL, file_hash, read_json
from costrule.running.folder import output_files
from costrule.running.plan import Plan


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
    text = f"{plan.save().name} {uuid.uuid4().hex}"
    plan.folder.keys.mkdir(exist_ok=True)
    for name, job in plan.jobs.items():
        files = (plan.folder.root / file for file in output_files(job) if name in due)
        times = [file.stat().st_mtime for file in files if file.exists()]
        aside = plan.folder.keys / f".{os.getpid()}{PARTIAL}"
        aside.write_text(text)
        os.utime(aside, (age := min(times) + 0.01 if times else 1, age))
        aside.replace(key_file(plan, name))


def job_of(key: Path) -> tuple[Plan, str]:
    """The plan and the name of the job that a key file stands for."""
    plan = key.parents[1] / "plans" / key.read_text().split()[0]
    return Plan.load(plan), key.name.rpartition(".")[0]
