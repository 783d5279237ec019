"""Stage censoring: one fold's pseudo-values, from hazards that were fitted without it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from costrule.artifacts.table import Table
from costrule.fitting import tuning
from costrule.fitting.censoring import Censoring
from costrule.learners.catalogue import Learner
from costrule.scores.study import Sample
from costrule.views import notes
from costrule.views.covariates import features_of
from costrule.views.follow_up import follow_up_of, up_to_the_horizon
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
    # The outcome among the measures may have been negated, so that one counts.
    values = {**up_to_the_horizon(follow_up, False), **measures.columns, **follow_up.columns}
    columns = {**{name: values[name][rows] for name in kinds}, "followed": np.ones(len(rows))}
    whole, wave = sample_of(arms, measures), arms.columns.get("wave", np.zeros(len(arms), int))
    trees, seed = any(each["kind"] == "lightgbm" for each in learners), folds.notes["learner_seed"]
    for code in np.unique(wave[rows]):  # Each wave was followed in its own way.
        if not (seen.censored[wave == code].any() and kinds):
            continue
        sample, places = _with_its_own_arms(whole, wave == code), wave[rows] == code
        own = training[wave[training] == code]
        most = max(tuning.ROWS_FOR_THE_HAZARDS, len(own) // tuning.SHARE_FOR_THE_HAZARDS)
        own, people = _thinned(own, sample.arm[own], most), features_of(covariates)
        fits = Censoring(sample, people, seen, own, rows[places], split["stopping"], trees, seed)
        for name, found in fits.pseudo_values(values, kinds).items():
            columns.setdefault(name, np.full(len(rows), np.nan))[places] = found
    return {"values": Table.of_splits([{"row": rows.astype(np.int32), **columns}])}


def _with_its_own_arms(sample: Sample, in_wave: np.ndarray) -> Sample:
    """Number from 0 the arms that a wave has. The other waves' rows are not to be used."""
    present = np.unique(sample.arm[in_wave])
    arm = np.where(in_wave, np.searchsorted(present, sample.arm), 0)
    return replace(sample, arm=arm.astype(sample.arm.dtype))


def _thinned(rows: np.ndarray, arm: np.ndarray, most: int) -> np.ndarray:
    """A random part of each arm that has more than its share of so many."""
    chance = most / (arm.max() + 1) / np.bincount(arm)[arm]
    return rows if len(rows) <= most else rows[np.random.default_rng(0).random(len(rows)) < chance]
