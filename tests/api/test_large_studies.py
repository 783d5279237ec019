"""The shortcuts that only a large study takes."""

import os

import numpy as np
import pytest

import costrule
from costrule.artifacts.storage import file_hash, has_hash
from costrule.fitting import tuning
from costrule.learners.features import Features, describe
from costrule.learners.site_search import find_sites
from costrule.policy import drift
from costrule.scores.study import Sample
from support import QUICK, small_study


def test_a_file_that_passed_is_hashed_again_once_it_is_written_to(tmp_path):
    path, seen = tmp_path / "table", tmp_path / "seen"
    path.write_bytes(b"1" * 2**21)
    digest, before = file_hash(path), path.stat()
    assert has_hash(path, digest, seen)
    assert len(list(seen.iterdir())) == 1
    assert not has_hash(path, "another", seen)
    while path.stat().st_ctime_ns == before.st_ctime_ns:  # A file system's clock may be coarse.
        path.write_bytes(b"2" * 2**21)
        os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert not has_hash(path, digest, seen)


@pytest.mark.parametrize(
    ("levels", "step", "is_site"), [(100_000, 1, True), (1_000, 0.01, True), (100_000, 0.01, False)]
)
def test_very_many_values_are_codes_only_if_they_are_whole(levels, step, is_site):
    generator = np.random.default_rng(0)
    code, arm = generator.integers(levels, size=400_000), generator.integers(2, size=400_000)
    outcome = generator.normal(generator.normal(size=levels)[code])
    spec = describe("x", code * float(step), False)
    found = find_sites({"x": code * float(step)}, [spec], arm, None, [outcome], False)
    assert found.sites == ["x"] * is_site


def test_a_tree_grown_on_some_rows_has_leaves_that_describe_them_all(monkeypatch):
    monkeypatch.setattr(tuning, "MOST_ROWS_FOR_THE_TREE", 300)
    study = small_study(2_000)
    result = costrule.analyze(study, **QUICK)

    def leaves(node):
        return leaves(node["yes"]) + leaves(node["no"]) if "covariate" in node else [node]

    own = leaves(result._pipeline["models/tree"]["tree"][0])
    assert len(own) > 1
    assert sum(leaf["share"] for leaf in own) == pytest.approx(1)
    benefit = sum(leaf["share"] * leaf["benefit"][0] for leaf in own)
    assert benefit == pytest.approx(result._pipeline["xi/full"]["delta_outcome"].mean())


@pytest.mark.parametrize("weighted", [False, True])
def test_the_profile_has_the_weighted_median_and_shares(weighted):
    generator = np.random.default_rng(0)
    values = generator.poisson(20, 5_000).astype(float)
    weight = values / values.mean() if weighted else np.ones(5_000)
    people = Features([describe("x", values, False)], [values.copy()], 5_000)
    own = drift.profile(people, Sample(np.zeros(5_000, int), weight))["covariates"]["x"]
    assert own["median"] == np.quantile(values, 0.5, weights=weight, method="inverted_cdf")
    shares = [np.average(values <= point, weights=weight) for point in own["points"]]
    assert own["shares"] == pytest.approx(shares, abs=1e-4)
    np.testing.assert_array_equal(people.values[0], values)
