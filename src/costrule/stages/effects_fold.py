"""Stage effects_fold: δY and δC for one fold's people, from a fit that never saw them.

δC is of the measured cost. Prices come in later, so that a new one fits nothing again.
"""

from collections.abc import Sequence

import numpy as np

from costrule.artifacts.table import Table
from costrule.fitting.eligibility import could_get
from costrule.learners import models
from costrule.learners.cross_fitting import Learned
from costrule.views import notes
from costrule.views.effects import Supplied, fold_columns, learnings_of
from costrule.views.studies import mean_columns


def effects_fold(
    arms: Table,
    measures: Table,
    predictions: Table[notes.Predictions],
    covariates: Table[notes.Covariates],
    folds: Table[notes.Folds],
    stacked: Table,
    fits: Table,
    costs: Sequence[Table],
    *,
    rule_covariates: Sequence[str],
    effect_learner: str,
    minimize: bool,
    supplied: Supplied,
    fold: str,
) -> dict[str, Table]:
    """`fold` is a number, which covers that fold of every split, or "full" for the whole sample.

    The first split's models are kept: the whole sample's to deploy, and a fold's for `importance`.
    """
    tables, blocks = (arms, measures, predictions, covariates, folds, stacked, fits), []
    learnings = learnings_of(*tables, rule_covariates, minimize, supplied, costs)
    kept: dict[str, Learned] = {}
    without = None if fold == "full" else int(fold)
    for learning in learnings[: 1 if without is None else None]:
        cost, outcome = learning.learn(effect_learner, without)
        kept = kept or {"delta_cost": cost, "delta_outcome": outcome}
        blocks.append(
            fold_columns(learning, without, delta_cost=cost.values, delta_outcome=outcome.values)
        )
    given = [role for role, columns in supplied.items() if learning.rule_sees_all or not columns]
    noted = notes.EffectModels(
        covariates=[spec.name for spec in learning.rule_covariates.specs],
        prediction_columns=list(dict.fromkeys(c for role in given for c in supplied[role])),
    )
    records = [{"effect": name, "model": effect.model} for name, effect in kept.items()]
    if without is None and (possible := learning.study.possible) is not None:
        people = learning.rule_covariates
        fitted = could_get(possible, people, measures["weight"], learning.stopping, learning.seed)
        blocks[0] |= mean_columns(
            "could_get", np.array([models.predict(m, people) >= 0 for m in fitted])
        )
        records.append({"effect": "could_get", "model": {"by_arm": fitted}})
    return {
        "effects": Table.of_splits(blocks).noting(notes.Effects(given=given)),
        "models": Table.of_records(records).noting(noted),
    }
