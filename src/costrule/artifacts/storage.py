"""Files that appear whole or not at all, their hashes, and the version of their format."""

import contextlib
import hashlib
import json
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, BinaryIO

from costrule.base.errors import InputError, did_you_mean

FORMAT_VERSION = 4
PARTIAL = ".partial"
MANIFEST = "manifest.json"
_QUICK_TO_HASH = 2**20
# After each piece, a thread has to wait its turn behind any other that runs Python code.
_HASHED_AT_A_TIME = 2**23

# A function writes a large file piece by piece, so that it is never whole in memory.
Content = bytes | memoryview | Callable[[BinaryIO], None]


def _beside(path: Path) -> Path:
    """A random name, since processes on two machines can have the same id."""
    path.parent.mkdir(parents=True, exist_ok=True)
    return path.with_name(f".{path.name}.{os.urandom(6).hex()}{PARTIAL}")


def write_aside(path: Path, content: Content, durable: bool = True) -> Path:
    """Write to a hidden file beside `path`, which `os.replace` can then put in its place."""
    aside = _beside(path)
    try:
        with aside.open("wb") as file:
            if callable(content):
                content(file)
            else:
                file.write(content)
            file.flush()
            if durable:
                os.fsync(file.fileno())
    except BaseException as error:
        if aside.exists():
            aside.unlink()
        if isinstance(error, OSError):
            error.filename, error.filename2 = str(path), None
        raise
    return aside


def link_aside(path: Path, source: Path) -> Path:
    """The same, with the content of another file. It is copied only where it cannot be linked."""
    try:
        os.link(source, aside := _beside(path))
    except OSError:
        return write_aside(path, source.read_bytes())
    return aside


def write_whole(path: Path, content: bytes | memoryview) -> None:
    write_aside(path, content).replace(path)


def as_strict_json(document: Any, otherwise: Callable[[Any], str] | None = None) -> Any:
    """With an infinite number as "inf" or "-inf". `otherwise` spells what JSON has no type for."""
    spelled = {"Infinity": "inf", "-Infinity": "-inf", "NaN": None}
    return json.loads(json.dumps(document, default=otherwise), parse_constant=spelled.__getitem__)


def json_bytes(document: Any, indent: int | None = 1) -> bytes:
    """Strict JSON, which any language reads."""
    return json.dumps(as_strict_json(document), indent=indent, ensure_ascii=False).encode() + b"\n"


def read_json(path: Path) -> Any:
    """The document, or None if the file is absent or is not JSON."""
    try:
        return json.loads(path.read_bytes())
    except (FileNotFoundError, NotADirectoryError, ValueError, RecursionError):
        return None


def file_hash(path: Path) -> str:
    with path.open("rb") as file:
        return _hash(file)


def _hash(file: BinaryIO) -> str:
    digest = hashlib.sha256()
    while piece := file.read(_HASHED_AT_A_TIME):
        digest.update(piece)
    return digest.hexdigest()


def has_hash(path: Path, digest: str, seen: Path) -> bool:
    """A large file that passed is noted in `seen`, and passes again for as long as it is untouched.

    Any write moves its ctime, which no program can set back.
    """
    with path.open("rb") as file:
        now = os.fstat(file.fileno())
        note = seen / fingerprint(digest, now.st_ino, now.st_size, now.st_mtime_ns, now.st_ctime_ns)
        if note.exists():
            return True
        whole = _hash(file) == digest
    if whole and now.st_size > _QUICK_TO_HASH:
        with contextlib.suppress(OSError):
            seen.mkdir(exist_ok=True)
            note.touch()
    return whole


def fingerprint(*parts: Any) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:16]


def check_format_version(version: Any, path: Path) -> None:
    if not str(version).isdigit():
        raise InputError(
            f"{path} has no format_version: it is damaged, or costrule did not write it.\nMove it "
            "away, and run the workflow again."
        )
    if int(version) > FORMAT_VERSION:
        raise InputError(
            f"{path} has format_version {version}, which is newer than this costrule knows "
            f"({FORMAT_VERSION}).\nUpgrade costrule to open it."
        )


def require_file(path: Path) -> None:
    if path.is_dir():
        raise InputError(f"{path} is a folder.\nName the file that holds the table.")
    if not path.exists():
        beside = [each.name for each in path.parent.iterdir()] if path.parent.is_dir() else []
        raise InputError(
            f"The file {path} does not exist.{did_you_mean(path.name, beside)}\n"
            "Correct the path. A relative path starts at the working directory."
        )
