import numpy as np
import pytest
from scipy import stats

from costrule.inference.errors.critical import band_critical_value, critical_value
from costrule.inference.errors.pooling import Estimate, pool
from costrule.inference.steps.folds import assign_folds
from costrule.results.ratios import fieller
from costrule.scores.study import Sample

VALUES = np.random.default_rng(0).normal(size=60)


def sample(rows, cluster=None):
    return Sample(np.zeros(rows, bool), np.ones(rows), cluster)


@pytest.mark.parametrize("level", [0, 5, 1e8])
def test_the_variance_of_a_mean(level):
    assert sample(60).variance(level + VALUES) == pytest.approx(stats.sem(VALUES) ** 2)


def test_clusters_count_as_their_means_do():
    clustered = sample(60, np.arange(60) // 5)
    assert clustered.variance(VALUES) == pytest.approx(
        stats.sem(VALUES.reshape(12, 5).mean(1)) ** 2
    )
    assert critical_value(clustered, 0.975) == pytest.approx(stats.t.ppf(0.975, 11))


def test_the_band_of_independent_points_is_sidaks():
    expected = stats.norm.ppf((1 + 0.95 ** (1 / 10)) / 2)
    assert band_critical_value(sample(10), np.eye(10), 0.95, 0) == pytest.approx(expected, abs=0.04)


def test_the_band_is_the_multiplier_bootstrap():
    generator = np.random.default_rng(0)
    parts = generator.normal(size=(8, 50)).cumsum(axis=0)
    draws = parts @ generator.normal(size=(50, 100_000)) / np.linalg.norm(parts, axis=1)[:, None]
    expected = np.quantile(np.abs(draws).max(axis=0), 0.95)
    assert band_critical_value(sample(50), parts, 0.95, 0) == pytest.approx(expected, abs=0.05)


@pytest.mark.parametrize("values", [[1, 3], [1, 3, 8], [0, 1, 4, 9, 16]])
def test_pooling_adds_the_variance_of_the_mean_over_splits(values):
    pooled = pool([Estimate.normal(value, 3) for value in values], 8)
    assert pooled.value == pytest.approx(np.mean(values))
    assert pooled.variance == pytest.approx(3 + stats.sem(values) ** 2 + 8 / len(values) ** 2)


@pytest.mark.parametrize("seed", range(5))
def test_folds_are_balanced_by_arm_and_keep_clusters_whole(seed):
    generator = np.random.default_rng(seed)
    treated = generator.random(203) < 0.2
    fold = assign_folds(treated, None, 5, generator)
    assert all(np.ptp(np.bincount(fold[arm])) <= 1 for arm in (treated, ~treated))
    cluster = np.unique(generator.integers(0, 40, 203), return_inverse=True)[1]
    fold = assign_folds(cluster % 2 == 0, cluster, 5, generator)
    assert all(len(set(fold[cluster == label])) == 1 for label in set(cluster))
    assert all(len(set(fold[cluster % 2 == arm])) == 5 for arm in (0, 1))


@pytest.mark.parametrize(("gain", "cost"), [(5, 3), (1, 9), (1, -9), (-5, 3), (0.5, 0.5)])
def test_fiellers_interval_holds_the_ratios_that_a_test_accepts(gain, cost):
    covariance, ratios = np.array([[1, 0.4], [0.4, 2]]), np.linspace(-500, 500, 1_000_001)
    accepted = (cost - ratios * gain) ** 2 <= 1.96**2 * (2 - 0.8 * ratios + ratios**2)
    own = ratios[accepted]
    found = np.clip(fieller(gain, cost, covariance, 1.96), -500, 500)
    assert found == pytest.approx([own[0], own[-1]], abs=2e-3)
