"""Who gets an arm, as one or two conditions that most of them meet and few of the others do."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from costrule.base.arrays import Floats
from costrule.base.lazy import lazy
from costrule.results import tuning
from costrule.results.conditions import Condition, Question, joined


@dataclass(frozen=True)
class Portrait:
    conditions: Sequence[Condition]
    among_them: float
    """The share of the arm's people who meet the conditions."""
    among_others: float


def _conditions(question: Question) -> Iterator[Condition]:
    """The simple conditions on one question."""
    if question.has_gaps:
        yield Condition(question, above=np.inf, unknown=True)
    if question.kind == "levels":
        every = frozenset(range(len(question.levels)))
        for code in sorted(every)[: tuning.MOST_LEVELS_TRIED]:
            yield Condition(question, codes=frozenset([code]))
            if len(every) > 2:
                yield Condition(question, codes=every - {code})
    elif len(question.ordered):
        for cut in {question.natural_cut(tenths / 10, 0.04) for tenths in range(1, 10)}:
            yield from (Condition(question, at_most=cut), Condition(question, above=cut))


@dataclass(frozen=True)
class Portraitist:
    questions: Sequence[Question]
    weight: Floats

    @classmethod
    def for_a_plan(
        cls, questions: Sequence[Question], weight: Floats, chances: Floats
    ) -> "Portraitist":
        """With only those of many questions whose answers bear most on these chances."""
        if len(questions) <= tuning.MOST_QUESTIONS_TRIED:
            return cls(questions, weight)
        centred = chances - chances.mean(axis=1, keepdims=True)

        def bearing(question: Question) -> float:
            edges = np.unique(question.ordered[:: 1 + len(question.ordered) // 8])
            bins = np.searchsorted(edges, question.values)
            sizes = np.maximum(np.bincount(bins), 1)
            return float(sum(np.sum(np.bincount(bins, row) ** 2 / sizes) for row in centred))

        return cls(sorted(questions, key=bearing)[-tuning.MOST_QUESTIONS_TRIED :], weight)

    @lazy
    def _tried(self) -> tuple[list[Condition], NDArray[np.float32]]:
        conditions = [each for question in self.questions for each in _conditions(question)]
        conditions.sort(key=lambda each: (each.question.column, each.above, each.at_most))
        holds = np.array([each.holds() for each in conditions], np.float32)
        return conditions, holds.reshape(len(conditions), len(self.weight))

    def of(self, chance: Floats) -> Portrait | None:
        """For the people who have this chance of an arm. None if nothing simple sets them apart."""
        conditions, holds = self._tried
        groups = np.array([chance, 1 - chance]) * self.weight
        if not conditions or groups.sum(axis=1).min() < tuning.LEAST_PEOPLE_DESCRIBED:
            return None
        groups = (groups / groups.sum(axis=1, keepdims=True)).astype(np.float32)
        found, needed = None, tuning.LEAST_CONTRAST
        for _ in range(2):
            among_them, among_others = groups @ holds.T
            contrast = np.where(among_them >= tuning.MOSTLY, among_them - among_others, -1).round(4)
            if contrast[best := int(contrast.argmax())] < needed:
                break
            both = joined([*(found.conditions if found else ()), conditions[best]])
            found = Portrait(
                list(both.values()), float(among_them[best]), float(among_others[best])
            )
            groups, needed = groups * holds[best], contrast[best] + tuning.WORTH_A_SECOND_CONDITION
        return found


def stretch_of(score: Question, chance: Floats) -> Condition:
    """The range of a ranking's scores in which people have any chance of an arm."""
    values, count = score.values[chance > 1e-9], len(score.ordered)
    if np.isnan(values).all():
        return Condition(score, above=np.inf, unknown=True)
    below = np.searchsorted(score.ordered, np.nanmin(values)) / count
    up_to = np.searchsorted(score.ordered, np.nanmax(values), "right") / count

    def cut(share: float) -> float:
        natural = score.natural_cut(share, tuning.LEEWAY_OF_A_CUT_OFF)
        moved = abs(np.searchsorted(score.ordered, natural, "right") / count - share)
        return natural if moved <= tuning.LEEWAY_OF_A_CUT_OFF else score.natural_cut(share, 0)

    ends = cut(below) if below else -np.inf, cut(up_to) if up_to < 1 else np.inf
    return Condition(score, *ends, unknown=bool(np.isnan(values).any()))
