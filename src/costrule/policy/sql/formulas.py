"""Arithmetic as SQL, in the words that every engine shares."""

import math
from collections.abc import Iterable


def number(value: float) -> str:
    """With an exponent, or some engines would take it for a decimal of fixed width."""
    text = repr(float(value) if math.isfinite(value) else math.copysign(1e300, value))
    text += "" if "e" in text else "e0"
    return f"({text})" if text.startswith("-") else text


def total(terms: Iterable[str]) -> str:
    """As a balanced tree, since engines limit how deeply an expression may nest."""
    listed = list(terms) or [number(0)]
    while len(listed) > 1:
        listed = [f"({' + '.join(listed[at : at + 8])})" for at in range(0, len(listed), 8)]
    return listed[0]


def weighted(pairs: Iterable[tuple[float, str]]) -> str:
    return total(f"{number(weight)} * {term}" for weight, term in pairs if weight)


def greatest(terms: Iterable[str]) -> str:
    first, *others = terms
    return f"GREATEST({', '.join([first, *others])})" if others else first


def clipped(term: str, low: float, high: float) -> str:
    return f"LEAST(GREATEST({term}, {number(low)}), {number(high)})"


def either(condition: str, then: str, otherwise: str) -> str:
    return f"CASE WHEN {condition} THEN {then} ELSE {otherwise} END"


def flag(condition: str) -> str:
    return either(condition, number(1), number(0))
