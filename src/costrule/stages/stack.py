"""Stage stack: the Super Learner's weights and risks, and the combined predictions."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from costrule.artifacts.table import Columns, Table
from costrule.base.arrays import Floats
from costrule.base.parallel import in_threads
from costrule.estimator.data import Bounds, Sample
from costrule.learners import models
from costrule.learners.models import Model
from costrule.learners.stacking import error_products, stack_weights
from costrule.views.studies import ARMS, arm_means, default_bounds, features_of, sample_of
from costrule.views.targets import Target, targets_of

_LEAST_CHANCE_SEEN = 0.02


def stack(
    arms: Table,
    measures: Table,
    covariates: Table,
    nuisances: Sequence[Table],
    *,
    method: str,
    minimize: bool,
    cost_bounds: Bounds | None,
    outcome_bounds: Bounds | None,
    threads: int,
) -> dict[str, Table]:
    """`predictions` are what the estimator uses: out of fold, or for `paper` from the full sample.

    `held_out` has the out-of-fold effects for either method, and the stacked models in its notes.
    """
    *by_fold, full = nuisances
    sample, targets = sample_of(arms, measures), targets_of(arms, measures)
    if minimize and outcome_bounds:
        outcome_bounds = (-outcome_bounds[1], -outcome_bounds[0])
    bounds = {
        "cost": _bounds(measures, "cost", cost_bounds),
        "outcome": _bounds(measures, "outcome", outcome_bounds),
    }
    least = _least_propensity(sample)
    limits = {
        **{role: given or (-math.inf, math.inf) for role, given in bounds.items()},
        **{f"{role}_seen": (_LEAST_CHANCE_SEEN, 1.0) for role in bounds},
        "propensity": (least[0], 1 - least[1]),
    }

    folds = [table.splits() for table in by_fold]
    splits = [_assembled(blocks, threads) for blocks in zip(*folds, strict=True)]

    def weigh(target: Target) -> tuple[dict[str, float], Floats]:
        names = list(full.notes["models"][0][target.name])
        products = np.mean([_products(sample, target, split, names) for split in splits], axis=0)
        return dict(zip(names, stack_weights(products).tolist(), strict=True)), products

    weights, records = {}, []
    for target, (own, products) in zip(targets, in_threads(weigh, targets, threads), strict=True):
        weights[target.name] = own
        records += _records(target, full.notes["learners"], own, products)

    def stacked(fitted: Mapping[str, Mapping[str, Model]]) -> dict[str, Model]:
        return {name: _stacked(fitted[name], weights[name], limits[name]) for name in weights}

    given = {
        name: values
        for name, values in measures.columns.items()
        if name == "propensity" or name.endswith(ARMS)
    }
    held_out = [{**_combined(split, targets, weights, limits), **given} for split in splits]
    full_models, used = stacked(full.notes["models"][0]), held_out
    if method == "paper":
        wanted = {c: (full_models[t.name], arm) for t in targets for c, arm in t.columns.items()}
        values = models.predict_many(
            list(wanted.values()), features_of(covariates), threads=threads
        )
        used = [{**dict(zip(wanted, values, strict=True)), **given}] * len(splits)

    effects = [{role: arm_means(split, role).effect for role in bounds} for split in held_out]
    fold_models = [
        [stacked(t.notes["models"][split]) for t in by_fold] for split in range(len(splits))
    ]
    clip = None if "propensity" in measures else list(limits["propensity"])
    return {
        "stack/predictions": Table.of_splits(used, bounds=bounds, propensity_limits=clip),
        "stack/held_out": Table.of_splits(
            effects, full_models=full_models, fold_models=fold_models
        ),
        "stack/weights": Table.of_records(records),
    }


def _bounds(measures: Table, role: str, declared: Bounds | None) -> Bounds | None:
    if declared:
        return None if math.isinf(declared[0]) else (declared[0], declared[1])
    return default_bounds(measures[role])


def _least_propensity(sample: Sample) -> tuple[float, float]:
    """The least chance of treatment and of control: 4 / (√n log n), and less for a rare arm.

    The bound falls as n grows, so that its bias does too.
    """
    rows = len(sample.weight)
    bound, share = 4 / (math.sqrt(rows) * math.log(rows)), sample.mean(sample.treated.astype(float))
    return min(bound, share / 5), min(bound, (1 - share) / 5)


def _assembled(folds: Sequence[Columns], threads: int) -> Columns:
    """The folds' predictions, back in the people's order."""
    rows = np.concatenate([fold["row"] for fold in folds])
    places = np.empty(len(rows), dtype=np.intp)
    places[rows] = np.arange(len(rows))

    def column(name: str) -> Floats:
        return np.concatenate([fold[name] for fold in folds]).take(places)

    names = [name for name in folds[0] if name not in ("split", "row")]
    return dict(zip(names, in_threads(column, names, threads), strict=True))


def _products(sample: Sample, target: Target, split: Columns, learners: Sequence[str]) -> Floats:
    def at_own_arm(learner: str) -> Floats:
        columns = [split[f"{column}.{learner}"] for column in target.columns]
        return np.where(sample.treated, columns[-1], columns[0])

    predictions = np.array([at_own_arm(learner) for learner in learners])
    return error_products(predictions, target.values, sample.weight)


def _records(
    target: Target, learners: Sequence[str], weights: Mapping[str, float], products: Floats
) -> list[dict[str, Any]]:
    risks = dict(zip(weights, np.diag(products).tolist(), strict=True))
    return [
        {
            "target": target.name,
            "learner": learner,
            "weight": weights.get(learner, 0.0),
            "risk": risks.get(learner, math.nan),
            "skipped": learner not in weights,
        }
        for learner in learners
    ]


def _stacked(library: Mapping[str, Model], weights: Mapping[str, float], limits: Bounds) -> Model:
    model = models.weighted_sum((weight, library[name]) for name, weight in weights.items())
    return model if math.isinf(limits[0]) else models.clipped(model, *limits)


def _combined(
    split: Columns,
    targets: Sequence[Target],
    weights: Mapping[str, Mapping[str, float]],
    limits: Mapping[str, Bounds],
) -> Columns:
    return {
        column: np.clip(
            sum(
                weight * split[f"{column}.{name}"] for name, weight in weights[target.name].items()
            ),
            *limits[target.name],
        )
        for target in targets
        for column in target.columns
    }
