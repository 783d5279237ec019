"""`costrule init`: a commented config to fill in."""

import json
import re
import textwrap
from collections.abc import Iterator, Mapping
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
from costrule.readers.endings import read_endings
from costrule.readers.files import read_file
from costrule.readers.follow_up import LikelyFollowUp, likely_follow_up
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
    "id": "p?id|person|patient|participant|subject|u?subj|respondent|record|customer|user|student",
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
    for name, levels in _few_valued(source):
        names = sorted(labels.label_of(source, name, value) or value for value in levels.names)
        control = next((each for each in names if _LIKE_A_CONTROL.match(each)), None)
        worded = re.search("control|placebo|usual" + "|^no" * (not likely), control or "", re.I)
        if len(names) > 2 and (worded or name in likely):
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
    if not (likely := likely_follow_up(source, list(source.columns), [])):
        return {}
    time, event = _quoted(likely.time), _quoted(likely.event)
    longest = _drafted_horizon(source, likely)
    lines = {
        "follow_up": [
            f"# {time} and {event} look like a time of follow-up and its event.",
            f"# follow_up: {time}",
        ],
        "event": [f"# event: {event}"],
        "horizon": [f"# horizon: {longest:g}" if longest else "# horizon:"],
    }
    for key in ("event_values", "competing_values"):
        if values := getattr(likely, key):
            typed = [int(value) if value.isdecimal() else value for value in values]
            lines[key] = [
                "# This is a guess from the column's name and values. Check it in the codebook.",
                f"# {key}: {_quoted(typed)}",
            ]
    return lines


def _drafted_horizon(source: Source, likely: LikelyFollowUp) -> float | None:
    """Return one that every arm reaches, whichever of the likely columns is the treatment."""
    time = parse_numbers(source, likely.time).values
    known = (time >= 0) & (labels.distinct(source, likely.event).codes >= 0)
    source, time = source.keep(known), time[known]
    endings = read_endings(source, likely.event, likely.event_values, likely.competing_values)
    columns = {name: own.codes for name, own in _few_valued(source) if name != likely.event}
    named = [codes for name, codes in columns.items() if _LIKE_A_TREATMENT.search(name)]
    # A treatment's arms are seldom very unequal, or many, unless its name shows it.
    even = [codes for codes in columns.values() if np.bincount(codes + 1)[1:].min() > len(time) / 8]
    ended = endings.event | endings.competing
    horizons = (
        longest_horizon(time[arm >= 0], ended[arm >= 0], arm[arm >= 0])
        for arm in [np.zeros(len(time), int), *(named or even)]
    )
    return min(filter(None, horizons), default=None)


def _few_valued(source: Source) -> Iterator[tuple[str, labels.Levels]]:
    """Yield the columns that have as many values as a treatment may, the likeliest names first."""
    for name in sorted(source.columns, key=lambda each: not _LIKE_A_TREATMENT.search(each)):
        try:
            # Spelling out every value of a measurement would take longer than reading the file.
            if len(source.columns[name].values[:1000].unique()) > 5 * limits.LIMITS["arms"]:
                continue
            levels = labels.read_levels(source, name)
        except (InputError, NotImplementedError):
            continue
        if 2 <= len(levels.names) <= limits.LIMITS["arms"]:
            yield name, levels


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
