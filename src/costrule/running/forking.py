"""Start a run's local jobs as forks of one process, which imports each library only once.

Imports take longer than most jobs do. A job's own command, `launch.py`, offers its arguments here
and waits for the status. If nobody takes them, as on a cluster's node, it does the work itself.
"""

import _thread
import ast
import atexit
import contextlib
import functools
import gc
import importlib
import os
import select
import signal
import socket
import struct
import subprocess
import sys
import threading
import uuid
import warnings
from pathlib import Path
from typing import NoReturn

from costrule.running import job, launch, preflight, process, staleness
from costrule.running.declared import STAGES
from costrule.running.plan import stage_code

SWITCH = "COSTRULE_NO_FORK_SERVER"
_SECONDS_TO_END = 5
# A job can spend a fifth of its time on asking the system for memory, and on giving it back.
_FEWER_PAGE_FAULTS = {
    "MALLOC_TOP_PAD_": str(2**24),
    "MALLOC_MMAP_THRESHOLD_": str(2**25),
    "GLIBC_TUNABLES": "glibc.malloc.hugetlb=1",  # Where the system offers larger pages.
    "ARROW_DEFAULT_MEMORY_POOL": "system",
}
# These are imported while no job waits, as when Snakemake is still starting.
_AHEAD = (
    "costrule.artifacts.parquet",
    "costrule.learners.boosting",
    *(stage.module for stage in STAGES.values()),
)


@functools.cache
def start() -> None:
    """Serve the jobs that this process starts, for as long as it lives."""
    # Elsewhere than on Linux, the system's libraries may not survive a fork.
    if sys.platform != "linux" or os.environ.get(SWITCH, "") not in ("", "0"):
        os.environ.pop(launch.SERVER, None)
        return
    name = f"costrule-{uuid.uuid4().hex}"
    with contextlib.suppress(OSError), socket.socket(socket.AF_UNIX) as listener:
        listener.bind(launch.address(name))
        listener.listen(socket.SOMAXCONN)
        # The server inherits this mask. Ctrl-C ends a job's command, and through that its fork.
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
        try:
            server = subprocess.Popen(
                [sys.executable, "-P", launch.__file__, __name__, str(listener.fileno())],
                stdin=subprocess.PIPE,
                env=_FEWER_PAGE_FAULTS | dict(os.environ),
                pass_fds=[listener.fileno()],
            )
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)
        os.environ[launch.SERVER] = name
        atexit.register(_stop, server)


def _stop(server: "subprocess.Popen[bytes]") -> None:
    with contextlib.suppress(subprocess.TimeoutExpired):
        server.communicate(timeout=_SECONDS_TO_END)


def serve(listener: socket.socket) -> NoReturn:
    """Until standard input closes, which it does however the run ends."""
    process.use_one_thread_per_library()
    gc.disable()  # As Python's manual advises for a server of forks, which then copy fewer pages.
    # Arrow's programme keeps a thread, and sees to forks itself.
    warnings.filterwarnings("ignore", ".*multi-threaded", DeprecationWarning)
    ahead, watched = list(_AHEAD), [sys.stdin, listener]
    while sys.stdin not in (ready := select.select(watched, [], [], 0 if ahead else None)[0]):
        if not ready:
            _import(ahead.pop(0))
            continue
        with contextlib.suppress(OSError, SyntaxError), listener.accept()[0] as connection:
            if arguments := _request(connection):
                if arguments[0] == launch.JOB:
                    _prepare_for(Path(arguments[2]))
                gc.freeze()
                if not os.fork():
                    gc.enable()
                    listener.close()
                    _work(connection, arguments)
        _reap(os.WNOHANG)
    listener.close()
    _reap(0)
    os._exit(0)


def _request(connection: socket.socket) -> list[str] | None:
    """The job's module and arguments, if it would run just as it will here."""
    credentials = connection.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, 12)
    sender, user, _ = struct.unpack("iII", credentials)
    # A scheduler's job on this very machine has another session, with limits of its own.
    if user != os.geteuid() or not sender or os.getsid(sender) != os.getsid(0):
        return None
    with connection.makefile() as lines:
        installation, directory, arguments = ast.literal_eval(lines.readline())
    os.chdir(directory)
    return list(arguments) if installation == launch.installation() else None


def _import(module: str) -> None:
    with (
        contextlib.suppress(Exception),  # A job that needs it meets the same fault, and says so.
        process.without_optional_imports("pandas", "sklearn"),
    ):
        importlib.import_module(module)


def _prepare_for(key_file: Path) -> None:
    """Import a job's stage before the fork, so that the next job need not do it again."""
    with contextlib.suppress(Exception):
        plan, name = staleness.job_of(key_file)
        stage_code(stage := plan.jobs[name].stage)
        _import(STAGES[stage].module)


def _work(connection: socket.socket, arguments: list[str]) -> NoReturn:
    def end_with_the_command() -> None:
        with contextlib.suppress(OSError):
            connection.recv(1)
        _thread.interrupt_main()

    try:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        connection.sendall(launch.TAKEN)
        threading.Thread(target=end_with_the_command, daemon=True).start()
        main = job.main if arguments[0] == launch.JOB else preflight.main
        connection.sendall(bytes([main(*arguments[1:])]))
    finally:
        os._exit(0)


def _reap(options: int) -> None:
    """Waiting for the jobs also puts their CPU time on the run's account."""
    with contextlib.suppress(ChildProcessError):
        while os.waitpid(-1, options)[0]:
            pass


if __name__ == "__main__":
    serve(socket.socket(fileno=int(sys.argv[1])))
