"""Each wave's chances, and the weights by which the waves are pooled (see `scores/waves.py`)."""

from collections.abc import Sequence

import numpy as np

from costrule.artifacts.table import Columns
from costrule.base.arrays import Flags, Floats, Integers, mean_of
from costrule.fitting import tuning
from costrule.fitting.super_learner import SuperLearner
from costrule.fitting.targets import Target, varies_by_arm
from costrule.learners import models
from costrule.learners.catalogue import resolve_library
from costrule.learners.features import Features
from costrule.learners.library import Regressand, fit_library
from costrule.learners.sites import Sites, level_codes, with_odds
from costrule.learners.stacking import tempered
from costrule.scores.study import Response, Sample, at_arm
from costrule.scores.waves import Comparison, Pooling, pair_precision
from costrule.views.given import propensity_columns
from costrule.views.studies import chances_in, effect_columns, mean_columns, means_in

_NEWTON_STEPS = 50


def with_learned_chances(
    columns: Columns, stacks: Sequence[SuperLearner], sample: Sample, sites: Sites | None
) -> Columns:
    """Fill in the chances that no design gave, from the `stacks` of single waves."""
    chances = means_in(columns, "design", sample.arms)
    is_learned = np.isnan(chances)
    for each in stacks:
        target, rows = each.target, np.flatnonzero(~np.isnan(each.target.values))
        own, happened = columns[target.name][rows], target.values[rows]
        if sites:
            own = np.clip(with_odds(own, sites.take(rows).odds_ratios(happened, own)), *each.limits)
        own = tempered(own, happened, sample.weight[rows])
        chances[target.chance_of, rows] = own * is_learned[target.chance_of, rows]
    # Of a wave's two arms only the second is modelled, and the first has what remains.
    remains = np.maximum(1 - np.nansum(chances, axis=0), tuning.LEAST_USUAL_CHANCE)
    chances = np.where(np.isnan(chances), remains, chances)
    learned = {"wave_learned": is_learned.any(axis=0)}
    return columns | propensity_columns(chances / chances.sum(axis=0)) | learned


def evened_out(target: Target, sample: Sample) -> tuple[Floats, Floats]:
    """Return the values that the learners fit, and their weights, with the waves made alike.

    Every wave is moved to the mean of all. A fold's model would otherwise have the level of the mix
    of waves that it was trained on, which a wave's intercept cannot take out, since all folds share
    it. And a wave weighs by 1 over its variance, so that a noisy one does not spoil the fit.
    """
    values, weight = target.values, sample.weight
    if sample.waves is None or target.is_chance or not varies_by_arm(sample, values).all():
        return values, weight
    wave, is_known = sample.waves.wave, ~np.isnan(values)
    counts, prior = np.bincount(wave, is_known), tuning.DRAWS_FOR_A_WAVES_NOISE
    centred = values - (np.bincount(wave, np.nan_to_num(values)) / counts.clip(1))[wave]
    if not (variance := np.nanmean(centred**2)):
        return centred + np.nanmean(values), weight
    noise = (np.bincount(wave, np.nan_to_num(centred) ** 2) / variance + prior) / (counts + prior)
    return centred + np.nanmean(values), weight / noise[wave]


def with_pooling(
    splits: Sequence[Columns],
    sample: Sample,
    wave: Integers,
    outcome: Floats,
    features: Features,
    fold: Integers,
) -> list[Columns]:
    """Add to each split's predictions the columns of its `Pooling`.

    The means over the waves are fitted once, out of the first split's folds. Only each wave's
    noise depends on the outcomes, and it is out of those folds too.
    """
    chances = mean_of([chances_in(split, sample.arms) for split in splits])
    treated = np.array([_out_of_fold(chance, features, sample, fold) for chance in chances[1:]])
    usual_chances = np.vstack([1 - treated.sum(axis=0), treated]).clip(tuning.LEAST_USUAL_CHANCE)
    relative, noise, is_supported = _relative_precisions(
        "outcome", outcome, splits, sample, wave, features, fold
    )
    shared = mean_columns("wave_chance", usual_chances / usual_chances.sum(axis=0))
    shared |= effect_columns("wave_supported", is_supported.astype(float)) | {"wave": wave}
    shared["wave_noise"] = noise
    return [
        split | shared | effect_columns("wave_precision", precision)
        for split, precision in zip(splits, relative, strict=True)
    ]


def with_cost_pooling(
    splits: Sequence[Columns],
    sample: Sample,
    wave: Integers,
    cost: Floats,
    features: Features,
    fold: Integers,
) -> list[Columns]:
    """Add the r of a random cost or resource, whose noise need not follow the outcome's."""
    if not varies_by_arm(sample, cost).any():
        return list(splits)
    relative, noise, _ = _relative_precisions("cost", cost, splits, sample, wave, features, fold)
    return [
        split | effect_columns("cost_precision", precision) | {"cost_noise": noise}
        for split, precision in zip(splits, relative, strict=True)
    ]


def _relative_precisions(
    role: str,
    values: Floats,
    splits: Sequence[Columns],
    sample: Sample,
    wave: Integers,
    features: Features,
    fold: Integers,
) -> tuple[list[Floats], Floats, Flags]:
    """Return one measure's r in each split, its noise, and where E[p | W] can be relied on."""
    noise = mean_of([_noise(role, values, split, sample, wave, fold) for split in splits])
    precisions = [pair_precision(chances_in(split, sample.arms)) / noise for split in splits]
    usual = np.array([_out_of_fold(row, features, sample, fold) for row in mean_of(precisions)])
    least = tuning.LEAST_USUAL_PRECISION * sample.means(mean_of(precisions))[:, None]
    is_supported, by_split = usual >= least, []
    for split, precision in zip(splits, precisions, strict=True):
        relative, means = precision / np.maximum(usual, least), means_in(split, role, sample.arms)
        for of_arm, effect, rows in zip(relative, means[1:] - means[0], is_supported, strict=True):
            if of_arm[rows].any():
                terms = _terms_to_balance(features, effect)[:, rows]
                of_arm[rows] = balanced(of_arm[rows], terms, sample.weight[rows])
        by_split.append(relative)
    return by_split, noise, is_supported


def _noise(
    role: str, values: Floats, columns: Columns, sample: Sample, wave: Integers, fold: Integers
) -> Floats:
    """Return for each row its wave's variance per unit of precision, relative to that of all waves.

    It is σ² for independent rows of equal weight, and grows with clusters, weights and gaps. It
    comes from the other folds, or a wave that missed the rare large values would weigh more.
    """
    untreated = chances_in(columns, sample.arms)[0]
    residual = np.nan_to_num(values - at_arm(means_in(columns, role, sample.arms), sample.arm))
    if f"{role}_seen_control" in columns:
        residual /= at_arm(means_in(columns, f"{role}_seen", sample.arms), sample.arm)
    errors = sample.weight * (untreated - (sample.arm == 0)) * residual
    precision, waves = sample.weight * untreated * (1 - untreated), int(wave.max()) + 1
    unit = np.arange(len(wave)) if sample.cluster is None else sample.cluster.astype(np.int64)
    cell = level_codes(unit * waves + wave)
    cell_sizes = np.bincount(cell)[cell]
    squares = np.bincount(cell, errors)[cell] ** 2 / cell_sizes  # A cell's rows share its square.
    noise, prior = np.ones(len(wave)), tuning.DRAWS_FOR_A_WAVES_NOISE
    for left_out in range(int(fold.max()) + 1):
        is_held_out = fold == left_out
        variance, information, draws = (
            np.bincount(wave, np.where(is_held_out, 0, by_row), waves)
            for by_row in (squares, precision, precision / cell_sizes)
        )
        if variance.any():
            measured = variance / np.maximum(information, 1e-300)
            measured /= variance.sum() / information.sum()
            noise[is_held_out] = ((draws * measured + prior) / (draws + prior))[wave[is_held_out]]
    return noise


def _by_trees(sample: Sample, wanted: Regressand, training: Integers, rows: Integers) -> Floats:
    """Predict for `rows` by boosted trees, which can follow the cut of an earlier rule.

    Whole clusters decide when to stop, or the trees would learn each cluster's wave by heart.
    """
    stopping = np.random.default_rng(0).random(sample.units) < 1 / tuning.STOPPING_ONE_IN
    stopping = stopping if sample.cluster is None else stopping[sample.cluster]
    (model,) = fit_library(resolve_library(["lightgbm"]), wanted, training, stopping, 0).values()
    if model["kind"] == "skipped":
        model = models.constant(
            np.average(wanted.values[training], weights=wanted.weight[training])
        )
    return models.predict(model, wanted.features.take(rows))


def _out_of_fold(values: Floats, features: Features, sample: Sample, fold: Integers) -> Floats:
    wanted, fitted = Regressand(features, None, values, sample.weight), np.empty(len(values))
    for left_out in range(int(fold.max()) + 1):
        training, rows = np.flatnonzero(fold != left_out), np.flatnonzero(fold == left_out)
        fitted[rows] = _by_trees(sample, wanted, training, rows)
    return fitted


def _terms_to_balance(features: Features, effect: Floats) -> Floats:
    """Return a constant, the modelled effect and, unless they are too many, the covariates."""
    varies = effect.std() > 1e-9 * np.abs(effect).max()
    terms = [np.ones(len(effect)), *([(effect - effect.mean()) / effect.std()] if varies else [])]
    most = min(tuning.MOST_BALANCED_COLUMNS, len(effect) / tuning.ROWS_PER_BALANCED_COLUMN)
    return np.vstack([*terms, features.basis] if len(features.basis) <= most else terms)


def balanced(relative: Floats, terms: Floats, weight: Floats) -> Floats:
    """Tilt r by exp(β′f), so that Σ (r − 1) f is 0 for each term f. The first is the constant.

    An error of Δ that is linear in the terms then cancels, however poor the model of E[p | W] is.
    β minimises the convex Σ (r exp(β′f) − β′f), with a small ridge on all but the constant.
    """
    penalty = np.append(0, np.full(len(terms) - 1, tuning.BALANCE_PENALTY))
    slopes, tilted = np.zeros(len(terms)), relative
    for _ in range(_NEWTON_STEPS):
        gradient = terms @ (weight * (tilted - 1)) + penalty * slopes
        step = np.linalg.solve((terms * (weight * tilted)) @ terms.T + np.diag(penalty), gradient)
        size = float(np.abs(step @ terms).max())
        slopes -= step / max(size, 1.0)
        tilted = relative * np.exp(slopes @ terms)
        if size < 1e-10:
            break
    return tilted


def comparisons_of(sample: Sample, pooling: Pooling, features: Features) -> list[Comparison]:
    """Compare the earlier half of the waves with the later, and so on within each half.

    Together these find any difference between waves, and each round of halving fits a row once.
    The fits do not learn from anybody's outcome, so they need not be out of fold.
    """
    comparisons, spans = [], [(0, int(pooling.wave.max()) + 1)]
    while spans:
        start, end = spans.pop()
        middle = (start + end) // 2
        spans += [(low, high) for low, high in ((start, middle), (middle, end)) if high - low > 1]
        rows = np.flatnonzero((pooling.wave >= start) & (pooling.wave < end))
        is_earlier = (pooling.wave < middle).astype(float)
        side = np.zeros((len(pooling.relative_precision), len(rows)))
        for treatment, relative in enumerate(pooling.relative_precision):
            if len(informed := rows[relative[rows] > 0]):
                wanted = Regressand(features, None, is_earlier, sample.weight * relative)
                side[treatment] = is_earlier[rows] - _by_trees(sample, wanted, informed, rows)
        comparisons.append(Comparison(rows, side))
    return comparisons


def common_effect(sample: Sample, response: Response, features: Features) -> Floats:
    """Return the modelled effect as a function of the covariates alone.

    Where some arm's value never varies, as when controls cost nothing, a wave's level moves only
    the other arms. It is then part of Δ, and would hide a change, so the effect is fitted anew.
    """
    if varies_by_arm(sample, response.value).all():
        return response.effect
    assert response.pooling is not None
    rows, fitted = np.arange(len(sample.weight)), []
    scores_alone = response.effect + response.own_contrasts * response.residual
    for scores, relative in zip(scores_alone, response.pooling.relative_precision, strict=True):
        wanted = Regressand(features, None, scores, sample.weight * relative)
        fitted.append(_by_trees(sample, wanted, rows[relative > 0], rows))
    return np.array(fitted)
