"""What must hold on any study, on seeded random ones."""

import numpy as np
import pandas as pd
import pytest

import costrule
from support import KEYS, QUICK, SUPPLIED, assert_same_numbers, small_study

FIVE = ["glm", "gam", "lightgbm", "svm", "neural_net"]


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("method", ["crossfit", "paper"])
def test_the_rule_is_a_monotone_probability_that_spends_a_binding_budget(seed, method):
    alpha = (0, 0.3, 1)[seed % 3]
    budget = alpha + np.random.default_rng(seed).uniform(0.3, 0.7)
    keys = {**QUICK, "folds": 3, "budget": budget, "alpha": alpha, "method": method}
    result = costrule.analyze(small_study(seed=seed), **keys)
    people = result.assignments
    assert people["treat_probability"].between(0, 1).all()
    for _, group in people.groupby("fold") if method == "crossfit" else [(0, people)]:
        assert group.sort_values("score")["treat_probability"].is_monotonic_increasing
    assert (people.loc[people["score"] <= 0, "treat_probability"] == 0).all()
    assert result.summary["expected_cost"] == pytest.approx(budget, abs=1e-9)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("extra", [{}, {"method": "paper"}, {"rule_covariates": ["z"]}])
def test_the_unit_of_cost_changes_no_gain(seed, extra):
    dollars = small_study(seed=seed)
    cents = dollars.assign(c=100 * dollars["c"])
    first = costrule.analyze(dollars, **{**QUICK, **extra, "cost_bounds": [0, 50]})
    second = costrule.analyze(cents, **{**QUICK, **extra, "cost_bounds": [0, 5000], "budget": 160})
    assert_same_numbers(first, second, 1e-7)


@pytest.mark.parametrize("learner", [*FIVE, "ridge"])
def test_an_outcome_never_reaches_its_own_prediction(study, learner):
    changed = study.assign(y=study["y"].where(study.index != 7, 50))
    first, second = (
        costrule.analyze(frame, **QUICK, learners=learner)._pipeline for frame in (study, changed)
    )
    own = first["folds"]["fold"] == first["folds"]["fold"][7]
    for column in ("outcome_control", "outcome_treated"):
        before, after = first["stack/predictions"][column], second["stack/predictions"][column]
        np.testing.assert_array_equal(before[own], after[own])
        assert not np.allclose(before[~own], after[~own])


def test_a_plugin_rule_on_fewer_covariates_never_sees_its_own_outcome(study):
    changed = study.assign(y=study["y"].where(study.index != 7, 50))
    keys = {
        **QUICK,
        "folds": 3,
        "learners": "ridge",
        "rule_covariates": "x",
        "effect_learner": "plugin",
    }
    first, second = (costrule.analyze(frame, **keys).assignments for frame in (study, changed))
    assert first["score"][7] == second["score"][7]
    assert not np.allclose(first["score"], second["score"])


@pytest.mark.parametrize(("rows", "keys"), [(6000, KEYS), (70_000, QUICK)])
def test_the_number_of_threads_changes_nothing(rows, keys):
    frame = small_study(rows)  # The larger one is predicted in several batches.
    one, many = (costrule.analyze(frame, **keys, threads=count) for count in (1, 5))
    for name in ("estimates", "assignments", "curve"):
        pd.testing.assert_frame_equal(getattr(one, name), getattr(many, name), check_exact=True)


@pytest.mark.parametrize("binary", [False, True])
def test_minimize_mirrors_the_negated_outcome(study, binary):
    study["y"] = 1 * (study["y"] < 0.5) if binary else -study["y"]
    assert_same_numbers(
        costrule.analyze(study, **QUICK, minimize=True),
        costrule.analyze(study.assign(y=-study["y"]), **QUICK),
    )


def test_minimize_mirrors_bounds_and_predictions(study):
    negated = study.assign(y=-study["y"], y0=-study["y0"], y1=-study["y1"])
    first = costrule.analyze(study, **QUICK, **SUPPLIED, outcome_bounds=[-10, 20])
    second = costrule.analyze(negated, **QUICK, **SUPPLIED, outcome_bounds=[-20, 10], minimize=True)
    assert_same_numbers(first, second)
    pd.testing.assert_frame_equal(
        first.predict(study).drop(columns="rule_id"),
        second.predict(negated).drop(columns="rule_id"),
    )


def test_the_scale_of_weights_changes_nothing(study):
    first = costrule.analyze(study, **QUICK, weights="w")
    assert_same_numbers(
        first, costrule.analyze(study.assign(w=study["w"] * 937.1), **QUICK, weights="w"), 1e-7
    )
    assert not np.allclose(
        first.estimates["estimate"], costrule.analyze(study, **QUICK).estimates["estimate"]
    )


@pytest.mark.parametrize("method", ["paper", "crossfit"])
def test_weight_two_is_a_duplicated_row(study, method):
    study["w"] = 1 + (study.index % 3 == 0)
    keys = {**KEYS, **SUPPLIED, "method": method, "cluster": "person"}
    weighted = costrule.analyze(study, **keys, weights="w")
    assert_same_numbers(
        weighted, costrule.analyze(study.loc[study.index.repeat(study["w"])], **keys)
    )


def test_the_estimate_moves_little_with_the_seed():
    frame = small_study(4000)
    runs = pd.concat(costrule.analyze(frame, **KEYS, seed=seed).estimates for seed in range(6))
    by_reference = runs.groupby("reference")
    assert (by_reference["estimate"].std() < by_reference["std_error"].mean() / 2).all()
