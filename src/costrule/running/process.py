"""Set up a process of the workflow. Call this before importing numpy."""

import _thread
import atexit
import contextlib
import gc
import os
import select
import signal
import sys
import threading
import time
from collections.abc import Iterator
from dataclasses import dataclass
from importlib.abc import MetaPathFinder
from pathlib import Path
from typing import Any

_READ_WITH_PANDAS = (".dta", ".sav", ".zsav", ".sas7bdat", ".xpt", ".zip")


_OBJECTS_BETWEEN_COLLECTIONS = 100_000
_RUN = "COSTRULE_RUN"
_SECONDS_TO_UNWIND, _SECONDS_BETWEEN_LOOKS = 2, 0.5


def _place() -> str:
    return f"{os.uname().nodename} {os.getsid(0)}"


def own_the_jobs() -> None:
    """Tell the jobs that this process starts on whose life theirs depends."""
    os.environ[_RUN] = f"{_place()} {os.getpid()}"


def end_soon_when_stopped() -> None:
    """End this job within seconds of Ctrl-C, or of its run's death.

    Python acts on a signal only between its own instructions, and a fit in C can take minutes.
    A scheduler's job is elsewhere, or in another session, and is left to its scheduler.
    """
    place, _, run = os.environ.get(_RUN, "").rpartition(" ")
    signals, wakeup = os.pipe()
    os.set_blocking(wakeup, False)
    signal.set_wakeup_fd(wakeup)

    def watch() -> None:
        while not select.select([signals], [], [], _SECONDS_BETWEEN_LOOKS)[0]:
            if place == _place() and not is_alive(run):
                _thread.interrupt_main()
                break
        time.sleep(_SECONDS_TO_UNWIND)
        os._exit(130)

    threading.Thread(target=watch, daemon=True).start()


def is_alive(process: str) -> bool:
    try:
        os.kill(int(process), 0)
    except (ProcessLookupError, ValueError):
        return False
    except PermissionError:
        pass  # It is another user's.
    with contextlib.suppress(OSError):  # One that nobody has waited for yet is still listed.
        return Path(f"/proc/{process}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    return True


def use_one_thread_per_library() -> None:
    """A job's parallelism is its own threads, so that their number never changes a result."""
    for library in ("OMP", "OPENBLAS", "MKL"):
        os.environ[f"{library}_NUM_THREADS"] = "1"
    os.environ["VECLIB_MAXIMUM_THREADS"] = os.environ["ARROW_IO_THREADS"] = "1"


def collect_garbage_seldom() -> None:
    """For a process that mostly imports. Searching its modules for garbage, which Python also does
    at exit, would take nearly a tenth of a small run.
    """
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)


@dataclass(frozen=True)
class _Absent(MetaPathFinder):
    names: tuple[str, ...]

    def find_spec(self, fullname: str, path: Any = None, target: Any = None) -> None:
        if fullname in self.names:
            raise ModuleNotFoundError(f"{fullname} is not loaded in this job.", name=fullname)


def skip_optional_imports(*names: str) -> None:
    """Hide libraries that pyarrow and LightGBM import only because they are installed.

    Importing pandas and scikit-learn takes longer than most jobs do, and a sixth of a small run.
    """
    sys.meta_path.insert(0, _Absent(names))


@contextlib.contextmanager
def without_optional_imports(*names: str) -> Iterator[None]:
    """The same, for a while."""
    skip_optional_imports(*names)
    try:
        yield
    finally:
        sys.meta_path.remove(_Absent(names))


def skip_imports_for_reading(*tables: Path) -> None:
    needs_pandas = any(table.suffix.lower() in _READ_WITH_PANDAS for table in tables)
    skip_optional_imports("sklearn", *([] if needs_pandas else ["pandas"]))
