"""`costrule run`: Snakemake on the packaged workflow, in this process."""

import logging
import os
import pkgutil
import re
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
from costrule.running import forking, lock, process, snakefile
from costrule.running.folder import Folder
from costrule.running.messages import INTERRUPTED

_LEAST_FREE_BYTES = 2**20


def run_workflow(config: Path, given: list[str]) -> int:
    process.collect_garbage_seldom()
    keys, flags = read_config(config), Flags.of(given)
    _check_working_directory()
    if "--unlock" in flags.rest:
        output = Path({**keys, **flags.typed}.get("output") or "results")
        lock.acquire(Folder(output).lock, force=True)
    os.environ[snakefile.LAUNCHED] = "1"
    if not flags.run_nothing:
        process.own_the_jobs()
        forking.start()  # Already now, so that it imports while Snakemake does.
    console = Console()

    def interrupt(number: int, frame: FrameType | None) -> None:
        console.interrupted = True
        raise KeyboardInterrupt

    signal.signal(signal.SIGINT, interrupt)
    # Snakemake imports these if it can, and a run uses none of them. But a plugin may need them.
    unused = () if _has_plugins() else ("numpy", "requests")
    with process.without_optional_imports("highspy", *unused):
        import snakemake.report  # noqa: F401
        from snakemake.cli import main
        from snakemake.logging import logger

    logging.raiseExceptions = False  # A log that cannot be written must not bury the cause.
    status, arguments = 0, flags.for_snakemake(config)
    if not flags.want_snakemakes_log:
        logger.addFilter(console)
    try:
        main(arguments)
    except SystemExit as ending:
        if isinstance(ending.code, str):
            raise
        status = ending.code or 0
    finally:
        console.close()
        _cancel_timers()
    if console.interrupted:
        print(INTERRUPTED, file=sys.stderr)
        return 130
    if status and console.mishap:
        raise console.mishap
    for run in snakefile.opened[-1:]:
        if status:
            print(run.failure(), file=sys.stderr)
        elif not flags.run_nothing:
            if not run.is_published and _wants_everything(arguments):
                raise InputError(
                    f"The results in {run.plan.folder.root} are not those of this config and these "
                    "data, so do not use them.\nRun the same command again, with --forceall."
                )
            if answer := run.answer():
                print(answer)
    return status


def _has_plugins() -> bool:
    """Whether a plugin of Snakemake's is installed, such as the one for SLURM."""
    return any(re.match(r"snakemake_\w+_plugin_", each.name) for each in pkgutil.iter_modules())


def _wants_everything(arguments: list[str]) -> bool:
    """Whether Snakemake was to go all the way to the final results, and to wait for them."""
    from snakemake.cli import get_argument_parser

    given = vars(get_argument_parser().parse_args(arguments))
    in_part = ("until", "omit_from", "force", "allowed_rules", "batch", "touch", "immediate_submit")
    return set(given["targets"] or ()) <= {"all"} and not any(map(given.get, in_part))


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
