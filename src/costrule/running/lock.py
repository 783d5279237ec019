"""One live run per output folder.

The lock is the operating system's, which ends with its process, however that dies. A file system
may not share locks between machines, so the holder also leaves its name, and a name from another
machine counts as alive.
"""

import atexit
import contextlib
import errno
import fcntl
import os
import socket
from pathlib import Path

from costrule.base.errors import InputError
from costrule.running.process import is_alive

_held: dict[Path, int] = {}


def acquire(path: Path, force: bool = False) -> None:
    """Hold the lock until this process ends. `force` disregards a holder that cannot be checked."""
    path = path.absolute()
    if path in _held:
        return
    path.parent.mkdir(parents=True, exist_ok=True)
    descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
    host, _, process = os.read(descriptor, 1024).decode(errors="replace").strip().partition(" ")
    here, output = socket.gethostname(), path.parent.parent
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        alive = False
    except OSError as error:
        unsupported = error.errno not in (errno.EAGAIN, errno.EACCES)
        alive = not unsupported or (host == here and is_alive(process))
    if alive:
        os.close(descriptor)
        raise InputError(
            f"Another run is already using {output}: it is locked by process {process} on {host}.\n"
            "Wait for it to end, or set another output."
        )
    if host not in ("", here) and not force:
        os.close(descriptor)
        raise InputError(
            f"{output} is locked by a run on {host} (process {process}), which cannot be checked "
            "from this machine.\nResume there. Or, if you know that it has ended, delete "
            f"{path}, or give costrule run --unlock once."
        )
    try:
        os.ftruncate(descriptor, 0)
        os.pwrite(descriptor, f"{here} {os.getpid()}\n".encode(), 0)
    except OSError as error:
        error.filename = str(path)
        raise
    _held[path] = descriptor
    atexit.register(_release, descriptor, os.getpid())


def holder(path: Path) -> str:
    """The machine and the process of the run that took the lock last, unless it has let go."""
    try:
        return path.read_text(errors="replace")
    except OSError:
        return ""


def _release(descriptor: int, owner: int) -> None:
    if os.getpid() == owner:
        with contextlib.suppress(OSError):
            os.ftruncate(descriptor, 0)
