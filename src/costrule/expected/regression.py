"""Regress one measure's scores on the signals that people had out of fold.

The data enter through the moments b = Pn[x Γ] and A = Pn[x x′]. For the true coefficients, b − Aβ
has mean 0 and a sandwich covariance, which holds whatever the noise's shape, weights or clusters.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from costrule.allocate.priority import knots_of
from costrule.base.arrays import Flags, Floats, expit
from costrule.expected import tuning
from costrule.expected.model import (
    Regression,
    are_few_enough_to_keep,
    feature_blocks,
    relative_to_first_available_arm,
)
from costrule.expected.posterior import Group, Prior, log_evidence, posterior, posterior_draws
from costrule.expected.terms import Signals, Term
from costrule.inference.errors.draws import covariance_of
from costrule.scores.scores import Measure
from costrule.scores.study import Sample

_Blocks = Iterable[tuple[slice, Floats]]


@dataclass(frozen=True)
class Belief:
    """A term, with what is believed of its coefficients before the data are seen."""

    term: Term
    prior: Prior | None
    """None leaves them as they are measured."""
    is_the_models: bool = False
    """Whether its signal is the models' own value, which explains the most."""
    is_centred: bool = True
    """Whether it speaks only of the differences between people, and leaves the mean to others."""


@dataclass(frozen=True)
class Evidence:
    """What the study shows of one measure."""

    sample: Sample
    measure: Measure
    held_out: Sequence[Signals]
    """For each random split, at the level of the deployed signals."""
    deployed: Signals
    possible: Flags | None
    """By arm, the control first: who had a chance of it."""

    @property
    def shape(self) -> tuple[int, int]:
        arms, people = self.measure.effects.shape
        return arms, people


def fit_regression(
    evidence: Evidence,
    beliefs: Sequence[Belief],
    least: list[float | None],
    chance_of_no_effect: float = 0.0,
) -> Regression:
    """`chance_of_no_effect` is how likely it is beforehand that all coefficients are 0 at once."""
    terms, arms = [belief.term for belief in beliefs], evidence.shape[0]
    ends = np.cumsum([0, *(term.size(arms) for term in terms)]).tolist()
    products, moments, noise = _moments(evidence, beliefs)
    size = (
        evidence.measure.spread
        + float(np.abs(evidence.sample.means(evidence.measure.effects)).max())
        or 1.0
    )
    precision, score = _likelihood(products, moments, noise, size)
    flat = Prior.of((1, 0, tuning.FLAT_PRIOR_SPREAD * size))
    groups = [Group(slice(*ends[at : at + 2]), b.prior or flat) for at, b in enumerate(beliefs)]
    mean, covariance = posterior(precision, score, groups)

    is_flat = np.repeat([belief.prior is None for belief in beliefs], np.diff(ends))
    plain = products[is_flat], moments[is_flat], noise.covariance[np.ix_(is_flat, is_flat)]
    mean, covariance = _held_to_the_plain_means(mean, covariance, *plain)

    if chance_of_no_effect:
        some_size = Prior.of_unknown_size(size, 1.0)  # A flat prior has no Bayes factor.
        groups = [replace(g, prior=some_size) if g.prior is flat else g for g in groups]
        has_effects = _chance_of_effects(precision, score, groups, chance_of_no_effect)
        # An effect may be real and too small to show, so the errors grow by what is taken off.
        covariance = covariance + (1 - has_effects) * np.outer(mean, mean)
        mean = has_effects * mean

    centres, blocks = _centred(beliefs, evidence.deployed, evidence)
    return Regression(
        terms=terms,
        centres=centres.tolist(),
        coefficients=mean.tolist(),
        covariance=covariance.tolist(),
        products=_deployed_products(blocks, len(centres), evidence).tolist(),
        least=least,
    )


def _held_to_the_plain_means(
    mean: Floats, covariance: Floats, products: Floats, moments: Floats, noise: Floats
) -> tuple[Floats, Floats]:
    """Move a posterior until it fits these moments exactly, and is no surer of them than they are.

    They are those of the features with no prior. Weighting all moments by their precision would
    otherwise pull the mean of a skewed measure down.
    """
    along = covariance @ products.T
    pull = along @ np.linalg.pinv(fitted := products @ along, 1e-12, hermitian=True)
    lacking, directions = np.linalg.eigh(noise - fitted)
    root = pull @ directions * np.sqrt(np.maximum(lacking, 0))
    return mean + pull @ (moments - products @ mean), covariance + root @ root.T


def draws_of_the_coefficients(evidence: Evidence, beliefs: Sequence[Belief]) -> Floats:
    """Draws from the posterior that `fit_regression` sums up. Every belief must have a prior."""
    ends = np.cumsum([0, *(belief.term.size(evidence.shape[0]) for belief in beliefs)]).tolist()
    groups = [Group(slice(*ends[at : at + 2]), b.prior) for at, b in enumerate(beliefs) if b.prior]
    assert len(groups) == len(beliefs)
    likelihood = _likelihood(*_moments(evidence, beliefs), evidence.measure.spread or 1.0)
    return posterior_draws(*likelihood, groups)


def _chance_of_effects(
    precision: Floats, score: Floats, groups: Sequence[Group], chance_of_none: float
) -> float:
    """The posterior chance that not all coefficients are 0. The first group is the mean effect.

    If there is an effect, it is as likely to be the same for all as to differ between people.
    """
    own = groups[0].coefficients
    same_for_all = log_evidence(precision[own, own], score[own], groups[:1])
    differs = log_evidence(precision, score, groups)
    log_odds = math.log((1 / chance_of_none - 1) / 2) + np.logaddexp(same_for_all, differs)
    return float(expit(np.array(log_odds)))


def _centred(
    beliefs: Sequence[Belief], signals: Signals, evidence: Evidence
) -> tuple[Floats, _Blocks]:
    """The features' means, and then the blocks of features less those, for one pass."""
    weight, shape = evidence.sample.weight / len(evidence.sample.weight), evidence.shape
    terms = [belief.term for belief in beliefs]
    sizes = [term.size(shape[0]) for term in terms]
    first: _Blocks = feature_blocks(terms, signals, shape)
    second: _Blocks = feature_blocks(terms, signals, shape)
    if are_few_enough_to_keep(sum(sizes), shape):
        first = second = list(first)
    means = sum(features @ weight[rows] for rows, features in first)
    centres = (
        means * np.repeat([bool(b.term.signals) and b.is_centred for b in beliefs], sizes)[:, None]
    )
    return centres, ((rows, np.subtract(x, centres[:, :, None], out=x)) for rows, x in second)


def _deployed_products(blocks: _Blocks, size: int, evidence: Evidence) -> Floats:
    root = np.sqrt(evidence.sample.weight / len(evidence.sample.weight))
    products = np.zeros((size, size))
    for rows, features in blocks:
        features *= root[rows]
        flat = features.reshape(len(features), -1)
        products += flat @ flat.T
    return products


def _moments(evidence: Evidence, beliefs: Sequence[Belief]) -> tuple[Floats, Floats, "_Noise"]:
    """A and b, averaged over the random splits, and the noise of b − Aβ.

    As for a measured gain, that is the mean of the splits' own noises, with the variance between
    splits added. The noise of their mean would leave out that the folds learn from one another.
    """
    sample, (arms, people), splits = evidence.sample, evidence.shape, len(evidence.held_out)
    sizes = [belief.term.size(arms) for belief in beliefs]
    products, moments = np.zeros((sum(sizes), sum(sizes))), np.zeros(sum(sizes))
    influence, loudness = np.empty((sum(sizes), people), np.float32), np.zeros(people)
    measure, within, by_split = evidence.measure, np.zeros(products.shape), []
    for signals in evidence.held_out:
        its_own = [replace(belief, term=_among_its_own(belief, signals)) for belief in beliefs]
        residual = _residual(sample, measure, beliefs, signals)
        loudness += np.abs(residual).sum(axis=0)
        for rows, features in _centred(its_own, signals, evidence)[1]:
            if evidence.possible is not None:
                features = relative_to_first_available_arm(features, evidence.possible[:, rows])
                features *= measure.informative[:, rows]
            influence[:, rows] = np.einsum("fap,ap->fp", features, residual[:, rows])
            weighted = (features * (sample.weight[rows] / people / splits)).reshape(
                len(features), -1
            )
            products += weighted @ features.reshape(len(features), -1).T
            moments += weighted @ measure.effects[:, rows].ravel()
        parts = [sample.contributions(row.astype(float)).astype(np.float32) for row in influence]
        within += covariance_of(parts) / splits
        by_split.append([sample.mean(row.astype(float)) for row in influence])
    deviations = by_split - np.mean(by_split, axis=0)
    between = deviations.T @ deviations / (splits * max(splits - 1, 1))
    squares = (sample.weight * loudness) ** 2
    if sample.cluster is not None:
        squares = np.bincount(sample.cluster, squares).astype(float)
    units = float(squares.sum() ** 2 / (np.sum(squares**2) or 1.0))
    return products, moments, _Noise(within + between, units)


def _among_its_own(belief: Belief, signals: Signals) -> Term:
    """Out of fold, a curve is in the rank among the held-out values, whose spread is their own."""
    term = belief.term
    if not term.knots:
        return term
    return term.model_copy(update={"knots": knots_of(signals[term.signals[0]].ravel())})


def _residual(
    sample: Sample, measure: Measure, beliefs: Sequence[Belief], signals: Signals
) -> Floats:
    """What a straight line in the models' values leaves of each treatment's scores.

    The other terms are left out, since a few people in the tail of a curve would fit themselves.
    """
    weight = sample.weight * measure.informative

    def centred(values: Floats) -> Floats:
        totals = np.maximum(weight.sum(axis=1, keepdims=True), 1e-300)
        return (
            values - np.sum(weight * values, axis=1, keepdims=True) / totals
        ) * measure.informative

    residual = centred(measure.effects)
    for belief in [belief for belief in beliefs if belief.is_the_models]:
        signal = belief.term.signal(signals)
        line, size = centred(signal), np.sum(weight * signal**2, axis=1)
        spread = np.sum(weight * line**2, axis=1)
        slope = np.sum(weight * line * residual, axis=1) / np.where(
            spread > 1e-20 * size, spread, np.inf
        )
        residual -= slope[:, None] * line
    return residual


@dataclass(frozen=True)
class _Noise:
    covariance: Floats
    units: float
    """How many units its estimate effectively rests on. A few large values make that few."""


def _likelihood(
    products: Floats, moments: Floats, noise: _Noise, size: float
) -> tuple[Floats, Floats]:
    """The precision and the score of β. Features that repeat others add nothing to either.

    A covariance of many moments from few units is too small in some direction. So it is moved
    towards the same variance in all directions, by as much as one unit for each moment would.
    """
    scales = np.sqrt(np.diag(products))
    scales = np.where(scales > 1e-12 * min(size, 1.0), scales, np.inf)
    sizes, directions = np.linalg.eigh(products / np.outer(scales, scales))
    kept = sizes > 1e-9
    whitening = (directions[:, kept] / np.sqrt(sizes[kept])).T / scales
    covariance, count = whitening @ noise.covariance @ whitening.T, int(kept.sum())
    even = count / (count + noise.units + 1e-300)
    least = even * np.trace(covariance) / max(count, 1) + (tuning.LEAST_ERROR * size) ** 2
    design = whitening @ products
    weighted = np.linalg.solve((1 - even) * covariance + least * np.eye(count), design).T
    return weighted @ design, weighted @ whitening @ moments
