"""Open a saved rule, of any released format."""

from pathlib import Path
from typing import Any

from costrule.artifacts.storage import MANIFEST, check_format_version, file_hash, read_json
from costrule.base.errors import InputError

RULE = "rule.json"
ADVICE = "advice.json"
"""A run that judges a rule learns none, and saves its options under this name."""


def rule_file(path: Path) -> Path:
    if not path.is_dir():
        return path
    return path / (ADVICE if (path / ADVICE).is_file() else RULE)


def saved_rule_at(name: str | None) -> Path | None:
    """The file that the key `rule` names, or None if it names a column, or nothing."""
    if name is None or not (
        Path(name).is_file()
        or rule_file(Path(name)).is_file()
        or name.endswith(".json")
        or "/" in name
    ):
        return None
    return rule_file(Path(name))


def read_rule(path: Path) -> dict[str, Any]:
    """From an output folder or a file, checked. A folder's manifest must vouch for its rule."""
    from costrule.policy.schema import check_document

    file = rule_file(path)
    if not file.is_file():
        raise InputError(
            f"There is no saved rule at {file}.\n"
            f"Name the output folder of a finished run, or a copy of its {RULE}."
        )
    rule = read_json(file)
    if not isinstance(rule, dict) or rule.get("format") != "costrule rule":
        raise InputError(f"{file} is damaged, or is not a saved rule.\nRun the workflow again.")
    check_format_version(rule.get("format_version"), file)
    if (
        file.name in (RULE, ADVICE)
        and (file.parent / MANIFEST).is_file()
        and file_hash(file) != _vouched(file)
    ):
        raise InputError(
            f"{file} is damaged or was edited: its hash is not the one in {MANIFEST}.\n"
            "Run the workflow again to restore it."
        )
    try:
        check_document(rule)
    except ValueError as error:
        raise InputError(
            f"{file} is damaged: {error}.\nCopy it again, or run the workflow again."
        ) from None
    return rule


def _vouched(file: Path) -> str | None:
    path = file.parent / MANIFEST
    manifest = read_json(path)
    check_format_version(
        manifest.get("format_version") if isinstance(manifest, dict) else None, path
    )
    try:
        return str(manifest["stages"]["publish"]["outputs"][file.name])
    except (KeyError, TypeError):
        return None
