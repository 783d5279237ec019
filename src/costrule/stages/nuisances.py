"""Stage nuisances: each learner's predictions for one fold, from a fit that never saw it."""

from collections.abc import Sequence

import numpy as np

from costrule.artifacts.table import Columns, Table
from costrule.base.parallel import in_threads
from costrule.learners.catalogue import Learner
from costrule.learners.library import fit_library
from costrule.learners.models import Model, predict_many
from costrule.views.studies import features_of
from costrule.views.targets import Target, targets_of


def nuisances(
    arms: Table,
    measures: Table,
    covariates: Table,
    folds: Table,
    *,
    learners: Sequence[Learner],
    fold: str,
    threads: int,
) -> dict[str, Table]:
    """`fold` is a number, which covers that fold of every split, or "full" for the whole sample.

    The table's notes hold the fitted models. The full sample's are applied once they are stacked,
    so its table has no rows.
    """
    features, targets = features_of(covariates), targets_of(arms, measures)
    left_out = -1 if fold == "full" else int(fold)

    def fit(split: Columns) -> dict[str, dict[str, Model]]:
        rows = np.flatnonzero(split["fold"] != left_out)

        def fit_target(target: Target) -> dict[str, Model]:
            treated = arms["treated"] if target.by_arm else None
            weight, seed = measures["weight"], folds.notes["learner_seed"]
            return fit_library(
                learners, features, treated, target.values, weight, rows, split["stopping"], seed
            )

        fitted = in_threads(fit_target, targets, threads)
        return {target.name: library for target, library in zip(targets, fitted, strict=True)}

    if fold == "full":
        notes = {
            "models": [fit(folds.splits()[0])],
            "learners": [each["name"] for each in learners],
        }
        return {"nuisances/full": Table({}, notes)}

    blocks: list[Columns] = []
    models = []
    for split in folds.splits():
        fitted, rows = fit(split), np.flatnonzero(split["fold"] == left_out)
        wanted = {
            f"{column}.{learner}": (model, arm)
            for target in targets
            for learner, model in fitted[target.name].items()
            for column, arm in target.columns.items()
        }
        predictions = predict_many(list(wanted.values()), features.take(rows))
        blocks.append({"row": rows.astype(np.int32), **dict(zip(wanted, predictions, strict=True))})
        models.append(fitted)
    return {f"nuisances/{fold}": Table.of_splits(blocks, models=models)}
