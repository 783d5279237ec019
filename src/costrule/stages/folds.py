"""Stage folds: each row's fold in each random split."""

import numpy as np

from costrule.artifacts.table import Table
from costrule.fitting import tuning
from costrule.inference.steps.folds import assign_folds
from costrule.views import notes
from costrule.views.studies import arm_of


def folds(arms: Table, *, fold_count: int, splits: int, seed: int) -> dict[str, Table]:
    arm, cluster = arm_of(arms), arms.columns.get("cluster")
    blocks = []
    for split in range(splits):
        generator = np.random.default_rng([seed, split])
        fold = assign_folds(arm, cluster, fold_count, generator)
        stopping = assign_folds(arm, cluster, tuning.STOPPING_ONE_IN, generator) == 0
        blocks.append({"fold": fold, "stopping": stopping})
    return {"folds": Table.of_splits(blocks).noting(notes.Folds(learner_seed=seed % 2**31))}
