"""Stage stack: the Super Learner's weights and risks, and the combined predictions."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from costrule.artifacts.table import Columns, Table
from costrule.base.arrays import Floats
from costrule.base.errors import InputError
from costrule.base.parallel import in_threads
from costrule.estimator.data import Bounds, Sample, at_arm
from costrule.learners import models
from costrule.learners.models import Model
from costrule.learners.sites import Sites, with_odds
from costrule.learners.stacking import error_products, stack_weights, tempered
from costrule.views.folds import in_order
from costrule.views.studies import default_bounds, effect_columns, mean_names, means_in, sample_of
from costrule.views.targets import Target, features_of, sites_of, targets_of

_LEAST_CHANCE_SEEN = 0.02
_ANY = (-math.inf, math.inf)


def stack(
    arms: Table,
    measures: Table,
    covariates: Table,
    fitted: Sequence[Table],
    fits: Sequence[Table],
    *,
    method: str,
    minimize: bool,
    cost_bounds: Bounds | None,
    outcome_bounds: Bounds | None,
    threads: int,
) -> dict[str, Table]:
    """`predictions` are what the estimator uses: out of fold, or for `paper` from the full sample.

    `held_out` has the out-of-fold effects for either method, and `models` the stacked models.
    """
    sample, targets = sample_of(arms, measures), targets_of(arms, measures)
    sites = sites_of(arms, covariates, method)
    if minimize and outcome_bounds:
        outcome_bounds = (-outcome_bounds[1], -outcome_bounds[0])
    bounds: dict[str, Bounds | None] = {}
    for role, declared in (("cost", cost_bounds), ("outcome", outcome_bounds)):
        bounds[role] = default_bounds(measures[role]) if declared is None else declared
        # Holding a site's intercept between bounds would shrink it.
        unshrunk = (
            sites and f"{role}_control" not in measures and _varies(sample, measures[role]).all()
        )
        if unshrunk or (declared and math.isinf(declared[0])):
            bounds[role] = None
    limits = {target.name: _limits(target, sample, bounds) for target in targets}

    libraries, skipped = _libraries(fits)
    splits = in_order(fitted[:-1])

    def weigh(target: Target) -> tuple[dict[str, float], list[dict[str, Any]]]:
        reasons, every = skipped[target.name], list(libraries[0, None][target.name])
        if not (names := [name for name in every if name not in reasons]):
            why = "; ".join(f"{name}, as {reason}" for name, reason in reasons.items())
            raise InputError(
                f"Every learner was skipped for the {target.name}: {why}.\n"
                "Add glm or lightgbm to learners."
            )
        products = np.mean([_products(sample, target, s, names, sites) for s in splits], axis=0)
        own = dict(zip(names, stack_weights(products).tolist(), strict=True))
        risks = dict(zip(names, np.diag(products).tolist(), strict=True))
        return own, [
            {
                "target": target.name,
                "learner": name,
                "weight": own.get(name, 0.0),
                "risk": risks.get(name, math.nan),
                "skipped": name in reasons,
                "reason": reasons.get(name, ""),
            }
            for name in every
        ]

    weighed = in_threads(weigh, targets, threads)
    weights = {target.name: own for target, (own, _) in zip(targets, weighed, strict=True)}
    stacked = {
        fit: {name: _stacked(library[name], weights[name], limits[name]) for name in weights}
        for fit, library in libraries.items()
    }
    given = {n: v for n, v in measures.columns.items() if n not in ("weight", "cost", "outcome")}
    used = [{**_combined(split, targets, weights, limits), **given} for split in splits]
    effects: list[Columns] = [{} for _ in used]
    for columns, own in zip(used, effects, strict=True):
        for role in bounds:
            means = means_in(columns, role, sample.arms)
            own.update(effect_columns(role, means[1:] - means[0]))
        _finish(columns, sample, targets, limits, sites)
    if method == "paper" and targets:
        wanted = {
            c: (stacked[0, None][t.name], arm) for t in targets for c, arm in t.columns.items()
        }
        values = models.predict_many(
            list(wanted.values()), features_of(covariates), threads=threads
        )
        used = [{**dict(zip(wanted, values, strict=True)), **given}] * len(splits)

    clip = [list(limits[name]) for name in limits if name.startswith("propensity")] or None
    kept = [
        {"split": split, "fold": -1 if fold is None else fold, "target": name, "model": model}
        for (split, fold), own in stacked.items()
        for name, model in own.items()
        if name in bounds
    ]
    return {
        "predictions": Table.of_splits(used, bounds=bounds, propensity_limits=clip),
        "held_out": Table.of_splits(effects),
        "weights": Table.of_records([record for _, records in weighed for record in records]),
        "models": Table.of_records(kept),
    }


def _libraries(fits: Sequence[Table]) -> tuple[dict[Any, Any], dict[str, dict[str, str]]]:
    """The models by (split, fold left out), target and learner; and why any learner was skipped."""
    libraries: dict[Any, Any] = defaultdict(lambda: defaultdict(dict))
    skipped: dict[str, dict[str, str]] = defaultdict(dict)
    for fold, table in zip([*range(len(fits) - 1), None], fits, strict=True):
        for row in table.records():
            libraries[row["split"], fold][row["target"]][row["learner"]] = row["model"]
            if row["model"]["kind"] == "skipped":
                skipped[row["target"]][row["learner"]] = row["model"]["reason"]
    return libraries, skipped


def _limits(target: Target, sample: Sample, bounds: Mapping[str, Bounds | None]) -> Bounds:
    """An arm's chance is at least 4 / (√n log n), or less for a rare arm.

    That bound falls as n grows, so that its bias does too.
    """
    if target.by_arm:
        return (_LEAST_CHANCE_SEEN, 1.0) if target.is_chance else bounds[target.name] or _ANY
    rows, share = len(sample.weight), sample.mean(target.values)
    bound = 4 / (math.sqrt(rows) * math.log(rows))
    return min(bound, share / 5), 1 - min(bound, (1 - share) / 5)


def _own(sample: Sample, target: Target, columns: Columns, suffix: str = "") -> Floats:
    """The prediction at each person's own arm."""
    values = [columns[name + suffix] for name in target.columns]
    return at_arm(np.array(values), sample.arm) if target.by_arm else values[0]


def _products(
    sample: Sample, target: Target, split: Columns, learners: Sequence[str], sites: Sites | None
) -> Floats:
    predictions = np.array([_own(sample, target, split, f".{name}") for name in learners])
    if sites and not target.is_chance and _varies(sample, target.values).all():
        predictions += [sites.intercepts(target.values - each) for each in predictions]
    return error_products(predictions, target.values, sample.weight)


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


def _varies(sample: Sample, values: Floats) -> np.ndarray:
    """In each arm."""
    by_arm = (values[(sample.arm == arm) & ~np.isnan(values)] for arm in range(sample.arms))
    return np.array([np.ptp(own) > 0 for own in by_arm])


def _finish(
    columns: Columns,
    sample: Sample,
    targets: Sequence[Target],
    limits: Mapping[str, Bounds],
    sites: Sites | None,
) -> None:
    """Add each site's own level, and make the arms' chances add up to 1."""
    for target in sorted(targets, key=lambda each: not each.is_chance) if sites else ():
        assert sites is not None
        own, names = _own(sample, target, columns), list(target.columns)
        if target.is_chance:
            ratio = sites.odds_ratios(target.values, own)
            moved = [with_odds(columns[name], ratio) for name in names]
        elif (varies := _varies(sample, target.values)).all():
            shift = sites.intercepts(target.values - own)
            moved = [columns[name] + shift for name in names]
            # Somebody alone in a site tells nothing of the effect, so the others stand for them.
            known = ~np.isnan(target.values)
            if alone := float(np.average(sites.alone(known), weights=sample.weight * known)):
                for name in mean_names(f"{target.name}_seen", sample.arms):
                    columns[name] = columns.get(name, np.ones(len(known))) * (1 - alone)
        else:  # The intercept is part of an effect here, and unshrunk it would be mostly noise.
            shift = sites.shrunk_intercepts(
                np.where(varies[sample.arm], target.values - own, np.nan)
            )
            moved = [
                columns[name] + shift * moves for name, moves in zip(names, varies, strict=True)
            ]
        columns.update(zip(names, np.clip(moved, *limits[target.name]), strict=True))
    for target in targets:
        if not target.by_arm:
            columns[target.name] = tempered(columns[target.name], target.values, sample.weight)
    chances = [target.name for target in targets if target.name.startswith("propensity_")]
    total = sum(columns[name] for name in chances)
    columns.update({name: np.clip(columns[name] / total, *limits[name]) for name in chances})
