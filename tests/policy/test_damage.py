"""A damaged rule is refused, and LightGBM never sees it."""

import json
import re

import lightgbm
import numpy as np
import pytest

import costrule
from costrule.policy.boosted_text import check_trees
from support import QUICK, small_study


@pytest.fixture(scope="module")
def text(tmp_path_factory):
    frame = small_study(3000).assign(g=lambda f: (f.index % 7).astype(str))
    frame["y"] += 4 * frame["g"].isin(["1", "4"]) * (frame["x"].abs() > 1)
    keys = {**QUICK, "covariates": ["x", "g"], "categorical": "g", "learners": "lightgbm"}
    costrule.analyze(frame, **keys).rule.save(path := tmp_path_factory.mktemp("rule") / "rule.json")
    assert "cat_threshold" in path.read_text()
    assert costrule.load_rule(path)
    return path.read_text()


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (r'"threshold": [^,]+, ', ""),
        (r'"threshold": [^,]+', '"threshold": "high"'),
        (r'"threshold": [^,]+', '"threshold": NaN'),
        (r'"boundary_probability": [^,]+', '"boundary_probability": 50'),
        (r'"cost_floor": \[[^]]+\]', '"cost_floor": []'),
        (r'"scale": [^,]+', '"scale": 0'),
        (r'"basis": \[[^,]+,', '"basis": ['),
        (r'"intercept": [^,]+', '"intercept": null'),
        (r'"kind": "linear"', '"kind": "estimator"'),
        (r'"covariate": "x"', '"covariate": "gone"'),
        (r'"levels": \["\d", ', '"levels": ['),
        (r'Tree=1[^"]*"', '"'),
        (r"left_child=\d", "left_child=0"),
        (r"split_feature=\d", "split_feature=9"),
        (r"num_leaves=\d", "num_leaves=1"),
        (r"cat_boundaries=0 1", "cat_boundaries=0 9"),
        (r"max_feature_idx=\d", "max_feature_idx=0"),
    ],
)
def test_damage_is_refused(text, tmp_path, monkeypatch, old, new):
    real, damaged = lightgbm.Booster, re.sub(old, new, text, count=1)

    def only_sound(model_str):
        assert json.dumps(model_str) in text
        return real(model_str=model_str)

    monkeypatch.setattr(lightgbm, "Booster", only_sound)
    assert damaged != text
    (tmp_path / "copy.json").write_text(damaged)
    with pytest.raises(costrule.InputError, match="is damaged"):
        costrule.load_rule(tmp_path / "copy.json")


def test_lightgbm_reads_whatever_passes_the_check(text):
    trees = json.loads(re.search(r'"tree\\n[^"]*"', text)[0])
    generator, passed = np.random.default_rng(0), 0
    for place in generator.integers(0, min(len(trees), 3000), 400):
        altered = trees[:place] + generator.choice(list("0123456789- \n")) + trees[place + 1 :]
        try:
            check_trees(altered, 3)
        except ValueError:
            continue
        passed += 1
        assert np.isfinite(lightgbm.Booster(model_str=altered).predict(np.eye(3))).all()
    assert 20 < passed < 350
