"""Stage effects_fold: δY and δC for one fold's people, from a fit that never saw them.

δC is of the measured cost. Prices come in later, so that a new one fits nothing again.
"""

from collections.abc import Sequence

import numpy as np

from costrule.artifacts.table import Table
from costrule.fitting.eligibility import could_get
from costrule.learners import models
from costrule.views import notes
from costrule.views.covariates import take_over_bins
from costrule.views.effects import Supplied, along_any_doses, fold_columns, learnings_of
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
    bins: Table[notes.Bins],
    *,
    rule_covariates: Sequence[str],
    effect_learner: str,
    minimize: bool,
    supplied: Supplied,
    fold: str,
) -> dict[str, Table]:
    """`fold` is a number, which covers that fold of every split, or "full" for the whole sample.

    The models are kept: the whole sample's to deploy, and a fold's for the tree and `importance`.
    """
    take_over_bins(covariates, bins)
    tables, blocks = (arms, measures, predictions, covariates, folds, stacked, fits), []
    learnings = learnings_of(*tables, rule_covariates, minimize, supplied, costs)
    without, records = None if fold == "full" else int(fold), []
    for split, learning in enumerate(learnings[: 1 if without is None else None]):
        cost, outcome = along_any_doses(arms, learning).learn(effect_learner, without)
        fitted = {"delta_cost": cost.model, "delta_outcome": outcome.model}
        columns = fold_columns(
            learning, without, delta_cost=cost.values, delta_outcome=outcome.values
        )
        if (possible := learning.study.possible) is not None:
            people, weight = learning.rule_covariates, measures["weight"]
            training = np.flatnonzero(learning.fold != (-1 if without is None else without))
            by_arm = could_get(possible, people, weight, training, learning.stopping, learning.seed)
            held_out, fitted["could_get"] = people.take(columns["row"]), {"by_arm": by_arm}
            is_open = np.array([models.predict(model, held_out) >= 0 for model in by_arm])
            columns |= mean_columns("could_get", is_open)
        blocks.append(columns)
        records += [{"split": split, "effect": name, "model": fitted[name]} for name in fitted]

    given = [role for role, columns in supplied.items() if learning.rule_sees_all or not columns]
    noted = notes.EffectModels(
        covariates=[spec.name for spec in learning.rule_covariates.specs],
        prediction_columns=list(dict.fromkeys(c for role in given for c in supplied[role])),
    )
    return {
        "effects": Table.of_splits(blocks).noting(notes.Effects(given=given)),
        "models": Table.of_records(records).noting(noted),
    }
