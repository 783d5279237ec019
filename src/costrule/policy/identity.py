"""A rule's id, which every list carries, and the rules that an output folder has held."""

import hashlib
import json
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from costrule.artifacts.storage import as_strict_json, read_json, write_whole
from costrule.base.errors import InputError
from costrule.policy.saved import ADVICE, RULE, read_rule

RULE_ID = "rule_id"
"""The column of a scored list."""
RULES = "rules"
LIKE_AN_ID = re.compile("r[0-9a-f]{12}")
"""It starts with a letter, so that no spreadsheet takes it for a number."""


def rule_id(document: Mapping[str, Any]) -> str:
    """A hash of all that a saved rule holds, but for the stamp of the run that wrote it."""
    content = as_strict_json({key: own for key, own in document.items() if key != "run"}, repr)
    return "r" + hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:12]


def kept_file(folder: Path, identifier: str) -> Path:
    return folder / RULES / f"{identifier}.json"


def keep_the_rule(folder: Path) -> None:
    """Copy the folder's present rule to where it stays, whatever later runs do."""
    for file in (folder / RULE, folder / ADVICE):
        if isinstance(document := read_json(file), dict):
            kept = kept_file(folder, identifier := rule_id(document))
            if not isinstance(there := read_json(kept), dict) or rule_id(there) != identifier:
                write_whole(kept, file.read_bytes())


def read_kept_rule(file: Path) -> dict[str, Any]:
    if rule_id(document := read_rule(file)) != file.stem:
        raise InputError(
            f"{file} is damaged or was edited: it is not the rule that its name says.\n"
            "Restore it from a copy."
        )
    return document
