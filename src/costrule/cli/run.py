"""`costrule run`: Snakemake on the packaged workflow, in this process."""

import logging
import os
import shutil
import signal
import sys
import threading
from importlib.util import find_spec
from pathlib import Path
from types import FrameType

from costrule.artifacts.storage import write_aside
from costrule.base.errors import InputError
from costrule.cli.console import Console
from costrule.config.file import read_config
from costrule.running import process, snakefile
from costrule.running.messages import INTERRUPTED

_SHOW_EVERYTHING = ("--verbose", "--printshellcmds", "-p", "--unlock")
_LEAST_FREE_BYTES = 2**20


def workflow_home() -> Path:
    """The folder with the Snakefile: inside an installed package, or the root of a checkout."""
    package = Path(__file__).parents[1]
    return package / "bundled" if (package / "bundled").is_dir() else package.parents[1]


def run_workflow(config: Path, flags: list[str]) -> int:
    read_config(config)
    _check_working_directory()
    arguments = snakemake_arguments(config, flags)
    os.environ[snakefile.LAUNCHED] = "1"
    interrupted = []

    def interrupt(number: int, frame: FrameType | None) -> None:
        interrupted.append(number)
        raise KeyboardInterrupt

    signal.signal(signal.SIGINT, interrupt)
    with process.lasting_objects():
        from snakemake.cli import main
        from snakemake.logging import logger

    logging.raiseExceptions = False  # A log that cannot be written must not bury the cause.
    console = Console()
    if not snakefile.looks(flags) and not set(flags).intersection(_SHOW_EVERYTHING):
        logger.addFilter(console)
    sys.argv, status = ["snakemake", *arguments], 0
    try:
        main(arguments)
    except SystemExit as ending:
        if isinstance(ending.code, str):
            raise
        status = ending.code or 0
    finally:
        console.close()
        _cancel_timers()
    if interrupted:
        print(INTERRUPTED, file=sys.stderr)
        return 130
    if status and console.mishap:
        raise console.mishap
    for run in snakefile.opened[-1:]:
        if status:
            print(run.failure(), file=sys.stderr)
        elif run.runs_jobs and (answer := run.answer()):
            print(answer)
    return status


def _cancel_timers() -> None:
    """Snakemake's scheduler leaves one running, for which Python would wait a second at exit."""
    for thread in threading.enumerate():
        if isinstance(thread, threading.Timer):
            thread.cancel()


def _check_working_directory() -> None:
    """Snakemake keeps its own notes there, and fails obscurely if it cannot."""
    write_aside(Path(".snakemake", "probe").absolute(), b"probe").unlink()
    if shutil.disk_usage(".").free < _LEAST_FREE_BYTES:
        raise InputError(
            f"The disk that holds {Path.cwd()} is full.\nFree some space. Nothing was changed."
        )


def snakemake_arguments(config: Path, flags: list[str]) -> list[str]:
    home = workflow_home()
    flags = [part for flag in flags for part in _split(flag)]

    def given(*names: str) -> bool:
        return any(flag.startswith(names) if flag[:2] != "--" else flag in names for flag in flags)

    if "--profile" in flags[:-1]:
        place = flags.index("--profile") + 1
        if flags[place] == "slurm" and not Path("slurm").is_dir():
            flags[place] = str(home / "workflow" / "profiles" / "slurm")
            if find_spec("snakemake_executor_plugin_slurm") is None:
                raise InputError(
                    "The SLURM profile needs its plugin.\n"
                    "Install costrule with its slurm extra, or in a checkout run: make slurm"
                )

    named = f"{snakefile.CONFIG_FILE_KEY}={config.absolute()}"
    if not given("--config", "-C"):
        flags.append("--config")
    # Snakemake keeps only the last --config, so the file's name joins that one.
    last = max(index for index, flag in enumerate(flags) if flag in ("--config", "-C"))
    flags.insert(last + 1, named)

    if not given("--cores", "-c", "--jobs", "-j", "--profile", "--executor", "-e"):
        flags += ["--cores", "all"]
    if not given("--workflow-profile"):
        flags += ["--workflow-profile", str(home / "profiles" / "default")]
    return [*flags, "--snakefile", str(home / "Snakefile")]


def _split(flag: str) -> list[str]:
    return flag.split("=", 1) if flag.startswith("--") else [flag]
