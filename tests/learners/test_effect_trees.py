"""When the regression of an effect adds trees."""

import json

import numpy as np

from costrule.learners.effects import Regression, Signal
from costrule.learners.features import Features, describe
from costrule.learners.sparse import Candidates

ROWS = 2000


def has_trees(seed, effect):
    generator = np.random.default_rng(seed)
    x = generator.normal(size=(3, ROWS))
    features = Features([describe(str(j), own, False) for j, own in enumerate(x)], list(x), ROWS)
    signal, rows = Signal(generator.normal(effect(x)), np.ones(ROWS)), np.arange(ROWS)
    fitted = Regression(Candidates(features), signal, rows % 2, rows % 5 == 0).fit(None, seed)
    return '"trees"' in json.dumps(fitted.base)


def test_noise_seldom_gets_trees_and_a_pattern_beyond_the_search_does():
    """Under noise, a likelihood ratio on new rows reaches e² with a chance of at most 1 / e²."""
    assert np.mean([has_trees(seed, lambda x: 0 * x[0]) for seed in range(80)]) <= np.exp(-2)
    assert has_trees(0, lambda x: 2 * np.sign(np.sin(6 * x[0])))
