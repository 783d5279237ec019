"""The tree's policy as a checklist: a person gets what the first line that fits them says.

A person's chances depend only on their leaf, and on which limits cover them. Each such kind of
person is a cell. Lines are taken from the cells' own conditions, with as many dropped as can be
without catching a cell that ends otherwise. So the checklist is the policy, and no summary of it.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from costrule.base.arrays import Flags, Floats, Integers
from costrule.learners.questions import Node
from costrule.policy.people import TREE, People, effects_as_signals
from costrule.policy.policy import Policy
from costrule.results import tuning
from costrule.results.conditions import Condition, Question, joined
from costrule.views import notes


@dataclass(frozen=True)
class _Cell:
    conditions: Sequence[Condition]
    leaf: Node
    person: int
    """Somebody whom the same limits cover."""


def _sides(node: Node, question: Question, least: float, most: float) -> dict[str, Condition]:
    """The conditions of a node's two branches. `least` and `most` are the covariate's ends."""
    every = frozenset(range(len(question.levels)))
    if question.kind != "levels":
        cut = math.inf if node["at_most"] >= most else node["at_most"]
        sides = {"yes": Condition(question, at_most=cut), "no": Condition(question, above=cut)}
    else:
        ends = enumerate((least, most))
        yes = frozenset(node.get("among") or (at for at, end in ends if end <= node["at_most"]))
        sides = {
            "yes": Condition(question, codes=yes),
            "no": Condition(question, codes=every - yes),
        }
    return sides | {node["missing"]: replace(sides[node["missing"]], unknown=question.has_gaps)}


@dataclass(frozen=True)
class Checklister:
    root: Node
    questions: Mapping[str, Question]
    """Those of the covariates."""
    ends: Mapping[str, tuple[float, float]]
    about_limits: Sequence[Question]
    """Whom each limit covers, and who could get each arm."""

    def _paths(self, node: Node) -> Iterator[tuple[list[Condition], Node]]:
        if "covariate" not in node:
            yield [], node
            return
        name = node["covariate"]
        for side, condition in _sides(node, self.questions[name], *self.ends[name]).items():
            yield from (([condition, *path], leaf) for path, leaf in self._paths(node[side]))

    def _cells(self, people: int) -> list[_Cell] | None:
        answers = np.array([np.zeros(people), *(each.values for each in self.about_limits)])
        _, first, kinds = np.unique(answers, axis=1, return_index=True, return_inverse=True)
        if len(first) > tuning.MOST_KINDS_IN_A_CHECKLIST:
            return None
        cells, columns = [], {each.column for each in self.about_limits}
        for path, leaf in self._paths(self.root):
            # Where the tree asks about a limit's column too, some cells cannot occur.
            shared = [each.holds() for each in path if each.question.column in columns]
            occurs = np.bincount(kinds.ravel(), np.all(shared, axis=0) * np.ones(people)) > 0
            for person in first[occurs].tolist():
                covered = [
                    Condition(each, codes=frozenset([int(each.values[person])]))
                    for each in self.about_limits
                ]
                cells.append(_Cell([*covered, *path], leaf, person))
        return cells

    def of(self, policy: Policy, people: People) -> list[notes.Line] | None:
        """None where a clerk could not follow it: for whole households, or under many limits."""
        weight = people.limits.weight
        if people.limits.unit is not None or not (cells := self._cells(len(weight))):
            return None
        chances = policy.chances(_as_people(cells, people))
        ending = np.unique(chances.round(9), axis=1, return_inverse=True)[1].ravel()
        lines, is_left = [], np.ones(len(weight), bool)
        for conditions, cell in _lines(cells, ending, chances.sum(axis=0)):
            fits = np.all([is_left, *(each.holds() for each in conditions)], axis=0)
            is_left &= ~fits
            lines.append(
                notes.Line(
                    chances=chances[:, cell].round(12).tolist(),
                    share=float(weight @ fits / weight.sum()),
                    how="checklist",
                    conditions=[each.noted() for each in joined(conditions).values()],
                )
            )
        return _merged(lines)


def _merged(lines: Sequence[notes.Line]) -> list[notes.Line]:
    """Join neighbours that end alike, and that differ only in the levels of their one question."""
    merged = [lines[0]]
    for line in lines[1:]:
        last, both = merged[-1], [*merged[-1]["conditions"], *line["conditions"]]
        asked = {(each["column"], each["kind"]) for each in both}
        is_one_question = len(both) == 2 and line["conditions"] and len(asked) == 1
        has_levels = is_one_question and both[0]["column"] and both[0]["kind"] == "levels"
        if not has_levels or last["chances"] != line["chances"]:
            merged.append(line)
        else:
            first, second = both
            either: notes.Condition = {
                **first,
                "levels": list(dict.fromkeys(first["levels"] + second["levels"])),
                "others": [level for level in first["others"] if level in second["others"]],
                "known": first["known"] or second["known"],
                "unknown": first["unknown"] or second["unknown"],
            }
            merged[-1] = {**last, "share": last["share"] + line["share"], "conditions": [either]}
    return merged


def _as_people(cells: Sequence[_Cell], people: People) -> People:
    """A made-up person for each cell."""
    rows, limits = np.array([cell.person for cell in cells]), people.as_priced
    stated = [
        replace(each, who=each.who[rows], peers=None if each.peers is None else each.peers[rows])
        for each in limits.stated
    ]
    limits = replace(limits, stated=stated, weight=np.ones(len(rows)))
    by_leaf = [[c.leaf["benefit"], c.leaf["extra_cost"], *c.leaf["resources"]] for c in cells]
    signals = effects_as_signals(TREE, list(np.moveaxis(np.array(by_leaf), 0, -1)))
    could_get = None if people.could_get is None else people.could_get[:, rows]
    return People(signals, limits, limits, could_get)


def _lines(
    cells: Sequence[_Cell], ending: Integers, treated: Floats
) -> Iterator[tuple[list[Condition], int]]:
    """Each line's conditions, with one of its cells. The last line has none."""
    boxes = [joined(cell.conditions) for cell in cells]
    excludes: dict[Condition, Flags] = {}
    includes: dict[Condition, Flags] = {}
    for each in {condition for cell in cells for condition in cell.conditions}:
        theirs = [box.get(each.question) for box in boxes]
        excludes[each] = np.array([bool(one and (one & each).is_impossible) for one in theirs])
        includes[each] = np.array([bool(one and one & each == one) for one in theirs])
    is_left = np.ones(len(cells), bool)

    def widest(cell: int) -> tuple[list[Condition], Flags, int]:
        """The cell's conditions without those that it can spare, and the cells that they cover."""
        kept, others = list(cells[cell].conditions), is_left & (ending != ending[cell])
        for spared in reversed(cells[cell].conditions):
            rest = [each for each in kept if each is not spared]
            if rest and np.any([excludes[each] for each in rest], axis=0)[others].all():
                kept = rest
        return kept, np.all([is_left, *(includes[each] for each in kept)], axis=0), cell

    def merit(line: tuple[list[Condition], Flags, int]) -> tuple[bool, int, int, float]:
        """Best is a line after which everybody else ends alike, and then one that covers most."""
        conditions, covered, cell = line
        finishes = len(set(ending[is_left & ~covered].tolist())) == 1
        return finishes, int(covered.sum()), -len(conditions), float(treated[cell])

    while len(set(ending[is_left].tolist())) > 1:
        conditions, covered, cell = max(
            map(widest, np.flatnonzero(is_left).tolist()),
            key=merit,
        )
        is_left &= ~covered
        yield conditions, cell
    yield [], int(is_left.argmax())
