"""Several arms, on a study whose best rule can be worked out."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linprog

import costrule
from support import (
    ARMS,
    QUICK,
    SEVERAL,
    assert_same_numbers,
    near,
    several_arms,
    told,
    trial,
    warnings_of,
)

NEW = several_arms(800, seed=5)
PRICES = {"call": 2, "letter": 1, "visit": 3}


def effects(people):
    return np.array([people[f"y_{arm}"] - people["y_none"] for arm in ARMS[1:]])


def best_gain(arms=ARMS[1:]):
    benefit, cost = effects(NEW).ravel() / 800, np.repeat([2, 1, 3], 800) / 800
    limits = [(0, int(arm in arms)) for arm in np.repeat(ARMS[1:], 800)]
    return -linprog(
        -benefit, [cost, *np.tile(np.eye(800), 3)], [1, *np.ones(800)], bounds=limits
    ).fun


@pytest.fixture(scope="module")
def result():
    references = ["nobody", "random", "only:letter", "everybody:visit"]
    return costrule.analyze(several_arms(5000), **SEVERAL, references=references)


def test_the_gains_are_the_optimal_rules(result):
    assert near(result, "nobody", best_gain())
    assert near(result, "random", best_gain() - 1)  # A letter and a visit both gain 1 for 1.
    assert near(result, "only:letter", best_gain() - best_gain(["letter"]))
    assert near(result, "everybody:visit", best_gain() - 3)


@pytest.mark.parametrize("simple", [False, True])
def test_the_saved_rule_gets_that_gain_within_the_budget(result, tmp_path, simple):
    result.rule.save(tmp_path / "rule.json")
    scored = costrule.load_rule(tmp_path / "rule.json").predict(NEW, simple=simple, seed=1)
    chances = scored[[f"probability.{arm}" for arm in ARMS]].to_numpy().T
    np.testing.assert_allclose(chances.sum(axis=0), 1)
    np.testing.assert_allclose(scored["treat_probability"], 1 - chances[0])
    assert np.mean([2, 1, 3] @ chances[1:]) == pytest.approx(1, rel=0.1)
    assert np.sum(chances[1:] * effects(NEW)) / 800 > 0.88 * best_gain()
    assert chances[1].mean() < 0.01
    assert (chances[scored["arm"].map(ARMS.index), np.arange(800)] > 0).all()
    assert scored["expected_extra_cost"].to_numpy() == pytest.approx(
        scored["arm"].map({"none": 0, **PRICES}), rel=0.1
    )


def test_the_words_and_the_page_name_the_arms(result, tmp_path):
    share = result.options.set_index("option").loc["rule"].filter(like="share.")
    assert share.to_numpy() == pytest.approx(
        result.predict(several_arms(5000)).filter(like="probability.").mean().to_numpy()
    )
    assert "→ letter" in told(result)
    assert "of the extra cost" in told(result)
    result.report(tmp_path / "report.html")
    assert "The mix of arms" in (page := (tmp_path / "report.html").read_text())
    assert "<td>visit" in page


@pytest.mark.parametrize(
    "keys",
    [
        {"cost": None, "prices": PRICES},
        {"prices": dict.fromkeys(PRICES, 0), "cluster": "household", "effect_learner": "dr"},
        {
            key: {arm: f"{name}_{arm}" for arm in ARMS}
            for key, name in (
                ("propensity", "p"),
                ("outcome_predictions", "y"),
                ("cost_predictions", "c"),
            )
        },
        {"learners": ["gam", "lightgbm"], "budget_confidence": 0.55, "alpha": 0},
    ],
    ids=["prices", "clusters", "supplied", "careful"],
)
def test_other_keys_with_several_arms_and_dropout(keys):
    frame = several_arms(3000)
    frame.loc[::7, "y"] = np.nan
    result = costrule.analyze(frame, **{**SEVERAL, **keys})
    assert near(result, "nobody", best_gain())
    assert ("cost" in set(result.learners.get("target", ()))) == (
        "learners" in keys or "cluster" in keys
    )


def test_one_arm_on_offer_a_fixed_rule_of_names_and_a_rule_on_fewer_covariates():
    frame = several_arms(3000).assign(policy=lambda f: np.where(f["z"], "visit", "none"))
    only = costrule.analyze(frame, **SEVERAL, treated="letter", fixed_rules="policy")
    assert only.assignments["probability.visit"].max() == 0
    assert near(only, "policy", best_gain(["letter"]) - 2)
    by_z = costrule.analyze(
        frame.assign(y=-frame["y"]), **SEVERAL, rule_covariates="z", minimize=True
    )
    assert near(by_z, "nobody", 4 / 3)


def test_a_price_is_added_to_the_measured_cost(study):
    priced = costrule.analyze(study, **QUICK, prices={1: 0.5}, learners="glm")
    assert_same_numbers(
        priced,
        costrule.analyze(study.assign(c=study["c"] + 0.5 * study["t"]), **QUICK, learners="glm"),
        1e-5,
    )


def test_a_finding_names_the_arm():
    frame = several_arms(3000)
    frame = frame[(frame["t"] != "call") | (frame["x"] > 0.3)]
    assert "arm 'call'" in warnings_of(costrule.analyze(frame, **SEVERAL))["clipped_propensities"]


def test_twenty_arms():
    generator = np.random.default_rng(0)
    t, x = generator.integers(0, 21, 2100), generator.normal(size=2100)
    frame = pd.DataFrame({"t": t, "x": x, "y": generator.normal(5 * (t == 7))})
    keys = {
        **QUICK,
        "cost": None,
        "covariates": "x",
        "budget": 0.5,
        "prices": dict.fromkeys(range(1, 21), 1),
    }
    assert costrule.analyze(frame, **keys, learners="ridge").assignments[
        "probability.7"
    ].mean() == pytest.approx(0.5)


def test_one_price_is_the_treatments_and_a_value_or_a_ceiling_can_stand_for_the_budget():
    frame, keys = trial(600, lambda w: w["x"])
    for stop in ({"outcome_value": 1}, {"limits": [{"at_most": 0.2}]}):
        short = costrule.analyze(frame, **keys, **stop, prices=0.15)
        full = costrule.analyze(frame, **keys, **stop, prices={1: 0.15}, budget=np.inf)
        pd.testing.assert_frame_equal(short.options, full.options)
    with pytest.raises(costrule.InputError, match="budget is missing"):
        costrule.analyze(frame, **keys, prices=0.15, limits=[{"at_least": 0.2}])
    frame, keys = trial(600, lambda w: 1, lambda w: 2)
    with pytest.raises(costrule.InputError, match="one number, but there are several"):
        costrule.analyze(frame, **keys, prices=0.15, budget=1)
