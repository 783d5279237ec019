"""The covariates that most moved each person's score, in the user's words."""

import numpy as np

from costrule.artifacts.table import Columns
from costrule.base.arrays import Floats, Integers
from costrule.base.phrases import date
from costrule.config.voice import plain_unit, with_unit
from costrule.learners.features import Features
from costrule.learners.typical import hidden_in_turn, typical_values
from costrule.policy.listed import Listed, tree_signals
from costrule.policy.people import MODEL, TREE, effects_as_signals
from costrule.policy.saved_option import SavedOption
from costrule.policy.schema import SavedRule
from costrule.readers.covariates import Coding


def explained_source(saved_option: SavedOption) -> str | None:
    """Whether the models or the tree give an option's score, if either does."""
    sources = [
        name.partition(":")[0] for name in saved_option.followed.option.policy.values.signals
    ]
    return next((source for source in sources if source in (MODEL, TREE)), None)


def reason_columns(listed: Listed, count: int) -> Columns:
    """A covariate's move is the score, less the score with that covariate at its typical values."""
    while listed.saved_option.followed is not listed.saved_option:
        listed = listed.judged
    rule, policy = listed.saved, listed.saved_option.option.policy
    models = rule.models
    assert models is not None
    is_tree, codings = explained_source(listed.saved_option) == TREE, models.codings
    people = listed.features(models.asked if is_tree else codings)
    described = (models.profile or {}).get("covariates", {})
    typical = {at: typical_values(s, described.get(s.name)) for at, s in enumerate(people.specs)}

    def scores(copies: Features, person: Integers) -> list[Floats]:
        if is_tree:
            signals = tree_signals(models.tree, copies)
        else:
            supplied = {name: values[person] for name, values in listed.supplied.items()}
            signals = effects_as_signals(MODEL, models.effects(copies, supplied))
        score = policy.values.score(signals, np.array(policy.offered))
        assert score is not None
        return [score]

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


def _fact(rule: SavedRule, coding: Coding, value: float) -> str:
    label, unit = rule.labels.get(coding.name), rule.units.get(coding.name)
    if value != value:
        shown = "missing"
    elif coding.kind == "date":
        shown = date(value)
    elif coding.kind == "category":
        level = coding.levels[int(value)] if value < len(coding.levels) else "new to the rule"
        shown = coding.labels.get(level, level)
    else:
        shown = coding.labels.get(f"{value:.15g}") or _amount(value, unit or "")
    return f"{label or coding.name} is {shown}"


def _amount(value: float, unit: str) -> str:
    """Such as "$32,500", for 32.5 in the unit "$1,000"."""
    factor, unit = plain_unit(unit)
    value = factor * value if value.is_integer() else float(f"{factor * value:.6g}")
    may_be_a_year = not unit and abs(value) < 10_000
    return with_unit(f"{value:.15g}" if may_be_a_year else f"{value:,.15g}", unit)
