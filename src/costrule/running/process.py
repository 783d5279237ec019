"""Set up a process of the workflow. Call this before importing numpy."""

import contextlib
import os
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from importlib.abc import MetaPathFinder
from pathlib import Path
from typing import Any

_READ_WITH_PANDAS = (".dta", ".sav", ".zsav", ".sas7bdat", ".xpt", ".zip")


def use_one_thread_per_library() -> None:
    """A job's parallelism is its own threads, so that their number never changes a result."""
    for library in ("OMP", "OPENBLAS", "MKL"):
        os.environ[f"{library}_NUM_THREADS"] = "1"
    os.environ["VECLIB_MAXIMUM_THREADS"] = os.environ["ARROW_IO_THREADS"] = "1"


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


def skip_imports_for_reading(table: Path) -> None:
    skip_optional_imports(
        "sklearn", *([] if table.suffix.lower() in _READ_WITH_PANDAS else ["pandas"])
    )
