"""Numbers and references as a sentence shows them."""

import math

REFERENCES = {
    "nobody": "treating nobody",
    "everybody": "treating everybody",
    "random": "random allocation",
    "observed": "the study's own allocation",
}


def reference(name: str) -> str:
    return REFERENCES.get(name, f"the rule in {name}")


def number(value: float, precision: float | None = None) -> str:
    """To three significant digits, or to the second digit of a standard error, `precision`."""
    if math.isnan(value):
        return "–"
    if math.isinf(value):
        return "no limit"
    scale = (precision or 0) * 10 or abs(value)
    digits = min(max(2 - math.floor(math.log10(scale)), 0), 12) if scale > 1e-12 else 0
    grouping = "," if precision or abs(value) >= 10_000 else ""  # It may be a year.
    text = f"{round(value, digits) + 0.0:{grouping}.{digits}f}"
    return text.rstrip("0").rstrip(".") if digits and not precision else text


def exact(value: float) -> str:
    """A number that the user typed."""
    return f"{value:,.10g}"


def percent(share: float) -> str:
    rare = 0 < share < 0.01 or 0.99 < share < 1 - 1e-9
    return f"{share:.1%}" if rare else f"{share:.0%}"


def counted(count: int, noun: str, plural: str = "") -> str:
    return f"1 {noun}" if count == 1 else f"{count:,} {plural or noun + 's'}"


def rows(count: int) -> str:
    return counted(count, "row")
