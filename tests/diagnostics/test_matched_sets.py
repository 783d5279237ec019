"""Matched sets and small strata stay in one fold, whatever their size."""

import numpy as np
import pandas as pd
import pytest

import costrule

KEYS = {"treatment": "t", "outcome": "y", "cost": "t", "covariates": ["x"], "budget": 0.3}
KEYS |= {"randomized": True, "learners": ["glm"], "folds": 3, "repeats": 2, "threads": 1}
NAMED, FOUND = {"strata": "block"}, {"covariates": ["x", "trait"]}


def blocks(sizes):
    """Return shuffled blocks of these sizes, in each of which half are treated, rounded down."""
    generator = np.random.default_rng(0)
    block = np.repeat(np.arange(len(sizes)), sizes)
    treated = np.concatenate([generator.permutation(size) % 2 for size in sizes])
    trait, shock = generator.normal(size=(2, len(sizes)))[:, block]
    x, y = generator.normal(size=len(block)), generator.normal(shock)
    frame = pd.DataFrame({"block": block, "trait": trait, "x": x, "t": treated, "y": y})
    return frame.sample(frac=1, random_state=0, ignore_index=True)


def folds_of_each_block(frame, keys):
    """Return the number of folds over which each block is spread, in each random split."""
    folds = costrule.analyze(frame, **{**KEYS, **keys})._pipeline["folds"]
    block = frame["block"].to_numpy()[folds["row"]]
    return pd.Series(folds["fold"]).groupby([folds["split"], block]).nunique()


@pytest.mark.parametrize("keys", [NAMED, FOUND], ids=["named as strata", "found from the arms"])
@pytest.mark.parametrize(
    "sizes",
    [[3] * 80, [8] * 40, [20] * 40, [2, 4, 6] * 25],
    ids=["threes", "eights", "twenties", "mixed sizes"],
)
def test_a_set_of_up_to_twenty_stays_in_one_fold(sizes, keys):
    assert folds_of_each_block(blocks(sizes), keys).max() == 1


def test_larger_strata_are_spread_over_the_folds():
    assert folds_of_each_block(blocks([22] * 15), NAMED).min() > 1
