"""Stage nuisances: each learner's predictions for one fold, from a fit that never saw it."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from costrule.artifacts.table import Columns, Table
from costrule.base.parallel import in_threads
from costrule.fitting.doses import on_the_amount, predicted_at_the_doses
from costrule.fitting.targets import Target, features_for, sites_of, targets_of
from costrule.fitting.waves import evened_out
from costrule.learners.catalogue import Learner
from costrule.learners.library import Regressand, fit_library
from costrule.learners.models import Model, predict_many
from costrule.views import notes
from costrule.views.covariates import take_over_bins
from costrule.views.doses import off_the_grid
from costrule.views.studies import arm_of, sample_of


def nuisances(
    arms: Table,
    measures: Table,
    covariates: Table[notes.Covariates],
    folds: Table[notes.Folds],
    bins: Table[notes.Bins],
    *,
    learners: Sequence[Learner],
    method: str,
    fold: str,
    threads: int,
) -> dict[str, Table]:
    """`fold` is a number, which covers that fold of every split, or "full" for the whole sample.

    The full sample's models are applied once they are stacked, so it predicts for nobody.
    """
    take_over_bins(covariates, bins)
    targets, left_out = targets_of(arms, measures), -1 if fold == "full" else int(fold)
    dosing = off_the_grid(arms)
    blocks: list[Columns] = []
    fits: list[dict[str, Any]] = []
    for index, split in enumerate(folds.splits()[: 1 if fold == "full" else None]):
        training, rows = (np.flatnonzero((split["fold"] == left_out) == out) for out in (0, 1))

        def fit(target: Target) -> dict[str, Model]:
            wanted = Regressand(
                features_for(target, covariates, method),
                arm_of(arms) if target.by_arm else None,
                *evened_out(target, sample_of(arms, measures)),
                None if target.is_chance else sites_of(arms, covariates, method),
            )
            if dosing and target.beyond_the_dose:
                wanted = on_the_amount(wanted, dosing)
            stopping, seed = split["stopping"], folds.notes["learner_seed"]  # noqa: B023
            return fit_library(learners, wanted, training, stopping, seed)  # noqa: B023

        blocks.append({"row": rows.astype(np.int32)})
        held_out = {}
        for target, library in zip(targets, in_threads(fit, targets, threads), strict=True):
            fits += [
                {"split": index, "target": target.name, "learner": name, "model": model}
                for name, model in library.items()
            ]
            features = features_for(target, covariates, method)
            if id(features) not in held_out:
                held_out[id(features)] = features.take(rows)
            if dosing and target.beyond_the_dose:
                people, arm = held_out[id(features)], arm_of(arms)
                blocks[-1].update(
                    predicted_at_the_doses(target, library, people, rows, dosing, arm)
                )
                continue
            wanted = {
                f"{column}.{name}": (model, arm)
                for name, model in library.items()
                for column, arm in target.columns.items()
                if model["kind"] != "skipped"
            }
            values = predict_many(list(wanted.values()), held_out[id(features)])
            blocks[-1].update(zip(wanted, values, strict=True))
    everywhere = [name for name in blocks[0] if all(name in block for block in blocks)]
    kept = [{name: block[name] for name in everywhere} for block in blocks]
    return {"predictions": Table.of_splits(kept), "models": Table.of_records(fits)}
