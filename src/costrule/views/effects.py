"""What the effect learners take and give, between tables and their own objects."""

from collections.abc import Mapping, Sequence

import numpy as np

from costrule.artifacts.table import Columns, Table
from costrule.base.arrays import Floats
from costrule.learners import models
from costrule.learners.cross_fitting import EffectLearning, Stacked
from costrule.learners.models import Model
from costrule.learners.sparse import Candidates
from costrule.views import notes
from costrule.views.covariates import features_of
from costrule.views.folds import in_order
from costrule.views.studies import effect_columns, effects_in, mean_names, studies_of

Supplied = Mapping[str, Sequence[str]]
"""By role, each arm's column of the user's own predictions, which are used as they are.

An empty list stands for a cost that was not measured.
"""


def learnings_of(
    arms: Table,
    measures: Table,
    predictions: Table[notes.Predictions],
    covariates: Table[notes.Covariates],
    folds: Table[notes.Folds],
    stacked: Table,
    fits: Table,
    rule_covariates: Sequence[str],
    minimize: bool,
    supplied: Supplied,
    costs: Sequence[Table] = (),
) -> list[EffectLearning]:
    """One for each random split. `costs` has any folds' δC, from the stage `cost_effects_fold`."""
    studies = studies_of(arms, measures, predictions)
    count, candidates = studies[0].sample.arms, Candidates(features_of(covariates, rule_covariates))

    def known(role: str, split: int, effects: Columns) -> Stacked:
        own = (row for row in fits.records() if (row["target"], row["split"]) == (role, split))
        sign = -1 if role == "outcome" and minimize else 1
        return Stacked(
            effects_in(effects, role, count),
            {None if row["fold"] < 0 else row["fold"]: row["model"] for row in own},
            _difference(supplied[role], sign) if role in supplied else None,
        )

    def build() -> list[EffectLearning]:
        held_out_costs = [effects_in(each, "delta_cost", count) for each in in_order(costs)]
        return [
            EffectLearning(
                study,
                own["fold"],
                own["stopping"],
                folds.notes["learner_seed"],
                {role: known(role, split, effects) for role in ("cost", "outcome")},
                features_of(covariates),
                candidates,
                held_out_costs[split] if costs else None,
            )
            for split, (study, own, effects) in enumerate(
                zip(studies, folds.splits(), stacked.splits(), strict=True)
            )
        ]

    return stacked.derived((tuple(rule_covariates), len(costs)), build)


def fold_columns(learning: EffectLearning, without: int | None, **effects: Floats) -> Columns:
    """The effects of a fold's people, with their rows."""
    rows = np.arange(len(learning.fold), dtype=np.int32)
    columns: Columns = {"row": rows if without is None else rows[learning.fold == without]}
    for name, values in effects.items():
        columns.update(effect_columns(name, values))
    return columns


def supplied_columns(measures: Table, supplied: Supplied, minimize: bool) -> Columns:
    """The user's own predictions, by the names under which the models read them."""
    return {
        column: measures[name] * (-1 if role == "outcome" and minimize else 1)
        for role, columns in supplied.items()
        if columns
        for column, name in zip(columns, mean_names(role, len(columns)), strict=True)
    }


def _difference(columns: Sequence[str], sign: int) -> Model:
    if not columns:
        return models.constant(0)
    control, *others = map(models.supplied, columns)
    return models.each([models.weighted_sum([(sign, arm), (-sign, control)]) for arm in others])
