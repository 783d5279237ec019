"""The Gibbs sampler, against the sum over every choice of the priors' components."""

import itertools

import numpy as np
import pytest
from scipy import stats

from costrule.expected import tuning
from costrule.expected.posterior import Group, Prior, log_evidence, posterior

FLAT = [(1, 0, 100)]
SLOPE = [(0.4, 0, 0), (0.5, 1, 0.3), (0.1, 1, 1.5)]
ANY_SIZE = [(0.6, 0, 0), (0.2, 0, 0.2), (0.2, 0, 1)]
OFF_CENTRE = [(0.5, 0, 0), (0.5, 0.4, 0.3)]
SIZES, PRIORS = [1, 1, 3, 2], [FLAT, SLOPE, ANY_SIZE, OFF_CENTRE]


def problem(seed):
    """An estimate and its covariance, by which it is in doubt which components hold."""
    generator, size = np.random.default_rng(seed), sum(SIZES)
    features = generator.normal(size=(20, size)) + 0.7 * generator.normal(size=(20, 1))
    covariance = np.linalg.inv(features.T @ features)
    return generator.multivariate_normal([2, 0.5, 0.4, 0, -0.3, 0.2, 0.2], covariance), covariance


def enumerated(estimate, noise, priors):
    chances, means, squares = [], [], []
    for components in itertools.product(*priors):
        chance, mean, spread = np.transpose(components)
        mean, prior = np.repeat(mean, SIZES), np.diag(np.repeat(spread, SIZES) ** 2)
        chances.append(chance.prod() * stats.multivariate_normal(mean, prior + noise).pdf(estimate))
        trust = prior @ np.linalg.inv(prior + noise)
        means.append(mean + trust @ (estimate - mean))
        squares.append(prior - trust @ prior + np.outer(means[-1], means[-1]))
    mean, square = (np.average(each, axis=0, weights=chances) for each in (means, squares))
    return mean, square - np.outer(mean, mean), sum(chances)


def as_given_to_the_sampler(estimate, noise, priors):
    precision, ends = np.linalg.inv(noise), np.cumsum([0, *SIZES])
    groups = [Group(slice(*ends[at : at + 2]), Prior.of(*each)) for at, each in enumerate(priors)]
    return precision, precision @ estimate, groups


def errors(seed, priors=PRIORS):
    """Those of the sampled mean and covariance, in posterior standard deviations."""
    mean, covariance = posterior(*as_given_to_the_sampler(*problem(seed), priors))
    exact_mean, exact, _ = enumerated(*problem(seed), priors)
    spreads = np.sqrt(np.diag(exact))
    return (mean - exact_mean) / spreads, (covariance - exact) / np.outer(spreads, spreads)


def test_with_normal_priors_it_is_exact():
    for error in errors(0, [FLAT, [(1, 1, 0.3)], [(1, 0, 0.2)], [(1, 0.4, 0.3)]]):
        np.testing.assert_allclose(error, 0, atol=1e-8)


def test_as_it_is_run_it_is_good_to_about_a_twentieth_of_a_standard_deviation():
    means, covariances = map(np.array, zip(*map(errors, range(12)), strict=True))
    assert np.sqrt(np.mean(means**2)) < 0.06
    assert np.abs(means).max() < 0.2
    assert np.sqrt(np.mean(covariances**2)) < 0.1


@pytest.mark.parametrize("seed", range(3))
def test_the_evidence_is_the_bayes_factor_against_no_effect(seed):
    estimate, noise = problem(seed)
    factor = enumerated(estimate, noise, PRIORS)[2] / stats.multivariate_normal(cov=noise).pdf(
        estimate
    )
    found = log_evidence(*as_given_to_the_sampler(estimate, noise, PRIORS))
    assert found == pytest.approx(np.log(factor), abs=0.25)


@pytest.mark.parametrize("seed", range(3))
def test_with_many_chains_no_bias_is_left(seed, monkeypatch):
    # Thirty times the chains leave a fifth of that error, and these bounds are three times that.
    monkeypatch.setattr(tuning, "CHAINS", 30 * tuning.CHAINS)
    mean, covariance = errors(seed)
    assert np.abs(mean).max() < 0.03
    assert np.abs(covariance).max() < 0.06
