"""Tables that lie in several files: SAS with its value labels, and Parquet in parts."""

import hashlib
import os
import re
from pathlib import Path

from costrule.artifacts.storage import file_hash, require_file
from costrule.base.errors import InputError

_VERSIONED = {"Delta": "_delta_log", "Iceberg": "metadata/*.metadata.json", "Hudi": ".hoodie"}


def sas_catalog(table: Path) -> Path | None:
    """Beside the table: the catalog of its own name, or else the one that SAS writes by default."""
    if table.suffix.lower() != ".sas7bdat":
        return None
    beside = {path.name.lower(): path for path in sorted(table.parent.iterdir()) if path.is_file()}
    return beside.get(f"{table.stem.lower()}.sas7bcat") or beside.get("formats.sas7bcat")


def parquet_parts(folder: Path) -> list[Path]:
    """In the order of their names, with part 2 before part 10."""
    parts, visited = [], set()
    for place, inner, names in os.walk(folder, followlinks=True):
        if (real := Path(place).resolve()) in visited:  # A link may lead back, or repeat a part.
            inner.clear()
            continue
        visited.add(real)
        inner[:] = sorted(name for name in inner if name[0] not in "._" or "=" in name)
        files = (Path(place, name) for name in names if name[0] not in "._")
        parts += [file for file in files if file.suffix.lower() in (".parquet", ".pq")]
    return sorted(
        parts, key=lambda path: re.sub(r"\d+", lambda number: number[0].zfill(20), str(path))
    )


def require_table(path: Path) -> None:
    if not (path.is_dir() and parquet_parts(path)):
        require_file(path)
        return
    for folder in (path.resolve(), path.resolve().parent):
        for kind, log in _VERSIONED.items():
            if any(folder.glob(log)):
                raise InputError(
                    f"{path} belongs to a table in the {kind} format, whose files also hold rows "
                    "that were since changed or deleted.\nExport its present rows to Parquet or "
                    "CSV."
                )


def files_of(table: Path) -> list[Path]:
    return parquet_parts(table) if table.is_dir() else [table, *filter(None, [sas_catalog(table)])]


def table_hash(table: Path) -> str:
    """The file's SHA-256, or with several files, that of their hashes joined."""
    if table.is_dir():
        parts = (f"{part.relative_to(table)} {file_hash(part)}" for part in parquet_parts(table))
        return hashlib.sha256("".join(parts).encode()).hexdigest()
    if catalog := sas_catalog(table):
        return hashlib.sha256((file_hash(table) + file_hash(catalog)).encode()).hexdigest()
    return file_hash(table)
