"""Conditions on a person, such as an age over 60, by which a plan is described."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from costrule.base.arrays import Flags, Floats, known_values
from costrule.base.lazy import lazy
from costrule.views import notes


@dataclass(frozen=True, eq=False)
class Question:
    """Something that a clerk could look up about a person, with the study's answers."""

    column: str
    kind: Literal["number", "whole", "date", "levels"]
    values: Floats
    """For levels, their indices. NaN is unknown."""
    levels: Sequence[str] = ()

    @classmethod
    def about(
        cls, coding: Mapping[str, Any], spec: Mapping[str, Any], values: Floats
    ) -> "Question":
        """For a covariate. A number with two values counts as two levels."""
        name, labels = coding["name"], coding["labels"]
        if coding["kind"] == "category":
            return cls(
                name, "levels", values, [labels.get(each, each) for each in coding["levels"]]
            )
        if coding["kind"] == "number" and spec["two_valued"]:
            ends = [f"{spec[end]:.15g}" for end in ("low", "high")]
            words = dict(zip(ends, ["no", "yes"] if ends == ["0", "1"] else ends, strict=True))
            codes = np.where(np.isnan(values), np.nan, values > spec["low"])
            return cls(name, "levels", codes, [labels.get(end, words[end]) for end in ends])
        return (
            cls(name, "date", values) if coding["kind"] == "date" else cls.of_numbers(name, values)
        )

    @classmethod
    def of_numbers(cls, column: str, values: Floats) -> "Question":
        return cls(column, "number" if np.any(values % 1 > 0) else "whole", values)

    @lazy
    def ordered(self) -> Floats:
        return np.sort(known_values(self.values))

    @property
    def has_gaps(self) -> bool:
        return len(self.ordered) < len(self.values)

    def natural_cut(self, share: float, leeway: float) -> float:
        """The roundest number with `share` of the known values at or below it, within `leeway`."""
        count = len(self.ordered)
        low, high = (
            self.ordered[min(max(round(count * end) + step, 0), count - 1)]
            for end, step in ((share - leeway, -1), (share + leeway, 0))
        )
        if high <= low:
            return float(low)
        # Any number from `low` up to just below `high` will do.
        for digits in range(-math.ceil(math.log10(max(abs(low), abs(high)))), 16):
            for step in (1, 0.5):
                cut = round(round((low + high) / 2 / step, digits) * step, digits + 1) + 0.0
                if low <= cut < high:
                    return float(cut)
        return float(low)


@dataclass(frozen=True)
class Condition:
    question: Question
    above: float = -math.inf
    at_most: float = math.inf
    codes: frozenset[int] | None = None
    """The levels that meet it, if the question has levels."""
    unknown: bool = False
    """Whether an unknown answer meets it."""

    def holds(self) -> Flags:
        """For each of the study's people."""
        values = self.question.values
        known = (values > self.above) & (values <= self.at_most)
        known &= True if self.codes is None else np.isin(values, list(self.codes))
        return known | (self.unknown & np.isnan(values))

    def __and__(self, other: "Condition") -> "Condition":
        return replace(
            self,
            above=max(self.above, other.above),
            at_most=min(self.at_most, other.at_most),
            codes=None if self.codes is None else self.codes & (other.codes or frozenset()),
            unknown=self.unknown and other.unknown,
        )

    @property
    def _admits_a_value(self) -> bool:
        return self.above < self.at_most and self.codes != frozenset()

    @property
    def is_impossible(self) -> bool:
        return not (self._admits_a_value or self.unknown)

    def noted(self) -> notes.Condition:
        """As plain data, with all that it takes to put it in words."""
        question, codes = self.question, self.codes or ()
        return notes.Condition(
            column=question.column,
            kind=question.kind,
            above=self.above,
            at_most=self.at_most,
            levels=[level for code, level in enumerate(question.levels) if code in codes],
            others=[level for code, level in enumerate(question.levels) if code not in codes],
            known=self._admits_a_value,
            unknown=self.unknown,
            starts_at_0=bool(len(question.ordered) and question.ordered[0] == 0),
        )


def joined(conditions: Iterable[Condition]) -> dict[Question, Condition]:
    """The same conditions, as one for each question."""
    found: dict[Question, Condition] = {}
    for each in conditions:
        found[each.question] = found[each.question] & each if each.question in found else each
    return found
