"""A damaged rule is refused, and LightGBM never sees it."""

import json
import re
from functools import reduce
from operator import getitem

import lightgbm
import numpy as np
import pandas as pd
import pytest

import costrule
from costrule.policy.boosted_text import check_trees
from support import FIXTURES, QUICK, SEVERAL, several_arms, small_study

pytestmark = pytest.mark.xdist_group("damage")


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
        (r'"threshold": [^,]+', '"threshold": -1.0'),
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


@pytest.fixture(scope="module")
def under_limits(tmp_path_factory):
    """The text of a rule with several arms, prices for two limits, a ranking and a guideline."""
    frame = several_arms(800)
    frame = frame.assign(
        hours=2 * frame["c"] + frame["x"].abs(),
        risk=frame["x"] + frame["z"],
        plan=np.where(frame["z"] == 1, "call", "none"),
    )
    limits = [{"among": {"z": 1}, "at_most": 0.2}, {"resource": "hours", "at_most": 2}]
    keys = {"learners": "ridge", "limits": limits, "rankings": "risk", "fixed_rules": "plan"}
    path = tmp_path_factory.mktemp("limits") / "rule.json"
    costrule.analyze(frame, **SEVERAL, **keys).rule.save(path)
    assert costrule.load_rule(path)
    return path.read_text()


GONE, SHORTER = "gone", "shorter"
RULE, LOTTERY, RANKING, PLAN = (
    f"options/{name}/policy" for name in ("rule", "random", "ranking:risk", "plan")
)
GAIN, COST = "expected/gain", "expected/amounts/0"


def damaged_at(document, path, damage):
    """Remove the value at this path, drop its last entry, or replace it.

    In a list, a step is a place, or the name of a field that the first entry sought has filled.
    """
    steps = []
    for step in path.split("/"):
        if isinstance(holder := reduce(getitem, steps, document), list):
            filled = (place for place, entry in enumerate(holder) if entry[step])
            steps.append(int(step) if step.isdigit() else next(filled))
        else:
            steps.append(step)
    holder, last = reduce(getitem, steps[:-1], document), steps[-1]
    if damage == GONE:
        del holder[last]
    else:
        holder[last] = holder[last][:-1] if damage == SHORTER else damage
    return document


@pytest.mark.parametrize(
    ("path", "damage", "said"),
    [
        ("expected", GONE, "lacks 'expected'"),
        ("expected/amounts", SHORTER, "limits do not fit"),
        (f"{GAIN}/coefficients", SHORTER, "expected effects do not fit"),
        (f"{GAIN}/coefficients/0", float("nan"), "finite number"),
        (f"{GAIN}/covariance", SHORTER, "expected effects do not fit"),
        (f"{GAIN}/products", SHORTER, "expected effects do not fit"),
        (f"{GAIN}/centres", SHORTER, "expected effects do not fit"),
        (f"{GAIN}/terms", SHORTER, "expected effects do not fit"),
        (f"{GAIN}/terms/0/shape", "cubic", "shape: input should be"),
        (f"{GAIN}/terms/signals/signals", GONE, "lacks 'signals'"),
        (f"{GAIN}/terms/signals/signals/0", "model:luck", "lacks a signal"),
        (f"{GAIN}/terms/signals/signals/0", "expected:gain", "lacks a signal"),
        (f"{GAIN}/terms/signals/signals/0", "group:-1", "lacks a signal"),
        (f"{GAIN}/terms/knots/knots/0", 1e9, "knots do not rise"),
        (f"{GAIN}/terms/edges/edges/0", 1e9, "knots do not rise"),
        (f"{COST}/least", SHORTER, "disagree on the arms"),
        (f"{COST}/terms/scale/scale", SHORTER, "disagree on the arms"),
        (f"{COST}/terms/line/line/slope", SHORTER, "disagree on the arms"),
        (f"{COST}/terms/line/line", None, "number of signals"),
        (f"{COST}/terms/line/signals", SHORTER, "number of signals"),
        ("options/rule", GONE, "lacks an option"),
        ("advice", "miracle", "lacks an option"),
        (f"{RULE}/limits", GONE, "lacks 'limits'"),
        (f"{RULE}/bars_arms", GONE, "lacks 'bars_arms'"),
        (f"{RULE}/offered", SHORTER, "disagree on the arms"),
        (f"{RULE}/offered", [False] * 3, "disagree on the arms"),
        (f"{RULE}/outcome_value", 0.0, "greater than 0"),
        (f"{RULE}/values/kind", "oracle", "'oracle'"),
        (f"{RULE}/values/cost_floor", GONE, "lacks 'cost_floor'"),
        (f"{RULE}/values/signals", SHORTER, "lacks a resource"),
        (f"{RULE}/values/signals/0", "expected:gain", "lacks a signal"),
        (f"{LOTTERY}/values/mix", [0.5] * 3, "more than 1"),
        (f"{LOTTERY}/values/amounts", SHORTER, "lacks a resource"),
        (f"{RANKING}/values/column", "age", "lacks a signal"),
        (f"{RANKING}/values/setback", SHORTER, "disagree on the arms"),
        ("rankings/risk/0", 1e9, "knots do not rise"),
        (f"{PLAN}/values/signal", "guideline", "lacks a signal"),
        (f"{RULE}/prices", GONE, "lacks 'prices'"),
        (f"{RULE}/prices/first", SHORTER, "limits do not fit"),
        (f"{RULE}/prices/first/0", float("inf"), "finite number"),
        (f"{RULE}/prices/among_ties", SHORTER, "limits do not fit"),
        (f"{RULE}/prices/tolerance", -1.0, "greater than or equal to 0"),
        ("limits", GONE, "lacks 'limits'"),
        ("limits/stated", SHORTER, "limits do not fit"),
        ("limits/parts", SHORTER, "limits do not fit"),
    ],
    ids=str,
)
def test_damage_to_an_effect_a_policy_or_a_price_is_named(
    under_limits, tmp_path, path, damage, said
):
    damaged = damaged_at(json.loads(under_limits), path, damage)
    (tmp_path / "copy.json").write_text(json.dumps(damaged))
    with pytest.raises(costrule.InputError, match=f"is damaged: .*{said}"):
        costrule.load_rule(tmp_path / "copy.json")


def test_a_policy_that_is_taken_from_a_judged_rule_of_format_3_is_saved_whole(tmp_path):
    stored, path = FIXTURES / "format-3", tmp_path / "advice.json"
    limits = [
        {"arm": "visit", "at_most": 0.05},
        {"among": {"region": "north"}, "at_least": 0.4},
        {"resource": "hours", "at_most": 0.5},
    ]
    keys = {**SEVERAL, "learners": "ridge", "rule": str(stored / "limits.json"), "limits": limits}
    result = costrule.analyze(pd.read_csv(stored / "next_year.csv"), **keys)
    path.write_text(json.dumps(result._pipeline["deploy/saved"]["rule"][0]))
    assert json.loads(path.read_text())["options"]["rule"]["with_a_total"]["limits"] == "kept"
    assert costrule.load_rule(path)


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
