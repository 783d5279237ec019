"""Conditions on a person, in the user's words."""

import math
import re
from collections.abc import Sequence

import numpy as np

from costrule.base.phrases import date
from costrule.config.voice import plain_unit, with_unit
from costrule.report.wording import Wording
from costrule.views import notes

_MOST_LEVELS_NAMED = 3
_VERBS = "lives|owns|works|uses|takes|smokes|drinks|receives|rents|needs|holds|speaks"
_NEGATIONS = (
    (re.compile(r"^has (?:an? )?", re.I), "has no "),
    (re.compile(r"^(is|was|can) ", re.I), r"\1 not "),
    (re.compile(rf"^(?=(?:{_VERBS})\b)(\w+)s\b", re.I), r"does not \1"),
)


def all_of(conditions: Sequence[notes.Condition], words: Wording) -> str:
    """Such as "age over 60, and does not live alone"."""
    return ", and ".join(in_words(each, words) for each in conditions)


def in_words(condition: notes.Condition, words: Wording) -> str:
    label = words.label(condition["column"]) if condition["column"] else ""
    if not condition["known"]:
        return f"{label} unknown"
    if condition["kind"] == "levels":
        said = _levels(label, condition["levels"], condition["others"])
    else:
        said = _range(label, condition, words.unit(condition["column"]))
    return said + " (or unknown)" * condition["unknown"]


def _levels(label: str, levels: Sequence[str], others: Sequence[str]) -> str:
    if not others:
        return f"{label} known"
    if sorted(each.lower() for each in (*levels, *others)) == ["no", "yes"]:
        for pattern, negation in _NEGATIONS:  # A label that is a statement can stand by itself.
            if pattern.search(label):
                return label if levels[0].lower() == "yes" else pattern.sub(negation, label)
    named = " or ".join(levels)
    if len(levels) > len(others) and (len(levels) > _MOST_LEVELS_NAMED or len(others) == 1):
        named = "not " + " or ".join(others)
    return f"{label}: {named}" if label else named


def _range(label: str, condition: notes.Condition, unit: str) -> str:
    above, at_most, kind = condition["above"], condition["at_most"], condition["kind"]
    if math.isinf(above) and math.isinf(at_most):
        return f"{label} known"
    if kind == "date":
        ends = [
            f"{side} {date(end)}"
            for side, end in (("after", above), ("by", at_most))
            if math.isfinite(end)
        ]
        return f"{label} {' and '.join(ends)}"
    if kind == "whole":
        above, at_most = np.floor([above, at_most]).tolist()
    if condition["starts_at_0"] and at_most == 0 and re.search(r"[a-z]{3}s$", label):
        return f"no {label}"
    if math.isinf(above):
        is_least = condition["starts_at_0"] and at_most == 0
        return f"{label}: 0" if is_least else f"{label} {_number(at_most, unit)} or less"
    if kind != "whole":
        upper = f" and up to {_number(at_most, unit)}" if math.isfinite(at_most) else ""
        return f"{label} over {_number(above, unit)}{upper}"
    if math.isinf(at_most):
        return f"{label} {_number(above + 1, unit)} or more"
    lower = f"{_number(above + 1, unit)} to " * (above + 1 < at_most)
    return f"{label} {lower}{_number(at_most, unit)}"


def _number(value: float, unit: str) -> str:
    """With all its digits. One of four may be a year, and gets no comma."""
    if value % 1 and value == float(narrow := np.float32(value)):
        value = float(str(narrow))  # A tree widens its cut, to hold 0.1 in four bytes too.
    factor, unit = plain_unit(unit)
    value *= factor
    return with_unit(
        f"{value:{',' * (abs(value) >= 10_000 or factor > 1)}.12g}".replace("-", "−"), unit
    )
