"""Notice data or code that changed while a run used it, even if it was then put back."""

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path

from costrule.artifacts.storage import fingerprint
from costrule.base.errors import InputError
from costrule.readers.companions import files_of
from costrule.running.data import Files, all_exist, data_hash

_PACKAGE = Path(__file__).parents[1]


def _code_under(folder: "Path | os.DirEntry[str]") -> "Iterator[os.DirEntry[str]]":
    """Every job asks, and a glob takes several times as long."""
    for entry in sorted(os.scandir(folder), key=lambda each: each.name):
        if entry.name.endswith((".py", ".jinja")):
            yield entry
        elif entry.name != "__pycache__" and entry.is_dir():
            yield from _code_under(entry)


def code_stamp() -> str:
    """It leaves out the ctime, which another install changes by making a hard link."""
    found = ((file.name, file.stat()) for file in _code_under(_PACKAGE))
    return fingerprint([(name, stat.st_size, stat.st_mtime_ns) for name, stat in found])


def data_stamp(data: Files) -> str:
    """Its ctime, which cannot be set back, tells of any write."""
    found = ((f.name, f.stat()) for table in data if table.exists() for f in files_of(table))
    return fingerprint([(name, s.st_size, s.st_mtime_ns, s.st_ctime_ns) for name, s in found])


def require_same_code(stamp: str) -> None:
    if code_stamp() != stamp:
        raise _changed("costrule's own code")


def require_same_data(data: Files, digest: str, stamp: str | None = None) -> None:
    if not all_exist(data) or data_hash(data) != digest or stamp not in (None, data_stamp(data)):
        raise _changed(" or ".join(map(str, data)))


@contextlib.contextmanager
def reading(data: Files, digest: str) -> Iterator[None]:
    """What is read inside is the table with this hash."""
    stamp = data_stamp(data)
    yield
    require_same_data(data, digest, stamp)


def _changed(what: str) -> InputError:
    return InputError(
        f"{what} changed during the run, so nothing made from it was kept.\n"
        "Run the same command again."
    )
