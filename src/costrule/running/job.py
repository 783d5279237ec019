"""Run one job of a plan: `job THREADS KEY_FILE INPUT...`."""

import contextlib
import os
import resource
import socket
import sys
import time
import traceback
from collections.abc import Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any

from costrule.artifacts.storage import (
    MANIFEST,
    Content,
    file_hash,
    json_bytes,
    link_aside,
    write_aside,
    write_whole,
)
from costrule.base.errors import InputError
from costrule.base.parallel import in_threads
from costrule.base.phrases import printable
from costrule.learners.catalogue import SCIKIT_KINDS
from costrule.policy.identity import keep_the_rule
from costrule.running import inputs, lock, preflight, process, staleness, unchanged
from costrule.running.data import all_exist, files_named
from costrule.running.folder import FINAL_FILES, Folder, artifact_file
from costrule.running.graph import Job
from costrule.running.manifest import manifest_of
from costrule.running.messages import explain
from costrule.running.plan import Plan, stage_code
from costrule.running.target import tables_of


class _OutlivedError(Exception):
    """The job is of a run that has ended, so it may leave no trace in the folder."""


def run(plan: Plan, job: Job, threads: int) -> dict[str, Any]:
    """Compute the job, put its files in place, and then write its record."""
    started, root = time.perf_counter(), plan.folder.root
    holder = lock.holder(plan.folder.lock)
    for stale in _records(plan, job):
        stale.unlink(missing_ok=True)
    hashes = inputs.checked_hashes(plan, job, threads)
    facts: dict[str, Any] = dict(plan.facts) if job.stage == "prepare" else {}
    aside: dict[str, Path] = {}

    def store(file: tuple[str, Content | Path]) -> tuple[str, str]:
        name, content = file
        if isinstance(content, Path):
            aside[name] = link_aside(root / name, content)
            return name, content.name
        aside[name] = write_aside(root / name, content)
        return name, file_hash(aside[name])

    try:
        usage = {"function_cpu_seconds": 0.0}
        files = _files(plan, job, hashes, threads, facts, usage)
        # `publish` makes each file when it is asked for, and has the threads at work on that.
        outputs = dict(in_threads(store, files, 1 if job.stage == "publish" else threads))
        aside = {name: aside[name] for name in outputs}  # They are put in place in this order.
        record = {
            "job": job.name,
            "stage": job.stage,
            "key": plan.keys[job.name],
            "parameters": job.parameters,
            **stage_code(job.stage),
            "inputs": hashes,
            "outputs": outputs,
            "facts": facts,
            "threads": threads,
            "seconds": round(time.perf_counter() - started, 3),
            **usage,
            "peak_memory_mb": _peak_memory_mb(),
            "slurm_job_id": os.environ.get("SLURM_JOB_ID"),
        }
        if job.stage == "prepare":
            record["data_hash"] = plan.hashes["data"]
        if job.stage == "publish":
            aside[MANIFEST] = write_aside(root / MANIFEST, json_bytes(manifest_of(plan, record)))
        _commit(plan, job, aside, holder)
    finally:
        for path in aside.values():
            path.unlink(missing_ok=True)
    if job.stage == "prepare":
        for digest in plan.prepared.values():
            (plan.folder.checked / digest).unlink(missing_ok=True)
    write_whole(plan.record_path(job.name), json_bytes(record))
    return record


def _records(plan: Plan, job: Job) -> list[Path]:
    return list(plan.folder.records.glob(f"{job.name}.*.json"))


def _commit(plan: Plan, job: Job, aside: Mapping[str, Path], holder: str) -> None:
    # A job can outlive a run that was killed, and must not write into the next one.
    replaced = lock.holder(plan.folder.lock) not in (holder, "")
    if replaced or set(_records(plan, job)) - {plan.record_path(job.name)}:
        raise _OutlivedError(f"{job.name} belongs to an earlier run, and wrote nothing.")
    unchanged.require_same_code(plan.code_stamp)
    if job.stage == "publish":
        if all_exist(data := files_named(plan.settings.data)):
            unchanged.require_same_data(data, plan.hashes["data"])
        if target := plan.settings.target:
            unchanged.require_same_data([Path(target)], plan.hashes["target"])
        keep_the_rule(plan.folder.root)  # An earlier release did not keep its own.
        # All old files go before any new one comes, so files of two runs never lie side by side.
        for name in reversed(FINAL_FILES):
            (plan.folder.root / name).unlink(missing_ok=True)
    for name, path in aside.items():
        path.replace(plan.folder.root / name)
    if job.stage == "publish":
        keep_the_rule(plan.folder.root)


def _files(
    plan: Plan,
    job: Job,
    hashes: dict[str, str],
    threads: int,
    facts: dict[str, Any],
    usage: dict[str, float],
) -> Iterator[tuple[str, Content | Path]]:
    from costrule.artifacts.parquet import write_table

    if job.stage == "prepare":
        yield from _prepared_files(plan)
        return
    tables, started = inputs.tables(plan, list(hashes), threads), time.process_time()
    made = job.call(lambda artifact: tables[artifact_file(artifact)], threads)
    usage["function_cpu_seconds"] = round(time.process_time() - started, 3)
    if job.stage == "publish":
        yield from made.files(run=plan.keys["publish"])
        return
    for artifact, table in job.artifacts(made).items():
        facts.update(table.notes.get("facts", {}))
        yield artifact_file(artifact), partial(write_table, table, key=plan.keys[job.name])


def _prepared_files(plan: Plan) -> Iterator[tuple[str, Content | Path]]:
    """The tables that the check of the data left under their hashes, or else new ones."""
    from costrule.artifacts.parquet import parquet_bytes

    kept = {name: plan.folder.checked / digest for name, digest in plan.prepared.items()}
    if all(path.is_file() and file_hash(path) == path.name for path in kept.values()):
        yield from kept.items()
        return
    data = files_named(plan.settings.data)
    # The data's hash is checked, since another pyarrow writes the same tables in other bytes.
    with unchanged.reading(data, plan.hashes["data"]):
        tables = preflight.prepared_tables(plan.settings, data)
    for artifact, table in tables.items():
        yield artifact_file(artifact), parquet_bytes(table)


def _peak_memory_mb() -> int:
    with contextlib.suppress(OSError):
        # Linux's `ru_maxrss` would include the peak of the process that started this one.
        for line in Path("/proc/self/status").read_text().splitlines():
            if line.startswith("VmHWM"):
                return int(line.split()[1]) // 1024
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak // (2**20 if sys.platform == "darwin" else 2**10)


def _set_up(plan: Plan, job: Job) -> None:
    process.use_one_thread_per_library()
    if job.stage == "prepare":
        process.skip_imports_for_reading(*tables_of(plan.settings))
    elif job.stage not in ("nuisances", "benchmark") or not any(
        learner["kind"] in SCIKIT_KINDS for learner in plan.settings.learners
    ):
        process.skip_optional_imports("pandas", "sklearn")


def _log(folder: Folder, name: str, text: str) -> None:
    with (
        contextlib.suppress(OSError),
        (folder.logs / f"{name}.log").open("a", encoding="utf-8") as log,
    ):
        log.write(f"{time.strftime('%Y-%m-%d %H:%M:%S')} {text}\n")


def main(threads: str, key_file: str, *_: str) -> int:
    plan, name = staleness.job_of(Path(key_file))
    folder, job, mark = plan.folder, plan.jobs[name], plan.folder.at_work / name
    try:
        _set_up(plan, job)
        process.end_soon_when_stopped()
        # A job that is killed can say nothing. This mark is what it leaves.
        write_aside(mark, str(os.getpid()).encode(), durable=False).replace(mark)
        _log(folder, name, f"Started on {socket.gethostname()} with {threads} thread(s).")
        record = run(plan, job, int(threads))
        took = f"{record['seconds']} s and {record['peak_memory_mb']} MB"
        _log(folder, name, f"Wrote {', '.join(record['outputs'])}, in {took}.")
        (folder.failures / name).unlink(missing_ok=True)
        return 0
    except KeyboardInterrupt:
        return 130
    except _OutlivedError as error:
        print(error, file=sys.stderr)
        return 1
    except InputError as error:
        message = str(error)
    except (OSError, MemoryError) as error:
        message = explain(error)
    except Exception as error:
        _log(folder, name, traceback.format_exc())
        message = (
            f"The stage {name} failed with {type(error).__name__}: {error}\n"
            f"This is a fault in costrule. Please report it, with {folder.logs / name}.log."
        )
    finally:
        with contextlib.suppress(OSError):
            mark.unlink()
    _log(folder, name, message := printable(message))
    try:
        write_whole(folder.failures / name, message.encode())  # The run ends by showing it.
        quiet = "COSTRULE_LAUNCHED" in os.environ
    except OSError:
        quiet = False
    if not quiet:
        print(message, file=sys.stderr)
    return 1


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
