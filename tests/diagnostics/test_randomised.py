"""A randomised study is analysed as one, and following a warning's remedy gives the right
answer."""

import numpy as np
import pandas as pd
import pytest

import costrule
from costrule import InputError
from costrule.diagnostics.odds import Draws
from costrule.readers.blocks import is_like_a_block
from support import trial, warnings_of
from validation.simulation.trial import analysis

KEYS = {"treatment": "t", "outcome": "y", "cost": "t", "budget": 0.3}
KEYS |= {"repeats": 1, "folds": 3, "learners": ["ridge"]}


def analysed(frame, **keys):
    return costrule.analyze(frame, threads=1, **KEYS | keys)


def effect(result):
    return result.options.set_index("option").loc["everybody", ["gain", "gain_std_error"]]


def assert_right(result, truth):
    gain, error = effect(result)
    assert abs(gain - truth) < 3 * error < truth
    assert not warnings_of(result)


def chances(frame, **keys):
    return analysis(frame, KEYS | keys)["stack/predictions"]["propensity"]


def mailing(rows=12_000):
    """A letter raises visits from 10% to 30%, and a visitor spends 25, so it gains 5."""
    generator = np.random.default_rng(0)
    frame = pd.DataFrame({"last_year": generator.lognormal(5, 1, rows)})
    frame["t"] = generator.integers(0, 2, rows)
    frame["visit"] = generator.binomial(1, 0.1 + 0.2 * frame["t"])
    frame["y"] = frame["visit"] * generator.gamma(2, 12.5, rows)
    return frame.assign(lifetime=frame["last_year"] + frame["y"])


def test_everybody_has_the_same_chance_though_whole_clinics_are_alike():
    generator, clinic = np.random.default_rng(0), np.arange(264) // 12
    frame = pd.DataFrame(generator.normal(size=(22, 4))[clinic], columns=list("abcd"))
    frame = frame.assign(clinic=clinic, t=1 * (generator.permutation(22) < 8)[clinic])
    frame["y"] = generator.normal(frame["a"])
    keys = {"covariates": list("abcd"), "cluster": "clinic"}
    np.testing.assert_allclose(chances(frame, **keys, randomized=True), 8 / 22)
    assert np.ptp(chances(frame, **keys)) > 0.01


def test_odds_that_differ_are_learned_and_named_and_the_remedy_is_right():
    frame = trial(4000, lambda w: 0)[0]
    frame["old"] = frame["z"] > 0
    generator = np.random.default_rng(1)
    frame["t"] = generator.binomial(1, np.where(frame["old"], 0.7, 0.3))
    frame["y"] = generator.normal(2 * frame["old"] + 0.5 * frame["t"])
    keys = {"covariates": ["x", "old"], "randomized": True}
    assert np.ptp(chances(frame, **keys)) > 0.3
    warning = warnings_of(analysed(frame, **keys))["predicts_the_arm"]
    assert all(words in warning for words in ("'old'", "after treatment", "odds"))
    assert "strata" not in warning
    frame, keys = frame.rename(columns={"old": "site"}), keys | {"covariates": ["x", "site"]}
    assert "set strata: 'site'" in warnings_of(analysed(frame, **keys))["predicts_the_arm"]
    assert_right(analysed(frame, **keys, strata="site"), 0.5)


def test_odds_that_follow_a_number_are_not_taken_for_strata_and_learning_them_is_right():
    frame, generator = trial(4000, lambda w: 0)[0], np.random.default_rng(1)
    frame["t"] = generator.binomial(1, 1 / (1 + np.exp(-0.5 * frame["z"])))
    frame["y"] = generator.normal(frame["z"] + 0.5 * frame["t"])
    warning = warnings_of(analysed(frame, covariates=["x", "z"], propensity=0.5))[
        "predicts_the_arm"
    ]
    assert "strata" not in warning and "set randomized: false and remove propensity" in warning
    assert_right(analysed(frame, covariates=["x", "z"], randomized=False), 0.5)


@pytest.mark.parametrize("design", [{"randomized": True}, {"propensity": 0.5}])
def test_a_covariate_from_after_treatment_is_named_and_removing_it_is_right(design):
    warning = warnings_of(analysed(mailing(), covariates=["last_year", "visit"], **design))
    assert warning["predicts_the_arm"].startswith("'visit' differs") and "balance" not in warning
    assert "If treatment could have changed it, remove it" in warning["predicts_the_arm"]
    assert_right(analysed(mailing(), covariates=["last_year"], **design), 5)


def test_taking_that_covariate_for_strata_is_warned_of_too():
    result = analysed(mailing(), covariates=["last_year"], strata="visit")
    assert "strata of 'visit'" in warnings_of(result)["after_treatment"]


def test_covariates_that_give_the_outcome_away_together_are_named():
    result = analysed(mailing(), covariates=["last_year", "lifetime"], propensity=0.5)
    assert "together give the outcome 'y' away" in warnings_of(result)["after_treatment"]


def test_a_strong_baseline_that_leaves_the_effect_is_no_leak():
    frame, keys = trial(1000, lambda w: 1)
    assert_right(analysed(frame.assign(y=frame["y"] + 20 * (frame["x"] + frame["z"])), **keys), 1)


def test_large_strata_sharpen_the_estimate_as_they_do_in_a_regression():
    generator, block = np.random.default_rng(0), np.arange(1000) // 40
    frame = pd.DataFrame({"block": block, "x": generator.normal(size=1000)})
    frame["t"] = generator.permuted(np.tile([0, 1], (25, 20)), axis=1).ravel()
    frame["y"] = generator.normal(0.5 * frame["t"] + 2 * generator.normal(size=25)[block])
    result = analysed(frame, covariates=["x"], strata="block")
    assert effect(result)["gain_std_error"] == pytest.approx(np.sqrt(4 / 1000), rel=0.1)
    assert_right(result, 0.5)
    assert len(result.predict(frame[["x"]])) == 1000


def crossing_households():
    generator = np.random.default_rng(0)
    frame = pd.DataFrame({"block": np.arange(600) // 4, "home": generator.permutation(600) // 2})
    frame["t"] = generator.permuted(np.tile([0, 1], (150, 2)), axis=1).ravel()
    return frame.assign(x=generator.normal(size=600), y=generator.normal(1.0 * frame["t"]))


def test_households_that_cross_blocks_are_analysed():
    result = analysed(crossing_households(), covariates=["x"], strata="block", assign_by="home")
    assert "('home') cut across the strata ('block')" in warnings_of(result)["units_cross_strata"]
    gain, error = effect(result)
    assert abs(gain - 1) < 3 * error < 0.3


def test_households_that_cross_clusters_are_refused_by_both_names():
    with pytest.raises(InputError, match=r"assign_by \('home'\).*\('block'\)"):
        analysed(crossing_households(), covariates=["x"], cluster="block", assign_by="home")


def test_empty_cells_that_mean_none_are_asked_about_and_filling_them_is_right():
    frame, keys = mailing(), {"covariates": ["last_year"], "propensity": 0.5}
    blank = frame.assign(y=frame["y"].replace(0, np.nan))
    assert "fill in 0" in warnings_of(analysed(blank, **keys))["missing_outcome"]
    assert_right(analysed(blank.fillna({"y": 0}), **keys), 5)


def test_empty_cells_that_mean_the_control_are_asked_about_and_filling_them_is_right():
    frame, keys = trial(2000, lambda w: 1)
    blank = frame.assign(t=frame["t"].where((frame["t"] == 1) | (frame["z"] > 0)))
    warning = warnings_of(analysed(blank, **keys))["rows_without_treatment"]
    assert "fill in the control's value" in warning
    assert_right(analysed(blank.fillna({"t": 0}), **keys), 1)


def test_take_up_in_place_of_the_arm_is_asked_about_and_the_drawn_arm_is_right():
    frame, keys = trial(3000, lambda w: 2.0 * (w["x"] > 0))
    took = frame.assign(t=frame["t"] * (frame["x"] > 0))
    assert "not what people took up" in warnings_of(analysed(took, **keys))["propensity"]
    assert_right(analysed(frame, **keys), 1)


def test_a_saving_that_the_user_stated_is_no_warning_but_swapped_arms_are():
    frame, keys = trial(1000, lambda w: 1)
    assert_right(analysed(frame, **keys, cost=None, prices={0: 3, 1: 1}, budget=3), 1)
    swapped = frame.assign(t=1 - frame["t"], c=frame["t"])
    warning = warnings_of(analysed(swapped, **keys, cost="c", budget=1))
    assert "set treated" in warning["extra_cost_at_or_below_zero"]
    keys |= {"control": 1, "treated": 0}
    assert_right(analysed(swapped, **keys, cost="c"), 1)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("by_household", [False, True])
def test_the_check_of_a_drawn_list_raises_no_alarm(by_household, seed):
    def people(rows, seed):
        frame = trial(rows, lambda w: 0, seed=seed)[0]
        home = np.random.default_rng(seed).integers(0, rows // 3, rows)
        frame = frame.assign(home=home, size=np.bincount(home)[home], keen=frame["x"] > 0.5)
        return frame.drop(columns="y")

    def observed(frame):
        gain = frame["t"] * (0.2 + 2 * frame["keen"])
        return frame.assign(y=np.random.default_rng(seed).normal(frame["z"] + gain))

    keys = {"covariates": ["keen", "z", "size"]}
    units = {"assign_by": "home"} if by_household else {}
    rule = analysed(observed(people(1500, 10)), **keys, **units, propensity=0.5).rule
    listed = people(6000, seed)
    drawn = rule.predict(listed, seed=seed, holdout=0.1)
    listed = observed(listed.assign(t=drawn["treat"], p=drawn["treat_probability"]))
    check = analysed(listed, **keys, propensity="p", rule=rule, option="rule", budget=None)
    assert not warnings_of(check)


@pytest.mark.parametrize("design", [{"randomized": True}, {"propensity": 0.5}])
def test_odds_that_follow_many_covariates_slightly_are_named_and_learning_them_is_right(design):
    generator, names = np.random.default_rng(0), [f"w{index}" for index in range(60)]
    frame = pd.DataFrame(generator.normal(size=(3000, 60)), columns=names)
    prognosis = frame.sum(axis=1) / np.sqrt(60)
    frame["t"] = generator.binomial(1, 1 / (1 + np.exp(-0.25 * prognosis)))
    frame["y"] = generator.normal(2 * prognosis + 0.5 * frame["t"])
    warning = warnings_of(analysed(frame, covariates=names, **design))["predicts_the_arm"]
    assert "together predict a better outcome" in warning
    assert_right(analysed(frame, covariates=names, randomized=False), 0.5)


def test_a_strong_effect_does_not_unbalance_the_prognostic_score():
    """At most 0.5% should alarm. Ten or more of 600 then have a chance of about 1 in 1,000."""
    generator, alarms = np.random.default_rng(0), 0
    for _ in range(600):
        columns = dict(zip("abcdefghij", generator.exponential(size=(10, 200)), strict=True))
        arm = generator.binomial(1, 0.3, 200)
        outcome = generator.normal(arm * (5 + columns["a"] ** 2))
        draws = Draws(arm, np.full((2, 200), [[0.7], [0.3]]), np.ones(200))
        alarms += bool(draws.imbalance(columns, list(columns), outcome).columns)
    assert alarms < 10


def test_a_block_is_told_by_the_end_of_its_name_and_by_shared_levels():
    levels = np.arange(40.0) % 4
    assert all(is_like_a_block(name, levels) for name in ("SITEID", "studyCentre", "block_no"))
    assert not any(is_like_a_block(name, levels) for name in ("clinic_visits", "website", "repair"))
    assert not is_like_a_block("site", np.arange(40.0))
