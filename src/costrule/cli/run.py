"""`costrule run`: Snakemake on the packaged workflow, in this process."""

import logging
import os
import shutil
import signal
import sys
import threading
from pathlib import Path
from types import FrameType

from costrule.artifacts.storage import write_aside
from costrule.base.errors import InputError
from costrule.cli.console import Console
from costrule.cli.flags import Flags
from costrule.config.file import read_config
from costrule.running import forking, lock, snakefile
from costrule.running.folder import Folder
from costrule.running.messages import INTERRUPTED

_LEAST_FREE_BYTES = 2**20


def run_workflow(config: Path, given: list[str]) -> int:
    keys, flags = read_config(config), Flags.of(given)
    _check_working_directory()
    if "--unlock" in flags.rest:
        output = Path({**keys, **flags.typed}.get("output") or "results")
        lock.acquire(Folder(output).state / "lock", force=True)
    os.environ[snakefile.LAUNCHED] = "1"
    if not flags.run_nothing and "experiments" not in keys:
        forking.start()  # Already now, so that it imports while Snakemake does.
    interrupted = []

    def interrupt(number: int, frame: FrameType | None) -> None:
        interrupted.append(number)
        raise KeyboardInterrupt

    signal.signal(signal.SIGINT, interrupt)
    from snakemake.cli import main
    from snakemake.logging import logger

    logging.raiseExceptions = False  # A log that cannot be written must not bury the cause.
    console, status = Console(), 0
    if not flags.want_snakemakes_log:
        logger.addFilter(console)
    try:
        main(flags.for_snakemake(config))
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
        elif not flags.run_nothing and (answer := run.answer()):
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
