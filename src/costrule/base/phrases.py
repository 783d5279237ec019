"""Numbers as a sentence shows them."""

import datetime
import math
import re

_CONTROL = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


def number(value: float, precision: float | None = None, grouping: str = ",") -> str:
    """To three significant digits, or as many as a standard error, `precision`, justifies."""
    if math.isnan(value):
        return "–"
    if math.isinf(value):
        return "no limit"
    if abs(value) >= 1e15:
        return f"{value:.3g}"
    if precision and precision > 1e-12:
        digits = _digits(precision)
    else:
        digits = max(2 - math.floor(math.log10(abs(value))), 0) if abs(value) > 1e-12 else 0
    text = f"{round(value, digits) + 0.0:{grouping}.{min(max(digits, 0), 12)}f}"
    return text.rstrip("0").rstrip(".") if digits > 0 and not precision else text


def _digits(std_error: float) -> int:
    """After the point, so that a 95% margin is between 3.5 and 35 units of the last one."""
    return -math.floor(math.log10(std_error / 1.75))


def rough(value: float) -> str:
    """To two significant digits, for a number that is shown without its large error."""
    return number(float(f"{value:.2g}"))


def covariate(value: float) -> str:
    """A covariate's value. One of four digits may be a year, and gets no comma."""
    return number(value, grouping="," if abs(value) >= 10_000 else "")


def date(days: float) -> str:
    """From days since 1970."""
    return str(datetime.date.fromordinal(min(max(math.floor(days) + 719_163, 1), 3_652_059)))


def exact(value: float) -> str:
    """A number that the user typed."""
    return f"{value:,.10g}"


def exact_or_rounded(value: float) -> str:
    """A number that the user typed, or a rounded quotient of theirs, as a budget may be."""
    has_ended = math.isclose(float(f"{value:.10g}"), value, rel_tol=1e-13)
    return exact(value) if has_ended else number(value)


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
    # A limit just clear of 0 gets one more digit, or it would seem to contradict the words.
    if any(
        1e-9 * precision < abs(end) and not round(end, _digits(precision)) for end in (low, high)
    ):
        precision /= 10
    named = f"{exact(100 * level)}% interval " if level else ""
    return (
        f"{number(value, precision)} ({named}{number(low, precision)} to {number(high, precision)})"
    )


def printable(text: str) -> str:
    """With control characters spelled out, so that a user's text cannot steer a terminal."""
    return _CONTROL.sub(lambda match: repr(match[0])[1:-1], text)
