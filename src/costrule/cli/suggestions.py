"""The keys that a table suggests, by its columns' names and values."""

import json
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from costrule.base.errors import InputError
from costrule.base.phrases import counted
from costrule.diagnostics.follow_up import longest_horizon
from costrule.readers import labels, limits
from costrule.readers.arms import likely_doses
from costrule.readers.endings import read_endings
from costrule.readers.follow_up import LikelyFollowUp, likely_follow_up
from costrule.readers.names import dose_name
from costrule.readers.numbers import parse_numbers
from costrule.readers.source import Source

_LIKE_A_TREATMENT = re.compile(
    r"treat|trt|^t[gx]?$|(^|[\W_])arms?($|[\W_])|assign|alloc|interven|condition|dose|offer|^group$",
    re.I,
)
_LIKE_AN_AMOUNT = re.compile(
    r"dos(e|age)|discount|coupon|voucher|incentive|subsid|rebate|bonus|"
    r"(^|[\W_])(amount|ratio|mg)$",
    re.I,
)
_LIKE_A_CONTROL = re.compile(
    r"0$|false$|no(ne|thing)?\b|control|placebo|usual|standard|baseline", re.I
)
_NAMES_A_CONTROL = re.compile(r"^(control|placebo|usual care)\b", re.I)
_LIKE_MISSING = (-9, -99, -999, -9999, -99999)

_UNITS = {
    "strata": r"pair|block|strat(?:um|a)|wave|match(?:ed)?[\W_]?set",
    "cluster": "cluster|household|hh|family|school|classroom|village|clinic|practice|site|psu",
    "id": "p?id|person|patient|participant|subject|u?subj|respondent|record|customer|user|student",
}
_LIKE_A_UNIT = {
    key: re.compile(rf"(?:^|[\W_])(?:{words})(?:[\W_]?(?:id|no|number|code))?$", re.I)
    for key, words in _UNITS.items()
}


def suggested_lines(source: Source) -> dict[str, list[str]]:
    """For each key that the table suggests, its commented lines in a draft."""
    return {
        **(_drafted_doses(source) or _drafted_arms(source) or _drafted_control(source)),
        **_drafted_design(source),
        **_drafted_follow_up(source),
        **_drafted_missing_values(source),
    }


def _drafted_doses(source: Source) -> dict[str, list[str]]:
    """The lines for `doses` and `prices`, if the likeliest treatment looks like an amount."""
    likely = [name for name in source.columns if _LIKE_A_TREATMENT.search(name)]
    amounts = [name for name in source.columns if _LIKE_AN_AMOUNT.search(name)]
    has_arms = any(name in likely and name not in amounts for name, _ in _few_valued(source))
    for name in dict.fromkeys([n for n in amounts if n in likely] + likely + amounts):
        try:
            parsed = parse_numbers(source, name)
        except InputError:
            continue
        values = np.unique(parsed.values[np.isfinite(parsed.values)])
        if parsed.unreadable.any() or len(values) < 3 or values[0] < 0:
            continue
        # A few whole numbers in a row are as likely to be the codes of unrelated arms.
        is_coded = len(values) <= limits.LIMITS["arms"] and np.all(np.diff(values) == 1)
        if (has_arms and name not in likely) or (is_coded and name not in amounts):
            continue
        if has_arms and len(values) > limits.LIMITS["arms"]:
            continue  # Beside a column of arms, it is more likely their cost.
        if labels.label_of(source, name, dose_name(values[0])):
            continue
        return {
            "doses": [
                f"# {quoted(name)} looks like the treatment, and like an amount, with "
                f"{len(values):,} values.",
                "# List the amounts that may be offered, with the control's first.",
                f"# doses: [{', '.join(likely_doses(parsed.values))}]",
            ],
            "prices": [
                "# The known cost of one unit of the amount, on top of any cost column.",
                "# prices:",
            ],
        }
    return {}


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
                "control": [
                    f"# {quoted(name)} looks like the treatment, with {len(names)} arms. "
                    "The control stands for no treatment.",
                    f"# control: {quoted(control)}" if control else "# control:",
                ],
                "arms": [f"# arms: {quoted(others)}"],
                "prices": [
                    "# Give each arm's known cost for one person, on top of any cost column."
                    + " Leave out the control." * (control is None),
                    "# prices:",
                    *(f"#   {quoted(each)}:" for each in others),
                ],
            }
    return {}


def _drafted_control(source: Source) -> dict[str, list[str]]:
    """The lines for `control`, if a treatment's two values are words such as drug and placebo."""
    for name, levels in _few_valued(source):
        controls = list(filter(_NAMES_A_CONTROL.search, levels.names))
        if len(levels.names) == 2 and len(controls) == 1:
            said = f"# {quoted(name)} looks like the treatment, with 2 arms."
            return {"control": [said, f"# control: {quoted(controls[0])}"]}
    return {}


def _drafted_missing_values(source: Source) -> dict[str, list[str]]:
    """The lines for `missing_values`, if a column's one negative number is a code such as -999."""
    columns_by_code: dict[int, list[str]] = {}
    for name in source.columns:
        try:
            values = parse_numbers(source, name).values
        except InputError:
            continue
        negative = values[values < 0]
        if len(negative) and negative[0] in _LIKE_MISSING and np.all(negative == negative[0]):
            columns_by_code.setdefault(int(negative[0]), []).append(name)
    if not columns_by_code:
        return {}
    codes = sorted(columns_by_code)
    first, *others = columns_by_code[codes[0]]
    where = quoted(first) + f" and {counted(len(others), 'other column')}" * bool(others)
    said = f"# {codes[0]} looks like a code for a missing value, in {where}."
    return {"missing_values": [said, f"# missing_values: {quoted(codes)}"]}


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
        if key == "cluster" and count == 2:  # It says yes or no, as in classroom training.
            continue
        hint = {
            "id": "identify people",
            "cluster": "name groups that were sampled or assigned together",
        }.get(key, "name the pairs, blocks or waves of the draw")
        if key == "id" and count < len(source):
            key, hint = "cluster", "identify people, some with several rows"
        said = f"# {quoted(name)} seems to {hint}. It has {counted(count, 'value')}."
        lines.setdefault(key, [said, f"# {key}: {quoted(name)}"])
    return lines


def _drafted_follow_up(source: Source) -> dict[str, list[str]]:
    if not (likely := likely_follow_up(source, list(source.columns), [])):
        return {}
    time, event = quoted(likely.time), quoted(likely.event)
    longest = _drafted_horizon(source, likely)
    lines = {
        "follow_up": [
            f"# {time} and {event} look like a time of follow-up and its event. "
            "Either can be the outcome.",
            f"# follow_up: {time}",
        ],
        "event": [f"# event: {event}"],
        "horizon": [
            "# Results count up to the horizon."
            + " Every arm was followed for this long." * bool(longest),
            f"# horizon: {longest:g}" if longest else "# horizon:",
        ],
    }
    for key in ("event_values", "competing_values"):
        if values := getattr(likely, key):
            typed = [int(value) if value.isdecimal() else value for value in values]
            lines[key] = [
                "# This is a guess from the column's name and values. Check it in the codebook.",
                f"# {key}: {quoted(typed)}",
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


def quoted(value: Any) -> str:
    """JSON is YAML, and keeps any name on one line."""
    text = json.dumps(value, ensure_ascii=False)
    return text if text.isprintable() else json.dumps(value)
