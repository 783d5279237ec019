"""Set up a process of the workflow. Call this before importing numpy."""

import contextlib
import ctypes
import gc
import os
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from importlib.abc import MetaPathFinder
from pathlib import Path
from typing import Any

_READ_WITH_PANDAS = (".dta", ".sav", ".zsav", ".sas7bdat", ".xpt", ".zip")
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD, _M_ARENA_MAX = -1, -3, -8


def use_one_thread_per_library() -> None:
    """A job's parallelism is its own threads, so that their number never changes a result."""
    for library in ("OMP", "OPENBLAS", "MKL"):
        os.environ[f"{library}_NUM_THREADS"] = "1"
    os.environ["VECLIB_MAXIMUM_THREADS"] = os.environ["ARROW_IO_THREADS"] = "1"


def keep_freed_memory() -> None:
    """glibc hands each large array back to the system, and the next one is faulted in anew.

    At a million rows that takes up to a fifth of a stage's time, and its threads wait in turn.
    """
    with contextlib.suppress(AttributeError):  # Other C libraries have no such setting.
        mallopt = ctypes.CDLL(None).mallopt
        mallopt(_M_MMAP_THRESHOLD, 32 * 2**20)
        mallopt(_M_TRIM_THRESHOLD, 256 * 2**20)
        mallopt(_M_ARENA_MAX, 1)


@contextlib.contextmanager
def lasting_objects() -> Iterator[None]:
    """For imports: the garbage collector would search them again and again, and find nothing."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


@dataclass(frozen=True)
class _Absent(MetaPathFinder):
    names: tuple[str, ...]

    def find_spec(self, fullname: str, path: Any = None, target: Any = None) -> None:
        if fullname in self.names:
            raise ModuleNotFoundError(f"{fullname} is not loaded in this job.", name=fullname)


def skip_optional_imports(*names: str) -> None:
    """Hide libraries that pyarrow and LightGBM import only because they are installed.

    Importing pandas and scikit-learn takes several times longer than most jobs.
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


def skip_imports_for_reading(table: Path) -> None:
    skip_optional_imports(
        "sklearn", *([] if table.suffix.lower() in _READ_WITH_PANDAS else ["pandas"])
    )
