"""Stage censoring: one fold's pseudo-values, from hazards that were fitted without it."""

from collections.abc import Sequence

import numpy as np

from costrule.artifacts.table import Table
from costrule.fitting import tuning
from costrule.fitting.censoring import Censoring
from costrule.learners.catalogue import Learner
from costrule.views import notes
from costrule.views.covariates import features_of
from costrule.views.follow_up import follow_up_of
from costrule.views.studies import sample_of


def censoring(
    arms: Table,
    measures: Table,
    covariates: Table[notes.Covariates],
    folds: Table[notes.Folds],
    follow_up: Table[notes.FollowUp],
    *,
    learners: Sequence[Learner],
    held_out: str,
) -> dict[str, Table]:
    """It takes the first split's folds. With nobody censored, the values stay as they are."""
    split, seen, kinds = folds.splits()[0], follow_up_of(follow_up), follow_up.notes["kinds"]
    training, rows = (np.flatnonzero((split["fold"] == int(held_out)) == out) for out in (0, 1))
    values = {**measures.columns, **follow_up.columns}
    columns = {**{name: values[name][rows] for name in kinds}, "followed": np.ones(len(rows))}
    if seen.censored.any() and kinds:
        most = max(tuning.ROWS_FOR_THE_HAZARDS, len(training) // tuning.SHARE_FOR_THE_HAZARDS)
        sample = sample_of(arms, measures)
        training = _thinned(training, sample.arm[training], most)
        trees = any(each["kind"] == "lightgbm" for each in learners)
        seed = folds.notes["learner_seed"]
        fits = Censoring(
            sample, features_of(covariates), seen, training, rows, split["stopping"], trees, seed
        )
        columns = fits.pseudo_values(values, kinds)
    return {"values": Table.of_splits([{"row": rows.astype(np.int32), **columns}])}


def _thinned(rows: np.ndarray, arm: np.ndarray, most: int) -> np.ndarray:
    """A random part of each arm that has more than its share of so many."""
    chance = most / (arm.max() + 1) / np.bincount(arm)[arm]
    return rows if len(rows) <= most else rows[np.random.default_rng(0).random(len(rows)) < chance]
