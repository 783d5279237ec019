"""The waves' sizes are fixed, so errors are those of a stratified sample."""

import numpy as np
import pandas as pd
import pytest
from wave_studies import COSTED, scored_list, trial, with_cost

import costrule
from costrule.scores.study import Sample
from costrule.scores.waves import WaveSizes, drawn_together

WAVE = np.repeat([0, 1], [12, 8])
NOISE = np.random.default_rng(0).normal(size=20)


def sample_in_waves(weight, cluster=None):
    return Sample(np.zeros(20, int), weight, cluster, WaveSizes(WAVE, weight, cluster))


def test_the_variance_is_that_of_a_stratified_mean():
    textbook = 0.6**2 * NOISE[:12].var(ddof=1) / 12 + 0.4**2 * NOISE[12:].var(ddof=1) / 8
    assert sample_in_waves(np.ones(20)).variance(NOISE + 50 * WAVE) == pytest.approx(textbook)


def test_a_cluster_in_both_waves_has_one_error():
    cluster, weight = np.arange(20) % 4, np.tile([0.5, 1.5], 10)
    means = [np.average(NOISE[w == WAVE], weights=weight[w == WAVE]) for w in (0, 1)]
    totals = pd.Series(weight * (NOISE - np.take(means, WAVE)) / 20).groupby(cluster).sum()
    variance = sample_in_waves(weight, cluster).variance(NOISE + 50 * WAVE)
    assert variance == pytest.approx(4 / 3 * np.sum(totals**2))


def test_a_wave_of_one_cluster_does_not_seem_free_of_error():
    sample = sample_in_waves(np.ones(20), np.minimum(np.arange(20), 12))
    assert sample.variance(1.0 * WAVE) > 0.2**2


def test_a_gap_between_the_usual_costs_does_not_widen_the_spend():
    frames = [with_cost(trial(900, 1), 1, 10), with_cost(scored_list(900, 2), 2, 30)]
    result = costrule.analyze(frames, **COSTED | {"alpha": 1, "budget": 20.8})
    # Were the sizes random, the gap alone would give an error of 10 / √1800 = 0.24.
    assert result.summary["expected_cost_std_error"] < 0.08


def test_only_a_wave_that_drew_clusters_whole_keeps_them_together():
    wave, cluster = np.repeat([0, 1], 4), np.tile([0, 0, 1, 1], 2)
    draws = drawn_together(np.array([0, 0, 1, 1, 0, 1, 1, 1]), wave, cluster)
    assert draws.tolist() == [0, 0, 2, 2, 4, 5, 6, 7]
    assert drawn_together(np.tile([0, 1], 4), wave, cluster) is None
