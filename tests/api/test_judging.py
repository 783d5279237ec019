"""A rule that is given, and hidden confounding."""

import numpy as np
import pandas as pd
import pytest

import costrule
from support import (
    FIXTURES,
    KEYS,
    QUICK,
    SEVERAL,
    SUPPLIED,
    near,
    several_arms,
    small_study,
    told,
    warnings_of,
)

NO_BUDGET = {**QUICK, "budget": None}


@pytest.fixture(scope="module")
def rule():
    return costrule.analyze(small_study(2000), **QUICK).rule


def test_a_column_is_judged_by_its_doubly_robust_mean(study):
    result = costrule.analyze(study, **NO_BUDGET, **SUPPLIED, rule="guideline", alpha=0)
    weight = study["t"] / study["p"] - (1 - study["t"]) / (1 - study["p"])
    gained, spent = (
        study["guideline"]
        * (
            study[f"{r}1"]
            - study[f"{r}0"]
            + weight * (study[r] - np.where(study["t"], study[f"{r}1"], study[f"{r}0"]))
        )
        for r in "yc"
    )
    row, options = result.estimates.iloc[0], result.options.set_index("option")
    assert row["estimate"] == pytest.approx(gained.mean(), abs=0.1 * gained.sem())
    assert row["ci_upper"] - row["ci_lower"] == pytest.approx(3.92 * gained.sem(), rel=0.03)
    assert result.summary["expected_cost"] == pytest.approx(spent.mean())
    assert options.loc["random", "extra_cost"] == pytest.approx(spent.mean())
    with pytest.raises(costrule.InputError, match="no rule is learned"):
        result.predict(study)


@pytest.mark.parametrize(("over", "advice"), [(1.25, "rule"), (2.0, "random")])
def test_a_good_rule_that_is_slightly_over_the_budget_is_kept(rule, over, advice):
    frame, keys = small_study(6000, seed=3), {**QUICK, **SUPPLIED, "alpha": 0, "rule": rule}
    spend = costrule.analyze(frame, **{**keys, "budget": None}).summary["expected_cost"]
    result = costrule.analyze(frame, **{**keys, "budget": spend / over})
    options = result.options.set_index("option")
    assert result.summary["advice"] == advice
    assert options.loc["rule", "within_budget"] == (advice == "rule")
    assert options.loc[[advice, "random"], "spend"].tolist() == pytest.approx([spend / over] * 2)
    assert ("which pays for about 80% of it" in told(result)) == (advice == "rule")
    assert ("The rule gains, but costs too much" in told(result)) == (advice == "random")
    nobody, held = (result.predict(frame, option="nobody", seed=1, holdout=h) for h in (None, 0.1))
    assert not any(nobody.attrs["account"].values())
    assert held["treat_probability"].to_numpy() == pytest.approx(0.05)


def test_a_rule_that_is_cut_down_to_the_budget_loses_to_a_guideline_that_fits_it():
    """Of 1 + x, the top half gains 0.9, and three quarters of that is under the top 35%'s 0.72."""
    frame = small_study(6000, seed=3).assign(
        half=lambda f: 1 * (f["x"] > 0), top=lambda f: 1 * (f["x"] > 0.385)
    )
    keys = {
        **QUICK,
        "cost": "t",
        "budget": 0.37,
        "rule": "half",
        "outcome_predictions": ["y0", "y1"],
    }
    assert costrule.analyze(frame, **keys).summary["advice"] == "rule"
    assert costrule.analyze(frame, **keys, fixed_rules="top").summary["advice"] == "top"


def test_a_saved_rule_keeps_its_promise_or_is_said_not_to(rule, tmp_path):
    new = small_study(2000, seed=7)
    rule.save(tmp_path / "kept.json")
    kept = costrule.analyze(new, **NO_BUDGET, rule=tmp_path / "kept.json", groups="z")
    assert near(kept, "nobody", np.mean(rule.predict(new)["treat_probability"] * (1 + new["x"])))
    assert told(kept).count("no different beyond chance") == 2
    assert set(warnings_of(kept)) <= {"not_the_advice"}
    kept.report(tmp_path / "report.html")
    assert "Promised" in (tmp_path / "report.html").read_text()
    faded = costrule.analyze(new.assign(y=new["y"] - new["t"]), **NO_BUDGET, rule=rule)
    assert "lower by more than chance" in told(faded)


def test_judging_a_rule_on_its_own_study_is_pointed_out(rule):
    assert "same_data" in warnings_of(
        costrule.analyze(small_study(2000)[::-1], **NO_BUDGET, rule=rule)
    )


def test_a_rule_of_several_arms_is_judged_with_clusters():
    rule, new = costrule.analyze(several_arms(), **SEVERAL).rule, several_arms(seed=2)
    scored = rule.predict(new)
    truth = sum(
        scored[f"probability.{arm}"] * (new[f"y_{arm}"] - new["y_none"])
        for arm in ("letter", "visit")
    )
    assert near(
        costrule.analyze(new, **SEVERAL, rule=rule, cluster="household"), "nobody", truth.mean()
    )
    with pytest.raises(costrule.InputError, match="gives the arm 'visit'"):
        costrule.analyze(new[new["t"] != "visit"], **SEVERAL, rule=rule)


def test_the_bounds_are_doublemls(study):
    expected = pd.read_csv(FIXTURES / "reference" / "doubleml.csv")
    result = costrule.analyze(
        study, **NO_BUDGET, **SUPPLIED, rule="guideline", alpha=0, randomized=False
    )
    ours = expected.merge(
        result.sensitivity, on=["quantity", "outcome_r2", "treatment_r2"], suffixes=("_theirs", "")
    )
    assert len(ours) == len(expected) == 4
    np.testing.assert_allclose(
        ours["upper"] - ours["lower"], ours["upper_theirs"] - ours["lower_theirs"], rtol=1e-6
    )
    np.testing.assert_allclose(
        ours["lower"], ours["lower_theirs"], atol=0.005
    )  # Theirs is not targeted.
    assert result.summary["robustness_value"] == pytest.approx(
        expected["robustness_value"][0], rel=0.01
    )


def test_a_benchmark_has_the_strength_that_it_was_made_with():
    generator = np.random.default_rng(0)
    x, z = generator.normal(size=8000), generator.integers(0, 2, 8000)
    t = generator.binomial(1, 0.3 + 0.4 * z)
    frame = pd.DataFrame({"x": x, "z": z, "t": t, "c": t, "y": generator.normal(z + t)})
    result = costrule.analyze(
        frame, **{**KEYS, "budget": np.inf}, repeats=1, benchmark_covariates=["x", "z"]
    )
    table = result.sensitivity.set_index(["quantity", "scenario"]).loc["nobody"]
    assert table.loc["z", "outcome_r2"] == pytest.approx(0.3 * 0.7, abs=0.03)
    assert table.loc["z", "treatment_r2"] == pytest.approx(0.25 / 0.21 - 1, abs=0.03)
    assert table.loc["x", ["outcome_r2", "treatment_r2"]].max() < 0.01
    assert list(table.loc["0, 0", ["ci_lower", "ci_upper"]]) == pytest.approx(
        list(result.estimates.loc[0, ["ci_lower", "learned_upper"]])
    )
    assert "times as strong as z" in told(result)


def test_a_randomised_study_gets_no_bounds(study):
    result = costrule.analyze(study, **QUICK, propensity="p", benchmark_covariates="x")
    assert result.sensitivity.empty
    assert np.isnan(result.summary["robustness_value"])
    assert "hidden" not in told(result)
    assert not any(job.stage == "benchmark" for job in result._pipeline.jobs)


def test_the_lead_over_a_lottery_is_no_surer_than_the_allowance_for_its_luck():
    """With rare arms, that allowance can be far larger than the chosen lottery's own error."""
    chances, ratios = {0: 0.5, 1: 0.01, 2: 0.01, 3: 0.48}, []
    keys = {"treatment": "t", "outcome": "y", "covariates": ["x"], "prices": {1: 1, 2: 1, 3: 4}}
    for seed in range(12):
        generator = np.random.default_rng(seed)
        frame = pd.DataFrame(generator.normal(size=(1500, 2)), columns=["x", "y"])
        frame["t"] = generator.choice(4, len(frame), p=list(chances.values()))
        frame["y"] += 0.8 * (frame.t == 3)
        frame["plan"] = 3 * (frame.x > 0.7)
        quick = {"learners": ["glm"], "folds": 2, "repeats": 1}
        result = costrule.analyze(frame, **keys, **quick, propensity=chances, rule="plan")
        row = result.estimates.set_index("reference").loc["random"]
        ratios.append(result._pipeline["references"].notes["optimism"] / row["std_error"])
    assert np.abs(ratios).max() == pytest.approx(1)
