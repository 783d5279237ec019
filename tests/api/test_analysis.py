"""Analyses whose right answer follows from how the study was made."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats
from sklearn.ensemble import RandomForestRegressor
from sklearn.linear_model import LogisticRegression
from sklearn.neighbors import KNeighborsRegressor

import costrule
from costrule.config import checking
from support import KEYS, QUICK, SUPPLIED, assert_same_numbers, near, small_study, told


def optimal_gain(room=0.6):
    """In `small_study`, treat where 1 + x > τ (1 + z)."""

    def total(price, of):
        return np.mean([of(price * cost - 1, cost) for cost in (1, 2)])

    price = optimize.brentq(lambda p: total(p, lambda x, c: c * stats.norm.sf(x)) - room, 0, 9)
    return total(price, lambda x, _: stats.norm.sf(x) + stats.norm.pdf(x)), price


def found(result, check):
    return result.diagnostics.set_index("check").loc[check]


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"method": "paper", "folds": 3},
        {"method": "paper", "folds": 1, "learners": "ridge"},
        *({"effect_learner": name} for name in ("plugin", "dr", "r", "ratio")),
        SUPPLIED,
        {"propensity": "p", "cost_predictions": ["c0", "c1"]},
    ],
    ids=str,
)
def test_the_gain_and_the_rule_are_the_optimal_ones(keys):
    gain, price = optimal_gain()
    result = costrule.analyze(small_study(5000), **{**KEYS, "repeats": 1, **keys})
    assert near(result, "nobody", gain)
    assert near(result, "random", gain - 0.6 / 1.5)
    assert result.summary["phi"] == pytest.approx(1, abs=0.03)
    assert result.summary["marginal_gain"] == pytest.approx(price, rel=0.2)
    new = small_study(20_000, seed=9)
    chance = result.predict(new)["treat_probability"]
    assert np.mean(chance == (1 + new["x"] > price * (1 + new["z"]))) > 0.93
    assert 1 + np.mean(chance * (1 + new["z"])) == pytest.approx(1.6, rel=0.03)


def test_a_rule_on_fewer_covariates_uses_them_alone():
    result = costrule.analyze(small_study(4000), **KEYS, rule_covariates="z")
    # Everybody with z = 0 costs 0.5 and gains 0.5. The rest buys a tenth of the others.
    assert near(result, "nobody", 0.55)
    chance = result.predict(pd.DataFrame({"z": [0, 1]}))["treat_probability"]
    np.testing.assert_allclose(chance, [1, 0.1], atol=0.06)


def test_dropout_is_corrected_where_dropping_rows_is_biased():
    frame = small_study(8000)
    lost = np.random.default_rng(1).random(8000) < 0.8 * stats.norm.cdf(frame["x"])
    frame.loc[lost, "y"], frame.loc[::10, "c"] = np.nan, np.nan
    result = costrule.analyze(frame, **KEYS, repeats=1)
    assert near(result, "nobody", optimal_gain()[0])
    assert not near(
        costrule.analyze(frame.dropna(), **KEYS, repeats=1), "nobody", optimal_gain()[0]
    )
    assert len(result.assignments) == 8000
    assert found(result, "missing_outcome")["value"] == lost.sum()


def test_copies_within_a_cluster_add_no_precision(study):
    copies = costrule.analyze(study.loc[study.index.repeat(4)], **QUICK, cluster="person")
    ratio = copies.estimates["std_error"] / costrule.analyze(study, **QUICK).estimates["std_error"]
    assert ratio.between(0.7, 1.6).all()
    assert (copies.assignments["fold"].to_numpy().reshape(-1, 4).std(axis=1) == 0).all()


def test_a_limit_on_the_share_treated_is_met(study):
    result = costrule.analyze(study, **{**KEYS, "cost": "t", "budget": 0.3})
    assert result.assignments["treat_probability"].mean() == pytest.approx(0.3, abs=1e-9)
    assert result.predict(study)["treat_probability"].mean() == pytest.approx(0.3, abs=1e-9)


@pytest.mark.parametrize("budget", [50, np.inf])
def test_a_loose_budget_treats_all_who_benefit(study, budget):
    result = costrule.analyze(
        study, **{**QUICK, "budget": budget}, references=["random", "everybody"]
    )
    people = result.assignments
    assert (people["treat_probability"] == (people["score"] > 0)).all()
    assert (result.summary["threshold"], result.summary["k"]) == (0, budget)
    assert result.estimates["estimate"][0] == pytest.approx(result.estimates["estimate"][1])
    assert ("budget_does_not_bind" in set(result.diagnostics["check"])) == (budget == 50)


def test_a_rule_equal_to_its_reference_still_allows_for_a_better_one(study):
    study["y"] += 20 * study["t"]
    row = costrule.analyze(
        study, **{**QUICK, "budget": np.inf}, references="everybody"
    ).estimates.iloc[0]
    assert row["estimate"] == row["ci_lower"] == 0
    # The average effect's standard error is about 0.12. A tenth of people have √0.1 times that.
    assert row["ci_upper"] == pytest.approx(1.96 * 0.12 * 0.1**0.5, rel=0.3)


def test_a_budget_of_nothing_treats_nobody(study):
    result = costrule.analyze(study, **{**QUICK, "budget": 0, "alpha": 0})
    assert result.estimates["estimate"][0] == result.summary["treated_share"] == 0
    assert result.predict(small_study(2000, seed=3))["treat_probability"].sum() == 0


def test_with_no_budget_savings_still_pay_for_others(study):
    study["c1"], study["y1"] = np.where(study["z"], 3.0, 0.5), study["y0"] + 1
    study["c"] = np.where(study["t"], study["c1"], study["c0"])
    result = costrule.analyze(study, **{**QUICK, "budget": 0, "alpha": 0}, **SUPPLIED)
    chance = result.assignments["treat_probability"].groupby(study["z"]).mean()
    assert list(chance) == pytest.approx([1, 0.25 * (1 - study["z"]).sum() / study["z"].sum()])


def test_a_treatment_that_saves_money_goes_to_all_who_benefit(study):
    study["c"] = 8 - study["c"]
    result = costrule.analyze(
        study, **{**QUICK, "budget": 0.1, "alpha": 0}, references=["random", "everybody"]
    )
    assert result.estimates["estimate"][0] == pytest.approx(result.estimates["estimate"][1])
    assert (result.assignments["treat_probability"] == (result.assignments["score"] > 0)).all()
    assert found(result, "extra_cost_at_or_below_zero")["value"] > 0.95


def test_a_careful_budget_spends_less_and_reports_that_rule(study):
    plain, careful = (costrule.analyze(study, **QUICK, budget_confidence=c) for c in (None, 0.9))
    margin = (1.6 - careful.summary["expected_cost"]) / careful.summary["expected_cost_std_error"]
    assert stats.norm.ppf(0.9) < margin < 2
    assert careful.summary["treated_share"] < plain.summary["treated_share"]
    at_that_spend = costrule.analyze(study, **{**QUICK, "budget": careful.summary["expected_cost"]})
    assert_same_numbers(careful, at_that_spend)


def test_the_curve_of_a_large_study_is_the_tmles_to_a_tenth_of_a_standard_error(monkeypatch):
    study, keys = small_study(20_000), {**QUICK, "budgets": [1.2, 2]}
    targeted = costrule.analyze(study, **keys).curve
    monkeypatch.setattr("costrule.inference.tuning.ONE_STEP_ABOVE_UNITS", 10_000)
    monkeypatch.setattr("costrule.inference.tuning.UNITS_FOR_A_BAND", 5_000)
    quick = costrule.analyze(study, **keys).curve
    critical = [(c["estimate"] - c["band_lower"]) / c["std_error"] for c in (quick, targeted)]
    assert 0 < (critical[0] - critical[1]).abs().max() < 0.02
    assert "observed" in set(quick["reference"])
    for column in ("estimate", "ci_lower", "ci_upper"):
        gap = (quick[column] - targeted[column]).abs() / targeted["std_error"]
        assert 0 < gap.max() < 0.1
        assert not gap[quick["budget"] == 1.6].any()


def test_the_curve_runs_over_the_useful_range_through_the_estimate(study):
    result = costrule.analyze(study, **KEYS)
    curve, columns = result.curve, list(result.estimates)
    own = curve.loc[curve["budget"] == 1.6, columns].reset_index(drop=True)
    pd.testing.assert_frame_equal(own, result.estimates, rtol=0, atol=1e-9)
    nobody = curve[curve["reference"] == "nobody"]
    steps = np.diff(nobody["budget"])
    assert len(nobody) > 15
    assert steps.min() > steps.max() / 8
    assert (nobody["budget"] == nobody["budget"].round(3)).all()
    assert 0 <= nobody["budget"].iloc[0] - result.summary["phi"] < steps.max()
    unlimited = costrule.analyze(study, **{**KEYS, "budget": np.inf})
    assert nobody["estimate"].iloc[-1] == pytest.approx(unlimited.estimates["estimate"][0])
    assert nobody["treated_share"].iloc[-3] < nobody["treated_share"].iloc[-1]
    assert (
        (curve["band_lower"] <= curve["ci_lower"]) & (curve["band_upper"] >= curve["ci_upper"])
    ).all()
    assert sorted(set(costrule.analyze(study, **QUICK, budgets=[2, 1.2]).curve["budget"])) == [
        1.2,
        1.6,
        2,
    ]


def test_any_scikit_learn_estimator_joins_the_stack(study):
    library = [
        "glm",
        RandomForestRegressor(5, min_samples_leaf=20),
        {"logit": LogisticRegression()},
    ]
    first, second = (costrule.analyze(study, **QUICK, learners=library) for _ in range(2))
    assert_same_numbers(first, second)
    table = first.learners.set_index(["target", "learner"])
    np.testing.assert_allclose(table.groupby("target")["weight"].sum(), 1)
    assert table.loc[("outcome", "logit"), "skipped"]
    assert table.loc[("outcome", "RandomForestRegressor"), "risk"] < study["y"].var()
    with pytest.raises(costrule.InputError, match="sample_weight"):
        costrule.analyze(study, **QUICK, learners=KNeighborsRegressor(), weights="w")


def test_a_learner_that_cannot_scale_is_skipped_and_named():
    result = costrule.analyze(small_study(20_001), **QUICK, learners=["glm", "svm"])
    assert "'svm' was skipped" in found(result, "skipped_learners")["message"]


def test_diagnostics_count_and_warn(study):
    study.loc[:4, "t"], study.loc[5:6, "w"], study.loc[20:22, "x"] = np.nan, 0, np.nan
    study["village"], study["serial"] = study.index // 40, study.index + 1000
    keys = {**QUICK, "covariates": ["x", "z", "serial"], "weights": "w", "cluster": "village"}
    with pytest.warns(costrule.StudyWarning) as caught:
        result = costrule.analyze(study, **keys)
    assert "400 rows were read, 393 used and 7 dropped" in repr(result)
    assert list(result.assignments["row"]) == list(range(7, 400))
    assert found(result, "missing_covariates")["value"] == 3
    text = " ".join(str(warning.message) for warning in caught)
    assert "few clusters" in text
    assert "'serial' looks like an identifier" in text


def test_a_level_with_a_stray_full_stop_is_pointed_out(study):
    study["site"] = ["North.", *np.resize(["North", "A+", "A-"], len(study) - 1)]
    with pytest.warns(costrule.StudyWarning) as caught:
        costrule.analyze(study, **{**QUICK, "covariates": ["x", "site"]})
    (text,) = [str(warning.message) for warning in caught if "'site'" in str(warning.message)]
    assert "both 'North' and 'North.'" in text


def test_the_papers_default_library_has_an_unshrunk_model_of_the_effect():
    def library(**keys):
        learners = checking.check({**QUICK, "learners": None, **keys}).learners
        return [(each["kind"], each["parameters"].get("interactions")) for each in learners]

    assert ("glm", True) in library(method="paper")
    assert ("glm", True) not in library()
    assert library(method="paper", learners="gam") == [("gam", False)]


def test_weak_overlap_is_reported():
    frame = small_study(2000)
    frame["t"] = np.random.default_rng(0).random(2000) < stats.norm.cdf(2.5 * frame["x"])
    finding = found(costrule.analyze(frame, **QUICK, alpha=0), "clipped_propensities")
    assert finding["level"] == "warning"
    assert finding["value"] > 200


def test_a_treatment_that_harms_everybody_is_not_credited_to_targeting():
    frame = small_study(1000)
    text = told(costrule.analyze(frame.assign(y=frame.y - 9 * frame.t), **QUICK))
    assert "does harm: it lowers mean y by" in text
    assert "add to that? No." in text
    assert "Do not spend" in text


def test_covariates_that_say_nothing_give_a_lottery(study):
    result = costrule.analyze(study.assign(x=1, z="same"), **QUICK)
    assert result.estimates["estimate"][1] == pytest.approx(0, abs=0.02)
    assert "choose people by lottery" in told(result)
    assert result.predict(study[["person"]])["treat_probability"].nunique() == 1
