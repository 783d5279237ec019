"""Numbers as a sentence shows them."""

import datetime
import math
import re

_CONTROL = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


def number(value: float, precision: float | None = None) -> str:
    """To three significant digits, or to the second digit of a standard error, `precision`."""
    if math.isnan(value):
        return "–"
    if math.isinf(value):
        return "no limit"
    if abs(value) >= 1e15:
        return f"{value:.3g}"
    scale = (precision or 0) * 10 or abs(value)
    digits = min(max(2 - math.floor(math.log10(scale)), 0), 12) if scale > 1e-12 else 0
    grouping = "," if precision or abs(value) >= 10_000 else ""  # It may be a year.
    text = f"{round(value, digits) + 0.0:{grouping}.{digits}f}"
    return text.rstrip("0").rstrip(".") if digits and not precision else text


def date(days: float) -> str:
    """From days since 1970."""
    return str(datetime.date.fromordinal(min(max(math.floor(days) + 719_163, 1), 3_652_059)))


def exact(value: float) -> str:
    """A number that the user typed."""
    return f"{value:,.10g}"


def percent(share: float) -> str:
    if 1e-9 < share < 0.0005 or 0.9995 <= share < 1 - 1e-9:
        return "under 0.1%" if share < 0.5 else "over 99.9%"
    rare = 1e-9 < share < 0.01 or 0.99 < share < 1 - 1e-9
    return f"{share:.1%}" if rare else f"{share:.0%}"


def counted(count: int, noun: str, plural: str = "") -> str:
    return f"1 {noun}" if count == 1 else f"{count:,} {plural or noun + 's'}"


def rows(count: int) -> str:
    return counted(count, "row")


def span(value: float, low: float, high: float, level: float | None = None) -> str:
    """An estimate with its interval, all to the digit that the interval's width deserves."""
    precision = (high - low) / 4
    if precision <= 1e-9 * abs(value):
        return number(value)
    named = f"{exact(100 * level)}% interval " if level else ""
    return (
        f"{number(value, precision)} ({named}{number(low, precision)} to {number(high, precision)})"
    )


def printable(text: str) -> str:
    """With control characters spelled out, so that a user's text cannot steer a terminal."""
    return _CONTROL.sub(lambda match: repr(match[0])[1:-1], text)
