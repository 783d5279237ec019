"""The files that the key `data` names: one table, or one for each wave."""

import hashlib
from collections.abc import Sequence
from pathlib import Path

from costrule.base.errors import InputError
from costrule.readers.companions import table_hash

Files = Sequence[Path]


def files_named(data: str | Sequence[str] | None) -> list[Path]:
    return [Path(data or "")] if data is None or isinstance(data, str) else list(map(Path, data))


def as_key(paths: Sequence[str]) -> str | list[str]:
    """Return the paths as a config writes them, where a single one is no list."""
    return paths[0] if len(paths) == 1 else list(paths)


def data_name(files: Files) -> str:
    return " and ".join(file.name for file in files)


def all_exist(files: Files) -> bool:
    return all(file.exists() for file in files)


def data_hash(files: Files) -> str:
    """Return the table's hash, or for several tables that of their hashes in order."""
    hashes = [table_hash(file) for file in files]
    if len(set(hashes)) < len(hashes):
        twice = next(file for at, file in enumerate(files) if hashes[at] in hashes[:at])
        raise InputError(
            f"data names the same table twice, the second time as {twice}.\nName each wave once."
        )
    return hashes[0] if len(hashes) == 1 else hashlib.sha256("".join(hashes).encode()).hexdigest()


def stored_files(root: Path, noted: str | Sequence[str], moved: Path | None) -> list[Path]:
    """Return where a finished run's data is. Several files that `moved` are in that folder."""
    files = [root / file for file in files_named(noted)]
    if moved is None:
        return files
    return [moved] if len(files) == 1 else [moved / file.name for file in files]
