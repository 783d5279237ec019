"""A range of numbers or dates under `among`, such as {at_least: 80}. Both ends belong to it."""

import datetime
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from costrule.base.errors import InputError

_ENDS = ("at_least", "at_most")
_EPOCH = datetime.date(1970, 1, 1)
_EXAMPLE = "{age: {at_least: 80}} or {joined: {at_most: 2024-12-31}}"


def _day(text: str) -> float | None:
    """The days since 1970, if the text is a date. A number of eight digits is none."""
    try:
        day = datetime.date.fromisoformat(text) if text.count("-") == 2 else None
    except ValueError:
        return None
    return None if day is None else float((day - _EPOCH).days)


def _number(text: str) -> float:
    try:
        return float(text.replace("−", "-"))
    except ValueError:
        return math.nan


@dataclass(frozen=True)
class Range:
    low: float
    high: float
    is_of_dates: bool
    """Then the ends are days since 1970, and a time counts as its day."""

    @classmethod
    def of(cls, ends: Mapping[str, str]) -> "Range":
        """From ends that `checked_ends` gave. An end that cannot be read is NaN."""
        days = {end: day for end, text in ends.items() if (day := _day(text)) is not None}
        read = {end: days.get(end, math.nan) if days else _number(ends[end]) for end in ends}
        return cls(read.get("at_least", -math.inf), read.get("at_most", math.inf), bool(days))


def checked_ends(given: Mapping[Any, Any], subject: str) -> dict[str, str]:
    """A range from the config, with its ends as text."""
    ends = {e: str(given[e]).strip().removesuffix(" 00:00:00") for e in _ENDS if e in given}
    found = Range.of(ends)
    is_read = not (math.isnan(found.low) or math.isnan(found.high))
    if not ends or len(ends) < len(given) or not is_read:
        raise InputError(
            f"{subject} has the range {dict(given)!r}.\nGive at_least, at_most or both, as "
            f"numbers or as dates, as in {_EXAMPLE}."
        )
    if found.low > found.high:
        raise InputError(
            f"{subject} has a range from {ends['at_least']} down to {ends['at_most']}, which "
            "holds nobody.\nSwap at_least and at_most."
        )
    return ends


def in_words(named: Mapping[str, str] | list[str]) -> str:
    """What `among` names in one column, such as "at least 80" or "north or east"."""
    if isinstance(named, list):
        return " or ".join(named)
    if len(named) == 2:
        return f"from {named['at_least']} to {named['at_most']}"
    ((end, text),) = named.items()
    if _day(text) is None:
        return f"{end.replace('_', ' ')} {text}"
    return f"{text} or {'later' if end == 'at_least' else 'earlier'}"


def ranges_in(among: Mapping[str, Any]) -> dict[str, Range]:
    """By column. The other columns of `among` name single values."""
    return {column: Range.of(ends) for column, ends in among.items() if isinstance(ends, Mapping)}
