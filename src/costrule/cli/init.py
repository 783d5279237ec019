"""`costrule init`: a commented config to fill in."""

import json
import textwrap
from collections.abc import Mapping
from dataclasses import MISSING
from pathlib import Path
from typing import Any

import numpy as np

from costrule.base.errors import InputError, listing
from costrule.base.phrases import counted, number
from costrule.config import checking
from costrule.readers.covariates import learn_coding
from costrule.readers.files import read_file
from costrule.readers.source import Request, Source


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
        *(f"#   {_quoted(name)}: {_describe(source, name)}" for name in source.columns),
    ]
    later = []
    for key, spec in checking.KEYS.items():
        comment = ["", *(f"# {line}" for line in textwrap.wrap(spec.metadata["description"], 96))]
        if key in given or spec.default is MISSING:
            lines += [*comment, f"{key}: {_quoted(given[key])}" if key in given else f"{key}:"]
        else:
            default = "" if spec.default is None else f" {_quoted(spec.default)}"
            later += [*comment, f"# {key}:{default}"]
    try:
        with out.open("x", encoding="utf-8") as file:
            file.write("\n".join([*lines, *later, ""]))
    except FileExistsError:
        raise refusal from None


def _quoted(value: Any) -> str:
    """JSON is YAML, and keeps any name on one line."""
    text = json.dumps(value, ensure_ascii=False)
    return text if text.isprintable() else json.dumps(value)


def _describe(source: Source, name: str) -> str:
    try:
        coding, values = learn_coding(source, name, categorical=False)
    except InputError as error:
        return "text. " + " ".join(str(error).splitlines()[0].split())
    known = values[~np.isnan(values)]
    gaps = f"; {len(values) - len(known):,} missing" if len(known) < len(values) else ""
    if not len(known):
        return "empty"
    if coding.kind == "category":
        names = [coding.labels.get(level, level)[:30] for level in coding.levels]
        return f"text or category with {counted(len(names), 'value')}: {listing(names, 4)}{gaps}"
    if coding.kind == "date":
        return f"date{gaps}"
    low, high = known.min(), known.max()
    if low < high and np.all((known == low) | (known == high)):
        labels = (coding.labels.get(f"{end:.15g}") for end in (low, high))
        ends = [
            f"{end:g} ({label!r})" if label else f"{end:g}"
            for end, label in zip((low, high), labels, strict=True)
        ]
        return f"number, {ends[0]} or {ends[1]}{gaps}"
    return f"number from {number(low)} to {number(high)}{gaps}"
