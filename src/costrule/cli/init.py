"""`costrule init`: a commented config to fill in."""

import textwrap
from collections.abc import Mapping
from dataclasses import MISSING
from pathlib import Path
from typing import Any

from costrule.base.errors import InputError
from costrule.base.phrases import counted
from costrule.cli.column_kinds import describe
from costrule.cli.suggestions import quoted, suggested_lines
from costrule.config import checking
from costrule.config.settings import ARMS, KEYS, NEEDED
from costrule.readers.files import read_file
from costrule.readers.source import Request


def write_config(data: Path, out: Path, reading: Mapping[str, Any]) -> None:
    refusal = InputError(
        f"{out} already exists, and is left as it is.\nName another file with --out."
    )
    if out.exists():
        raise refusal
    source = read_file(data, Request(None, checking.check_reading(reading)))
    given = {"data": str(data), **{key: value for key, value in reading.items() if value}}
    lines = [
        "# Fill in the keys that have no value. The others show their defaults.",
        f"# The table has {counted(len(source), 'row')}, and these columns:",
        *(f"#   {quoted(name)}: {describe(source, name)}" for name in source.columns),
    ]
    arms = suggested_lines(source)
    purpose = None
    for key, spec in KEYS.items():
        if purpose != (purpose := spec.metadata["purpose"]):
            lines += ["", f"# --- {purpose} ---", *(arms.get("", []) if purpose == ARMS else ())]
        lines += ["", *(f"# {line}" for line in textwrap.wrap(spec.metadata["description"], 96))]
        if key in given or purpose == NEEDED:
            lines.append(f"{key}: {quoted(given[key])}" if key in given else f"{key}:")
        else:
            default = "" if spec.default in (None, MISSING) else f" {quoted(spec.default)}"
            lines += arms.get(key, [f"# {key}:{default}"])
    try:
        with out.open("x", encoding="utf-8") as file:
            file.write("\n".join([*lines, ""]))
    except FileExistsError:
        raise refusal from None
