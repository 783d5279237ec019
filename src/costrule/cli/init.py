"""`costrule init`: a commented config to fill in."""

import json
import re
import textwrap
from collections.abc import Mapping
from dataclasses import MISSING
from pathlib import Path
from typing import Any

import numpy as np

from costrule.base.errors import InputError, listing
from costrule.base.phrases import counted, covariate
from costrule.config import checking
from costrule.config.settings import ARMS, KEYS, NEEDED
from costrule.diagnostics.follow_up import longest_horizon
from costrule.readers import labels, limits
from costrule.readers.covariates import learn_coding
from costrule.readers.files import read_file
from costrule.readers.follow_up import likely_follow_up
from costrule.readers.numbers import parse_numbers
from costrule.readers.source import Request, Source

_LIKE_A_TREATMENT = re.compile(
    r"treat|trt|^t[gx]?$|(^|[\W_])arms?($|[\W_])|assign|alloc|interven|condition|dose|offer|^group$",
    re.I,
)
_LIKE_A_CONTROL = re.compile(
    r"0$|false$|no(ne|thing)?\b|control|placebo|usual|standard|baseline", re.I
)

_UNITS = {
    "strata": r"pair|block|strat(?:um|a)|wave|match(?:ed)?[\W_]?set",
    "cluster": "cluster|household|hh|family|school|classroom|village|clinic|practice|site|psu",
    "id": "id|pid|person|patient|participant|subject|respondent|record|customer|user|student",
}
_LIKE_A_UNIT = {
    key: re.compile(rf"(?:^|[\W_])(?:{words})(?:[\W_]?(?:id|no|number|code))?$", re.I)
    for key, words in _UNITS.items()
}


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
    arms = _drafted_arms(source) | _drafted_design(source) | _drafted_follow_up(source)
    purpose = None
    for key, spec in KEYS.items():
        if purpose != (purpose := spec.metadata["purpose"]):
            lines += ["", f"# --- {purpose} ---", *(arms.get("", []) if purpose == ARMS else ())]
        lines += ["", *(f"# {line}" for line in textwrap.wrap(spec.metadata["description"], 96))]
        if key in given or purpose == NEEDED:
            lines.append(f"{key}: {_quoted(given[key])}" if key in given else f"{key}:")
        else:
            default = "" if spec.default in (None, MISSING) else f" {_quoted(spec.default)}"
            lines += arms.get(key, [f"# {key}:{default}"])
    try:
        with out.open("x", encoding="utf-8") as file:
            file.write("\n".join([*lines, ""]))
    except FileExistsError:
        raise refusal from None


def _drafted_arms(source: Source) -> dict[str, list[str]]:
    """The lines for each key that a column of several arms needs, if one looks like that."""
    likely = [name for name in source.columns if _LIKE_A_TREATMENT.search(name)]
    for name in dict.fromkeys([*likely, *source.columns]):
        try:
            # Spelling out every value of a measurement would take longer than reading the file.
            if len(source.columns[name].values[:1000].unique()) > 5 * limits.LIMITS["arms"]:
                continue
            values = labels.read_levels(source, name).names
        except (InputError, NotImplementedError):
            continue
        names = sorted(labels.label_of(source, name, value) or value for value in values)
        control = next((each for each in names if _LIKE_A_CONTROL.match(each)), None)
        worded = re.search("control|placebo|usual" + "|^no" * (not likely), control or "", re.I)
        if 2 < len(names) <= limits.LIMITS["arms"] and (worded or name in likely):
            others = [each for each in names if each != control]
            return {
                "": [
                    f"# {_quoted(name)} looks like a treatment with {len(names)} arms. If it is, "
                    "these keys are for it."
                ],
                "control": [f"# control: {_quoted(control)}" if control else "# control:"],
                "arms": [f"# arms: {_quoted(others)}"],
                "prices": ["# prices:", *(f"#   {_quoted(each)}:" for each in others)],
            }
    return {}


def _drafted_design(source: Source) -> dict[str, list[str]]:
    """The lines for `id`, `cluster` and `strata`, where a column looks like one by its name."""
    lines: dict[str, list[str]] = {}
    for name in source.columns:
        key = next((key for key, pattern in _LIKE_A_UNIT.items() if pattern.search(name)), None)
        try:
            count = len(labels.distinct(source, name).names) if key else 0
        except InputError:
            continue
        if key is None or count < 2 or (key != "id" and count == len(source)):
            continue
        hint = {"id": "names people", "cluster": "names groups of people"}.get(
            key, "names pairs, blocks or waves"
        )
        if key == "id" and count < len(source):
            key, hint = "cluster", "names people, some of whom have several rows"
        said = f"# {_quoted(name)} looks as if it {hint}: it has {counted(count, 'value')}."
        lines.setdefault(key, [said, f"# {key}: {_quoted(name)}"])
    return lines


def _drafted_follow_up(source: Source) -> dict[str, list[str]]:
    if not (pair := likely_follow_up(source, list(source.columns), [])):
        return {}
    time, event = (parse_numbers(source, name).values for name in pair)
    known = (time >= 0) & ~np.isnan(event)
    longest = longest_horizon(
        time[known], event[known] == np.nanmax(event), np.zeros(known.sum(), int)
    )
    said = (
        f"# {_quoted(pair[0])} and {_quoted(pair[1])} look like a time of follow-up and its event."
    )
    return {
        "follow_up": [said, f"# follow_up: {_quoted(pair[0])}"],
        "event": [f"# event: {_quoted(pair[1])}"],
        "horizon": [f"# horizon: {longest:g}" if longest else "# horizon:"],
    }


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
        named = (coding.labels.get(f"{end:.15g}") for end in (low, high))
        ends = [
            f"{end:g} ({label!r})" if label else f"{end:g}"
            for end, label in zip((low, high), named, strict=True)
        ]
        if (words := labels.read_levels(source, name).names) and all(map(str.isalpha, words)):
            return f"{' or '.join(map(repr, sorted(words)))}, read as 0 or 1{gaps}"
        return f"number, {ends[0]} or {ends[1]}{gaps}"
    return f"number from {covariate(low)} to {covariate(high)}{gaps}"
