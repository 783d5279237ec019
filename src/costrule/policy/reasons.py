"""The covariates that most moved each person's score, in the user's words."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from costrule.artifacts.table import Columns
from costrule.base.arrays import Floats, Integers
from costrule.base.phrases import date
from costrule.learners.features import Features
from costrule.learners.typical import hidden_in_turn, typical_values
from costrule.policy.choosing import Chooser
from costrule.policy.ranked import Ranked
from costrule.readers.covariates import Coding
from costrule.readers.source import Source


def reason_columns(ranked: Ranked, source: Source, count: int) -> Columns:
    """A covariate's move is the score, less the score with that covariate at its typical values."""
    rule, chooser = ranked.rule, Chooser.of(ranked.rule)
    (people, codings, _), supplied = ranked.people(source), ranked.supplied(source)
    described = rule["population"]["covariates"] if rule["population"] else {}
    typical = {at: typical_values(s, described.get(s.name)) for at, s in enumerate(people.specs)}

    def scores(copies: Features, person: Integers) -> list[Floats]:
        if ranked.simple:
            return [ranked.by_tree(copies)[0]]
        benefit, cost, *_ = ranked.predicted(copies, {n: v[person] for n, v in supplied.items()})
        return [chooser.choose(benefit, cost)[0]]

    (own,) = scores(people, np.arange(people.rows))
    moves = np.zeros((max(len(typical), count), people.rows))
    for place, (without,) in hidden_in_turn(people, typical, scores):
        moves[place] = np.where(np.isclose(own, without, rtol=1e-9, atol=0), 0, own - without)
    columns = {}
    for turn, places in enumerate(
        np.argsort(-np.abs(moves), axis=0, kind="stable")[:count], start=1
    ):
        texts, move = np.full(people.rows, "", object), moves[places, np.arange(people.rows)]
        for place, spec in enumerate(people.specs):
            rows = np.flatnonzero((places == place) & (move != 0))
            values, which = np.unique(people.values[place][rows], return_inverse=True)
            said = np.array(
                [_fact(rule, codings[spec.name], each) for each in values.tolist()], object
            )
            ends = np.array([": lowers the score", ": raises the score"], object)
            texts[rows] = said[which] + ends[1 * (move[rows] > 0)]
        columns[f"reason.{turn}"] = texts
    return columns


def _fact(rule: Mapping[str, Any], coding: Coding, value: float) -> str:
    label, unit = (rule.get(key, {}).get(coding.name) for key in ("labels", "units"))
    if value != value:
        shown = "missing"
    elif coding.kind == "date":
        shown = date(value)
    elif coding.kind == "category":
        level = coding.levels[int(value)] if value < len(coding.levels) else "new to the rule"
        shown = coding.labels.get(level, level)
    else:
        number = f"{value:{',' * (abs(value) >= 10_000)}.{15 if value.is_integer() else 6}g}"
        shown = coding.labels.get(f"{value:.15g}") or f"{number} {unit or ''}".strip()
    return f"{label or coding.name} is {shown}"
