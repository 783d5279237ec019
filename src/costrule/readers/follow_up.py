"""Columns that look like a time of follow-up and its event, by their names and values."""

import difflib
import re
from dataclasses import dataclass

import numpy as np

from costrule.base.arrays import Floats
from costrule.base.errors import InputError
from costrule.readers import labels
from costrule.readers.dates import holds_dates
from costrule.readers.names import NO_KEYS, YES_KEYS, arm_key, folded
from costrule.readers.numbers import parse_numbers
from costrule.readers.source import Source


def _word(words: str) -> re.Pattern[str]:
    return re.compile(rf"(?:^|[\W_]|(?<=[a-z])(?=[A-Z]))(?i:{words})(?:$|[\W_\d]|(?=[A-Z]))")


LIKE_A_TIME = _word(
    r"\w*time|days?|weeks?|months?|years?|yrs|surv\w*|follow\w*|fu|duration|tenure|tte|[opdr]f?s|aval"
)
LIKE_AN_EVENT = _word(
    r"died|dead|death|deceased|event|status|fustat|cens\w*|cnsr|relapsed?|fail(?:ed|ure)|churn(?:ed)?"
    r"|progress(?:ed|ion)|recurr?(?:ed|ence)?|delta|alive|survived"
)
LIKE_A_START = _word(r"t?start|entry|enter|enrol\w*|from|begin|time0|t0|trunc\w*")
LIKE_A_CENSORING = _word(r"cens\w*|cnsr")
ENDPOINT_COLUMN = "paramcd"
"""In CDISC's files of times to an event, the column that says which endpoint a row is for."""
ABOUT_THE_ROWS = re.compile(f"{LIKE_A_START.pattern}|(?i:^{ENDPOINT_COLUMN}$)")
"""The columns that can show that a row is not one person's whole follow-up."""

_NOT_A_TIME = _word(r"age|birth|born|edu\w*|school\w*|pre\w*|prior|before")
_MAY_FLAG_THE_CENSORED = _word(r"cens\w*|cnsr|alive|living|survived|survivor|lost")
_SURELY_FLAGS_THE_CENSORED = _word(r"cnsr|censored|alive|living|survived|survivor")
_MEANS_CENSORED = re.compile(r"cens|alive|living|surviv|free|lost|\bno|active|ongoing|withdr", re.I)
_MEANS_AN_EVENT = re.compile(r"die|dea[dt]|deceas|event|relaps|fail|churn|progress|recur", re.I)
_MEANS_A_DEATH = re.compile(r"(?<!no )(?<!not )(?<![a-z])(?:die[ds]|dea[dt]|deceas)", re.I)
_CODE_ABOVE_ZERO = re.compile(r"[1-9]\d*")
_MOST_ENDINGS, _NEARLY_THE_SAME_SPELLING = 6, 0.75


@dataclass(frozen=True)
class LikelyFollowUp:
    time: str
    event: str
    event_values: list[str]
    """Empty where the default holds, as it does for the next."""
    competing_values: list[str]


def likely_follow_up(source: Source, times: list[str], taken: list[str]) -> LikelyFollowUp | None:
    """Return the first of `times` that looks like one, with an event that is not among `taken`."""
    events = [n for n in source.columns if LIKE_AN_EVENT.search(n) and not source.same(n, *taken)]
    named = [n for n in times if LIKE_A_TIME.search(n) and not _NOT_A_TIME.search(n)]
    for name in sorted(named, key=lambda each: folded(each) != "aval") if events else ():
        time = numbers_or_none(source, name)
        if time is None or len(np.unique(time[time >= 0])) <= 2 or np.any(time < 0):
            continue
        stem = re.split(r"[\W_]", name)[0]
        for event in sorted(events, key=lambda each: not each.startswith(stem)):
            if coding := _likely_coding(source, event, time):
                return LikelyFollowUp(name, event, *coding)
    return None


def numbers_or_none(source: Source, name: str) -> Floats | None:
    """Return a column that the config does not name, if it holds numbers and not dates."""
    try:
        parsed = None if holds_dates(source.columns[name].values) else parse_numbers(source, name)
    except InputError:
        return None
    return parsed.values if parsed and parsed.readable_share > 0.5 else None


def _likely_coding(source: Source, name: str, time: Floats) -> tuple[list[str], list[str]] | None:
    """Return the likely `event_values` and `competing_values`, or None if it is no such column."""
    try:
        levels = labels.read_levels(source, name, arm_key)
    except InputError:
        return None
    if not 2 <= len(levels.names) <= _MOST_ENDINGS:
        return None
    keys = [arm_key(value) for value in levels.names]
    by_key = dict(sorted(zip(keys, levels.names, strict=True)))
    yes, no = ([key for key in keys if key in answers] for answers in (YES_KEYS, NO_KEYS))
    is_yes = np.array([*(key in yes for key in keys), False])[levels.codes]
    if no and may_flag_the_censored(name, is_yes, time):
        return [by_key[no[0]]], []
    words = {value: labels.label_of(source, name, value) or value for value in by_key.values()}
    not_censored = [value for value, word in words.items() if not _MEANS_CENSORED.search(word)]
    if len(yes) == len(no) == len(keys) - 1 == 1 and not_censored != [by_key[no[0]]]:
        return [], []
    events = [value for value in not_censored if _MEANS_AN_EVENT.search(words[value])]
    if events and len(not_censored) < len(words):
        return events[:1], events[1:]
    codes = list(by_key.values())
    if list(by_key) == ["1", "2"]:  # As R's package survival has it.
        return codes[1:], []
    return (codes[1:2], codes[2:]) if list(by_key) == list(map(str, range(len(keys)))) else None


def may_flag_the_censored(name: str, is_one: np.ndarray, time: Floats) -> bool:
    """Say whether 1 may mean censored. Under a name such as cens it means that, or the opposite.

    Those who are followed longest are mostly censored, so a flag that is rare among them is none.
    """
    if not _MAY_FLAG_THE_CENSORED.search(name):
        return False
    longest = time >= np.nanquantile(time, 0.8)
    is_rarer_late = is_one[longest].mean() < 0.5 * is_one.mean()
    return bool(_SURELY_FLAGS_THE_CENSORED.search(name)) or not is_rarer_late


def looks_like_an_event(value: str, named: list[str]) -> bool:
    """Say whether a value is a word for an event, a near spelling of a `named` one, or a code."""
    if _MEANS_A_DEATH.search(value):  # Even as "non-relapse death".
        return True
    if _MEANS_CENSORED.search(value):
        return False
    key, others = arm_key(value), [arm_key(each) for each in named]
    return bool(
        _MEANS_AN_EVENT.search(value)
        or _CODE_ABOVE_ZERO.fullmatch(key)
        or difflib.get_close_matches(key, others, cutoff=_NEARLY_THE_SAME_SPELLING)
    )
