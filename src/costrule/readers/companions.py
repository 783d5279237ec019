"""Tables that lie in several files: SAS with its value labels, and Parquet in parts."""

import hashlib
import re
from pathlib import Path

from costrule.artifacts.storage import file_hash, require_file


def sas_catalog(table: Path) -> Path | None:
    """Beside the table: the catalog of its own name, or else the one that SAS writes by default."""
    if table.suffix.lower() != ".sas7bdat":
        return None
    beside = {path.name.lower(): path for path in sorted(table.parent.iterdir()) if path.is_file()}
    return beside.get(f"{table.stem.lower()}.sas7bcat") or beside.get("formats.sas7bcat")


def parquet_parts(folder: Path) -> list[Path]:
    """In the order of their names, with part 2 before part 10."""
    found = (
        path
        for path in folder.rglob("*")
        if path.suffix.lower() in (".parquet", ".pq") and path.is_file()
    )
    parts = [
        p
        for p in found
        if not any(name[0] in "._" and "=" not in name for name in p.relative_to(folder).parts)
    ]
    return sorted(
        parts, key=lambda path: re.sub(r"\d+", lambda number: number[0].zfill(20), str(path))
    )


def require_table(path: Path) -> None:
    if not (path.is_dir() and parquet_parts(path)):
        require_file(path)


def table_hash(table: Path) -> str:
    """The file's SHA-256, or with several files, that of their hashes joined."""
    if table.is_dir():
        parts = (f"{part.relative_to(table)} {file_hash(part)}" for part in parquet_parts(table))
        return hashlib.sha256("".join(parts).encode()).hexdigest()
    if catalog := sas_catalog(table):
        return hashlib.sha256((file_hash(table) + file_hash(catalog)).encode()).hexdigest()
    return file_hash(table)
