"""The posterior of a linear model whose groups of coefficients each have an unknown scale.

The likelihood is normal. A group's prior is a mixture of normals, such as "exactly 0, or of some
size between these". So noise is shrunk away, and a clear signal is left as it is. The scales are
integrated over by Gibbs sampling, with a fixed seed.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from costrule.base.arrays import Floats
from costrule.expected import tuning


@dataclass(frozen=True)
class Prior:
    """With each chance, all coefficients of a group are independent with that mean and spread."""

    chances: Floats
    means: Floats
    spreads: Floats

    @classmethod
    def of(cls, *components: tuple[float, float, float]) -> "Prior":
        """From each component's chance, mean and spread."""
        return cls(*np.array(components, float).T)

    @classmethod
    def of_unknown_size(cls, spread: float, chance: float) -> "Prior":
        """Coefficients that are 0, or with this chance have any of many sizes beside the spread."""
        sizes = [(chance / len(tuning.SIZES), 0.0, spread * size) for size in tuning.SIZES]
        return cls.of(*[(1 - chance, 0.0, 0.0)] * (chance < 1), *sizes)


@dataclass(frozen=True)
class Group:
    coefficients: slice
    prior: Prior


def posterior(precision: Floats, score: Floats, groups: Sequence[Group]) -> tuple[Floats, Floats]:
    """The mean and covariance of β, where the log-likelihood is score·β − β′ precision β / 2."""
    centres, within, _ = _sampled(precision, score, groups)
    mean = centres.mean(axis=0)
    between = (centres - mean).T @ (centres - mean) / len(centres)
    return mean, (within + within.T) / 2 + between


def posterior_draws(precision: Floats, score: Floats, groups: Sequence[Group]) -> Floats:
    """Draws of β from the same posterior, one to a row. A coefficient may be exactly 0 in them."""
    return _sampled(precision, score, groups)[2]


def _sampled(
    precision: Floats, score: Floats, groups: Sequence[Group]
) -> tuple[Floats, Floats, Floats]:
    """The means of β given each draw of the components, its mean covariance, and draws of β."""
    generator, shape = np.random.default_rng(0), (tuning.CHAINS, len(score))
    means, spreads = _from_the_prior(groups, shape, generator)
    axes = [np.linalg.eigh(precision[group.coefficients, group.coefficients]) for group in groups]
    centres, draws, within = [], [], np.zeros(precision.shape)
    for sweep in range(tuning.SWEEPS):
        # Given the components, β is normal. It is written so that a spread may be 0.
        outer = spreads[:, :, None] * spreads[:, None, :]
        scaled = np.eye(len(score)) + outer * precision
        inverse = np.linalg.inv(scaled)
        noise = np.linalg.cholesky(scaled) @ generator.standard_normal((*shape, 1))
        pull = (spreads * (score - means @ precision))[:, :, None]
        centre = means + spreads * (inverse @ pull)[:, :, 0]
        draw = centre + spreads * (inverse @ noise)[:, :, 0]
        if sweep >= tuning.SWEEPS_TO_SETTLE:
            centres.append(centre)
            draws.append(draw.copy())
            within += np.mean(outer * inverse, axis=0) / (tuning.SWEEPS - tuning.SWEEPS_TO_SETTLE)
        for group, (sizes, directions) in zip(groups, axes, strict=True):
            if len(group.prior.chances) > 1:
                at = group.coefficients
                draw[:, at] = 0
                left = (score[at] - draw @ precision[:, at]) @ directions
                means[:, at], spreads[:, at], draw[:, at] = _redrawn(
                    group.prior, left, np.maximum(sizes, 0), directions, generator
                )
    return np.concatenate(centres), within, np.concatenate(draws)


def log_evidence(precision: Floats, score: Floats, groups: Sequence[Group]) -> float:
    """The log of the Bayes factor of these priors, against all coefficients being 0."""
    shape = (tuning.DRAWS_OF_THE_PRIOR, len(score))
    means, spreads = _from_the_prior(groups, shape, np.random.default_rng(0))
    scaled = np.eye(len(score)) + spreads[:, :, None] * spreads[:, None, :] * precision
    left = score - means @ precision
    pull = spreads * left
    fit = (score + left) * means + pull * np.linalg.solve(scaled, pull[:, :, None])[:, :, 0]
    twice_the_logs = fit.sum(axis=1) - np.linalg.slogdet(scaled)[1]
    return float(np.logaddexp.reduce(twice_the_logs / 2) - np.log(len(means)))


def _from_the_prior(
    groups: Sequence[Group], shape: tuple[int, int], generator: np.random.Generator
) -> tuple[Floats, Floats]:
    """In each row, every coefficient's mean and spread under a component drawn for its group."""
    means, spreads = np.empty(shape), np.empty(shape)
    for group in groups:
        prior = group.prior
        component = _drawn(np.tile(np.log(prior.chances), (shape[0], 1)), generator)
        means[:, group.coefficients] = prior.means[component, None]
        spreads[:, group.coefficients] = prior.spreads[component, None]
    return means, spreads


def _redrawn(
    prior: Prior, score: Floats, sizes: Floats, directions: Floats, generator: np.random.Generator
) -> tuple[Floats, Floats, Floats]:
    """For each chain, draw a group's component and then its coefficients, given all others.

    Along `directions` the likelihood is independent, with these scores and precisions `sizes`.
    """
    means, variances = prior.means[:, None] * directions.sum(axis=0), prior.spreads[:, None] ** 2
    pull, shrink = score[:, None] - sizes * means, 1 + sizes * variances
    evidence = (score[:, None] + pull) * means + pull**2 * variances / shrink - np.log(shrink)
    component = _drawn(np.log(prior.chances) + evidence.sum(axis=2) / 2, generator)
    variance = (variances / shrink)[component]
    noise = generator.standard_normal(score.shape) @ directions
    draw = means[component] + variance * pull[np.arange(len(score)), component]
    draw += np.sqrt(variance) * noise
    return prior.means[component, None], prior.spreads[component, None], draw @ directions.T


def _drawn(log_chances: Floats, generator: np.random.Generator) -> np.ndarray:
    """For each row, a column drawn in proportion to these chances."""
    return np.argmax(log_chances + generator.gumbel(size=log_chances.shape), axis=1)
