"""A second file that a table is read with. SAS keeps its value labels in one."""

import hashlib
from pathlib import Path

from costrule.artifacts.storage import file_hash


def sas_catalog(table: Path) -> Path | None:
    """Beside the table: the catalog of its own name, or else the one that SAS writes by default."""
    if table.suffix.lower() != ".sas7bdat":
        return None
    beside = {path.name.lower(): path for path in sorted(table.parent.iterdir()) if path.is_file()}
    return beside.get(f"{table.stem.lower()}.sas7bcat") or beside.get("formats.sas7bcat")


def table_hash(table: Path) -> str:
    """The file's SHA-256, or with a catalog, that of their two hashes joined."""
    if catalog := sas_catalog(table):
        return hashlib.sha256((file_hash(table) + file_hash(catalog)).encode()).hexdigest()
    return file_hash(table)
