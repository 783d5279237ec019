"""Measure the tables of validation/plan.py, write them to docs/validation, and stamp them.

Finished chunks of runs are kept under results/, so the same command resumes.
"""

import argparse
import importlib
import json
import multiprocessing
import os
import platform
import subprocess
import sys
import traceback
from concurrent.futures import Executor, ProcessPoolExecutor
from pathlib import Path

from costrule.artifacts.storage import read_json, write_whole
from validation.plan import PLAN, TUNING_SEED
from validation.runs import run_chunk, summarise
from validation.stamps import Repository, UncommittedError
from validation.tables import Command, Simulation, Table

ROOT = Path(__file__).parents[1]
RUNS_IN_A_CHUNK = 5
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")
_CALLERS_ENVIRONMENT = dict(os.environ)


def _kept_chunk(path: Path, *arguments) -> dict:
    if not path.exists():
        write_whole(path, json.dumps(run_chunk(*arguments)).encode())
    return read_json(path)


def _summary(table: Simulation, chunks: list[dict]):
    return summarise(chunks, getattr(importlib.import_module(table.module), "RATIOS", {}))


def _simulate(table: Simulation, folder: Path, pool: Executor) -> list[dict]:
    """Return all the table's chunks, in the plan's order."""
    futures = [
        pool.submit(
            _kept_chunk,
            folder / f"{design}-{first}.json",
            *(table.module, design, table.seed, range(runs)[first : first + RUNS_IN_A_CHUNK]),
        )
        for design, runs in table.runs.items()
        for first in range(0, runs, RUNS_IN_A_CHUNK)
    ]
    try:
        return [future.result() for future in futures]
    finally:
        for future in futures:
            future.cancel()


def measure(
    repository: Repository, name: str, table: Table, pool: Executor, interpreters: dict[str, str]
) -> None:
    """Write one table and its stamp."""
    commit, code = repository.commit_of(table), repository.digest_of_code(table)
    facts = {"machine": f"{platform.system()} {platform.machine()}, {os.cpu_count()} cores"}
    if isinstance(table, Simulation):
        folder = repository.root / "results" / "measured" / name / code
        chunks = _simulate(table, folder, pool)
    else:
        arguments = [argument.format(**interpreters) for argument in table.arguments]
        command = [sys.executable, "-m", table.module, *arguments]
        environment = _CALLERS_ENVIRONMENT if table.is_timed else None
        subprocess.run(command, cwd=repository.root, env=environment, check=True)
    if repository.digest_of_code(table) != code:
        if isinstance(table, Simulation):  # Some of its chunks may be of the changed code.
            for path in folder.iterdir():
                path.unlink()
        raise UncommittedError(f"The code changed while {name} was measured. Measure it again.")
    if isinstance(table, Simulation):
        path = repository.folder / f"{name}.csv"
        _summary(table, chunks).to_csv(path, index=False, float_format="%.5g")
        facts |= {"seed": table.seed, "cpu_seconds": round(sum(c["cpu_seconds"] for c in chunks))}
    repository.stamp(name, table, commit=commit, code=code, **facts)


def _try_out(table: Simulation, runs: int) -> None:
    """Print a few runs on the seed for tuning, so that the reported seed stays unseen."""
    chunks = [run_chunk(table.module, design, TUNING_SEED, range(runs)) for design in table.runs]
    print(_summary(table, chunks).to_string(index=False))
    seconds = sum(chunk["cpu_seconds"] * table.runs[chunk["design"]] / runs for chunk in chunks)
    print(f"At this pace, the plan of {table.module} takes {seconds / 60:.1f} CPU minutes.")


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="python -m validation.measure", description=__doc__)
    add = parser.add_argument
    add("tables", nargs="*", help=f"any of {', '.join(PLAN)}, or simulations or timings")
    add("--outdated", action="store_true", help="only list those that are out of date")
    add("--trial", type=int, metavar="RUNS", help="only print so many runs of each design")
    add("--cores", type=int, help="by default, all")
    add("--python", default=".venv-peers/bin/python", help="the Python that has EconML")
    add("--rscript", default=".venv-grf/bin/Rscript", help="the Rscript that has grf")
    return parser


def _lacking_interpreters(tables: dict[str, Table], interpreters: dict[str, str]) -> list[str]:
    commands = [table for table in tables.values() if isinstance(table, Command)]
    return [
        path
        for name, path in interpreters.items()
        if any(f"{{{name}}}" in table.arguments for table in commands) and not Path(path).exists()
    ]


def _measure_all(repository, tables, cores, interpreters) -> list[str]:
    """Return the names of the tables that failed. One that fails does not stop the others."""
    failed = []
    with ProcessPoolExecutor(cores, multiprocessing.get_context("spawn")) as pool:
        for name, table in tables.items():
            print(f"Measuring {name}.", flush=True)
            try:
                measure(repository, name, table, pool, interpreters)
            except Exception:
                traceback.print_exc()
                failed.append(name)
    return failed


def main() -> None:
    parser, repository = _parser(), Repository(ROOT)
    flags = parser.parse_args()
    simulations = [name for name, table in PLAN.items() if isinstance(table, Simulation)]
    timings = [name for name, table in PLAN.items() if getattr(table, "is_timed", False)]
    kinds = {"simulations": simulations, "timings": timings}
    names = {name for asked in flags.tables or PLAN for name in kinds.get(asked, [asked])}
    if unknown := sorted(names - {*PLAN}):
        parser.error(f"The plan has no table {', '.join(unknown)}. It has {', '.join(PLAN)}.")
    tables = {name: table for name, table in PLAN.items() if name in names}
    if flags.outdated:
        reasons = {name: repository.why_outdated(name, table) for name, table in tables.items()}
        lines = [f"{name}: {reason}." for name, reason in reasons.items() if reason]
        print("\n".join(lines) or "No table is out of date.")
        return
    if flags.trial is not None:
        if flags.trial < 1:
            parser.error(f"--trial is {flags.trial}. Give 1 or more runs.")
        for name in filter(tables.__contains__, simulations):
            _try_out(tables[name], flags.trial)
        return
    interpreters = {"python": flags.python, "rscript": flags.rscript}
    if lacking := _lacking_interpreters(tables, interpreters):
        sys.exit(
            f"The comparisons need {' and '.join(lacking)}. Run `make peers`, or leave them out "
            "with `make measure TABLES=simulations`."
        )
    try:
        for table in tables.values():
            repository.commit_of(table)
    except UncommittedError as error:
        sys.exit(str(error))
    os.environ.update(_ONE_THREAD)
    if failed := _measure_all(repository, tables, flags.cores, interpreters):
        sys.exit(f"These tables failed, and were not stamped: {', '.join(failed)}.")


if __name__ == "__main__":
    main()
