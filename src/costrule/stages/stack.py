"""Stage stack: the Super Learner's weights and risks, and the combined predictions."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from costrule.artifacts.table import Columns, Table
from costrule.base.arrays import Integers
from costrule.base.parallel import in_threads
from costrule.config.methods import METHODS
from costrule.fitting.adjustments import adjusted
from costrule.fitting.doses import with_dose_weights
from costrule.fitting.limits import bounds_of, limits_of
from costrule.fitting.super_learner import SuperLearner
from costrule.fitting.targets import Target, sites_of, targets_of
from costrule.fitting.waves import with_cost_pooling, with_learned_chances, with_pooling
from costrule.learners import models
from costrule.learners.models import Model
from costrule.scores.study import Bounds
from costrule.views import notes
from costrule.views.covariates import features_of
from costrule.views.doses import off_the_grid
from costrule.views.folds import in_order
from costrule.views.studies import effect_columns, means_in, sample_of

_Libraries = dict[str, dict[tuple[int, int], dict[str, Model]]]
"""By target, by the split and the fold left out, and by learner. The whole sample's fold is −1."""


def stack(
    arms: Table,
    measures: Table,
    covariates: Table[notes.Covariates],
    fitted: Sequence[Table],
    fits: Sequence[Table],
    *,
    method: str,
    minimize: bool,
    cost_bounds: Bounds | None,
    outcome_bounds: Bounds | None,
    threads: int,
) -> dict[str, Table[Any]]:
    """`predictions` are what the estimator uses: out of fold, or for `paper` from the full sample.

    `held_out` has the out-of-fold effects for either method, and `models` the stacked models.
    """
    sample, targets = sample_of(arms, measures), targets_of(arms, measures)
    sites = sites_of(arms, covariates, method)
    if minimize and outcome_bounds:
        outcome_bounds = (-outcome_bounds[1], -outcome_bounds[0])
    bounds = {
        role: bounds_of(role, declared, sample, measures, bool(sites))
        for role, declared in (("cost", cost_bounds), ("outcome", outcome_bounds))
    }
    libraries, splits = _libraries(fits), in_order(fitted[:-1])

    def fit(target: Target) -> SuperLearner:
        limits, own = limits_of(target, sample, bounds.get(target.name)), libraries[target.name]
        return SuperLearner.fit(target, limits, list(own.values()), splits, sample, sites)

    stacks = in_threads(fit, targets, threads)
    of_one_wave = [each for each in stacks if each.target.chance_of is not None]
    of_all_waves = [each for each in stacks if each.target.chance_of is None]
    given = {n: v for n, v in measures.columns.items() if n not in ("weight", "cost", "outcome")}
    if not METHODS[method].bars_arms:
        given = {name: own for name, own in given.items() if not name.startswith("possible")}
    held_out = [
        {name: values for each in stacks for name, values in each.predictions(split).items()}
        | given
        for split in splits
    ]
    if not METHODS[method].predicts_out_of_fold:
        wanted = {
            column: (model, arm)
            for each in stacks
            for model in [each.model(libraries[each.target.name][0, -1])]
            for column, arm in each.target.columns.items()
        }
        values = models.predict_many(list(wanted.values()), features_of(covariates), None, threads)
        used = [{**dict(zip(wanted, values, strict=True)), **given}] * len(splits)
    else:
        used = [adjusted(columns, of_all_waves, sample, sites) for columns in held_out]

    clip = [list(each.limits) for each in stacks if not each.target.by_arm] or None
    if of_one_wave:
        used = [with_learned_chances(columns, of_one_wave, sample, sites) for columns in used]
        lows, highs = zip(*(each.limits for each in of_one_wave), strict=True)
        clip = [[max(lows), min(highs)]] * sample.arms
    if "wave" in arms:
        people, fold = features_of(covariates), _first_folds(fitted[:-1], len(arms))
        if "wave" not in measures:  # A resource's study comes with the outcome's pooling.
            used = with_pooling(used, sample, arms["wave"], measures["outcome"], people, fold)
        used = with_cost_pooling(used, sample, arms["wave"], measures["cost"], people, fold)
    if (dosing := off_the_grid(arms)) and "dose_weight_control" not in measures:
        used = [with_dose_weights(columns, dosing, sample) for columns in used]
    kept = [
        {"split": split, "fold": fold, "target": each.target.name, "model": each.model(library)}
        for each in stacks
        if each.target.name in bounds
        for (split, fold), library in libraries[each.target.name].items()
    ]
    return {
        "predictions": Table.of_splits(used).noting(
            notes.Predictions(bounds=bounds, propensity_limits=clip)
        ),
        "held_out": Table.of_splits([_effects(columns, sample.arms) for columns in held_out]),
        "weights": Table.of_records([record for each in stacks for record in each.records()]),
        "models": Table.of_records(kept),
    }


def _first_folds(fitted: Sequence[Table], rows: int) -> Integers:
    fold = np.zeros(rows, int)
    for index, table in enumerate(fitted):
        fold[table.splits()[0]["row"]] = index
    return fold


def _libraries(fits: Sequence[Table]) -> _Libraries:
    libraries: _Libraries = defaultdict(lambda: defaultdict(dict))
    for fold, table in zip([*range(len(fits) - 1), -1], fits, strict=True):
        for row in table.records():
            libraries[row["target"]][row["split"], fold][row["learner"]] = row["model"]
    return libraries


def _effects(columns: Columns, arms: int) -> Columns:
    effects: Columns = {}
    for role in ("cost", "outcome"):
        means = means_in(columns, role, arms)
        effects.update(effect_columns(role, means[1:] - means[0]))
    return effects
