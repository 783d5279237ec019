"""Columns that look like a time of follow-up and its event, by their names and values."""

import re

import numpy as np

from costrule.base.errors import InputError
from costrule.readers.numbers import parse_numbers
from costrule.readers.source import Source


def _word(words: str) -> re.Pattern[str]:
    return re.compile(rf"(?:^|[\W_]|(?<=[a-z])(?=[A-Z]))(?i:{words})(?:$|[\W_\d]|(?=[A-Z]))")


LIKE_A_TIME = _word(
    r"\w*time|days?|weeks?|months?|years?|yrs|surv\w*|follow\w*|fu|duration|tenure|tte|[opdr]f?s|aval"
)
LIKE_AN_EVENT = _word(
    r"died|dead|death|deceased|event|status|fustat|cens\w*|cnsr|relapsed?|fail(?:ed|ure)|churn(?:ed)?"
    r"|progress(?:ed|ion)|recurr?(?:ed|ence)?|delta"
)
_NOT_A_TIME = _word("age|birth|born|edu\\w*|school\\w*|pre\\w*|prior|before")


def likely_follow_up(source: Source, times: list[str], taken: list[str]) -> tuple[str, str] | None:
    """The first of `times` that looks like one, with an event among the columns not `taken`."""

    def values(name: str) -> np.ndarray:
        try:
            numbers = parse_numbers(source, name).values
        except InputError:
            return np.empty(0)
        return np.unique(numbers[~np.isnan(numbers)])

    named = (
        name
        for name in source.columns
        if LIKE_AN_EVENT.search(name) and not source.same(name, *taken)
    )
    events = [name for name in named if values(name).tolist() in ([0, 1], [1, 2])]
    for name in times if events else ():
        if LIKE_A_TIME.search(name) and not _NOT_A_TIME.search(name):
            own = values(name)
            if len(own) > 2 and own[0] >= 0:
                stem = re.split(r"[\W_]", name)[0]
                return name, next((each for each in events if each.startswith(stem)), events[0])
    return None
