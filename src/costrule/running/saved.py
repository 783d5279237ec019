"""Open a saved rule."""

from pathlib import Path
from typing import Any

from costrule.artifacts.storage import check_format_version, file_hash, read_json
from costrule.base.errors import InputError
from costrule.running.folder import MANIFEST
from costrule.running.manifest import read_manifest

RULE = "rule.json"


def read_rule(path: Path) -> dict[str, Any]:
    """From an output folder or a file. A folder's manifest must vouch for its rule."""
    file = path / RULE if path.is_dir() else path
    if not file.is_file():
        raise InputError(
            f"There is no saved rule at {file}.\n"
            f"Name the output folder of a finished run, or a copy of its {RULE}."
        )
    rule = read_json(file)
    if not isinstance(rule, dict) or rule.get("format") != "costrule rule":
        raise InputError(f"{file} is damaged, or is not a saved rule.\nRun the workflow again.")
    check_format_version(rule.get("format_version"), file)
    if file.name == RULE and (file.parent / MANIFEST).is_file():
        recorded = read_manifest(file.parent)["stages"].get("publish", {}).get("outputs", {})
        if file_hash(file) != recorded.get(RULE):
            raise InputError(
                f"{file} is damaged or was edited: its hash is not the one in {MANIFEST}.\n"
                "Run the workflow again to restore it."
            )
    return rule
