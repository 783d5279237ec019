"""With `target`, every number is for the target's people, and no model of the study is refitted."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize

import costrule
from costrule.scores.target import balanced, effective_size, tilt
from support import (
    assert_folder_equals,
    first_page,
    job_times,
    run,
    stages_run_since,
    succeed,
    warnings_of,
    write_config,
)

pytestmark = pytest.mark.filterwarnings("ignore::costrule.StudyWarning")

KEYS = {"treatment": "t", "outcome": "y", "covariates": ["x", "z"], "randomized": True}
KEYS |= {"folds": 3, "repeats": 1}
PLACES = {**KEYS, "cost": "t", "budget": 0.3}


def people(seed, rows, shift=0.0, north=0.2):
    generator = np.random.default_rng(seed)
    region = np.where(generator.random(rows) < north, "north", "south")
    x, z = generator.normal(size=(2, rows))
    return pd.DataFrame({"x": x + shift, "z": z, "region": region})


def gain(frame):
    return 0.5 + 0.5 * frame.x


def extra_cost(frame):
    return np.exp(0.4 * frame.x - 0.3 * frame.z)


def observed(frame, seed=0):
    generator = np.random.default_rng(seed)
    t, noise = generator.integers(0, 2, len(frame)), generator.normal(0, 0.3, len(frame))
    cost = t * extra_cost(frame) * generator.gamma(30, 1 / 30, len(frame))
    return frame.assign(t=t, y=frame.z + t * gain(frame) + noise, c=cost)


STUDY, TARGET = observed(people(1, 3000)), people(2, 4000, shift=0.8, north=0.6)


@pytest.fixture(scope="module")
def aimed():
    return costrule.analyze(STUDY, target=TARGET, **PLACES)


@pytest.mark.parametrize("option", ["rule", "simple", "random", "everybody"])
def test_each_option_treats_and_gains_as_its_row_says_among_the_targets_people(aimed, option):
    row = aimed.options.set_index("option").loc[option]
    chances = aimed.predict(TARGET, option=option).treat_probability
    assert chances.mean() == pytest.approx(row.treated_share, abs=0.008)
    assert abs(row.gain - np.mean(chances * gain(TARGET))) < 3 * row.gain_std_error < 0.1


def test_the_cut_for_the_study_would_overspend_in_the_target(aimed):
    assert aimed.what_if(target=None).predict(TARGET).treat_probability.mean() > 0.55


def test_a_random_cost_is_calibrated_in_the_target(aimed):
    result = aimed.what_if(cost="c", budget=0.4)
    spend = np.mean(result.predict(TARGET).treat_probability * extra_cost(TARGET))
    assert spend == pytest.approx(0.4, rel=0.04)


def test_a_limit_counts_the_targets_people_by_a_column_that_is_no_covariate(aimed):
    result = aimed.what_if(limits=[{"among": {"region": "north"}, "at_most_total": 300}])
    chances = result.predict(TARGET).treat_probability
    assert chances[TARGET.region == "north"].sum() == pytest.approx(300, rel=0.1)
    assert chances.mean() == pytest.approx(0.3, abs=0.015)


def test_the_population_is_the_targets_size_unless_it_is_given(aimed):
    assert "totals for all 4,000 people" in first_page(aimed)
    assert aimed.what_if(total_budget=800).summary["budget"] == 0.2
    assert aimed.what_if(total_budget=800, target=TARGET[:2000]).summary["budget"] == 0.4
    assert aimed.what_if(total_budget=800, population=8000).summary["budget"] == 0.1


def test_another_target_fits_no_model_of_the_study_and_equals_a_new_run(aimed, stages_run):
    other = people(3, 500, shift=-0.5)
    changed = pickle.loads(pickle.dumps(aimed)).what_if(target=other).options
    assert "transport" in stages_run
    assert not {"nuisances", "stack", "effects_fold"} & set(stages_run)
    pd.testing.assert_frame_equal(changed, costrule.analyze(STUDY, target=other, **PLACES).options)


def test_the_studys_own_people_as_the_target_change_next_to_nothing(aimed):
    plain, same = (aimed.what_if(target=target).options for target in (None, STUDY))
    np.testing.assert_allclose(same.gain, plain.gain, atol=0.003)
    np.testing.assert_allclose(same.gain_std_error, plain.gain_std_error, atol=0.001)


def test_the_report_sets_the_two_populations_side_by_side(aimed, tmp_path):
    (first, *_) = aimed._pipeline["balance/standing"].notes["traits"]
    means = [float(mean) for mean in first["means"]]
    assert means == pytest.approx([STUDY.x.mean(), TARGET.x.mean(), TARGET.x.mean()], abs=0.01)
    aimed.report(tmp_path / "page.html")
    assert f"<td>{first['means'][1]}</td>" in (tmp_path / "page.html").read_text()
    assert "Caution" not in first_page(aimed)


@pytest.mark.parametrize(
    "unlike",
    [
        lambda some: some.assign(x=some.x + 12),
        lambda some: some.assign(x=STUDY.x[:800].max() + 0.1),
        lambda some: some.assign(region="east"),
        lambda some: some.assign(z=np.nan),
    ],
)
def test_people_unlike_anybody_in_the_study_are_counted_beside_the_advice(unlike):
    target = pd.concat([people(4, 750), unlike(people(5, 250))])
    keys = {**PLACES, "covariates": ["x", "z", "region"]}
    result = costrule.analyze(STUDY[:800], target=target, **keys)
    assert warnings_of(result)["unlike_the_study"].startswith("25")
    assert "Caution: 25% of the target are unlike anybody in the study." in first_page(result)
    assert "keep testing" in first_page(result)


def test_a_new_combination_of_usual_values_is_unlike_anybody_too():
    study, target = STUDY.query("x * z > 0"), people(6, 1000)
    found = costrule.analyze(study, target=target, **PLACES).diagnostics.set_index("check")
    assert found.value["unlike_the_study"] == pytest.approx(
        np.mean(target.x * target.z < 0), abs=0.12
    )


def test_a_list_is_compared_with_the_target_and_not_with_the_study(aimed, recwarn):
    aimed.predict(TARGET, option="advised")
    assert not recwarn
    with pytest.warns(costrule.StudyWarning, match="in the target"):
        aimed.predict(STUDY, option="advised")


def test_a_saved_rule_is_judged_in_the_target(aimed):
    rule = aimed.what_if(target=None).rule
    chances = rule.predict(TARGET).treat_probability
    keys = {**KEYS, "cost": "t", "rule": rule, "target": TARGET}
    row = costrule.analyze(observed(people(7, 2000), 7), **keys).options.iloc[0]
    assert row.treated_share == pytest.approx(chances.mean(), abs=0.005)
    assert abs(row.gain - np.mean(chances * gain(TARGET))) < 3 * row.gain_std_error


@pytest.mark.parametrize(
    ("target", "message"),
    [
        (TARGET[["x"]], r"The target cannot be used.*'z'"),
        (TARGET[:5], "The target has 5 people"),
        (TARGET.assign(x="many"), r"The target cannot be used.*'many'"),
        ("nowhere.csv", "nowhere.csv, which does not exist"),
    ],
)
def test_a_target_that_cannot_be_used_is_named_as_the_cause(target, message):
    with pytest.raises(costrule.InputError, match=message):
        costrule.analyze(STUDY, target=target, **PLACES)


def test_a_target_that_lacks_a_prediction_of_the_rule_is_refused():
    study, target = (own.assign(m0=own.z, m1=own.z + gain(own)) for own in (STUDY[:500], TARGET))
    target.loc[0, "m1"] = np.nan
    with pytest.raises(costrule.InputError, match="The rule goes by 'm1'"):
        costrule.analyze(study, target=target, outcome_predictions=["m0", "m1"], **PLACES)


def test_the_cut_holds_for_households_of_unrelated_people():
    study, target = (own.assign(home=own.index // 3) for own in (STUDY, people(8, 3000, 0.6)))
    result = costrule.analyze(study, target=target, assign_by="home", **PLACES)
    assert result.predict(target).treat_probability.mean() == pytest.approx(0.3, abs=0.02)


def test_the_tilt_gives_the_weights_of_least_entropy_that_balance_the_terms():
    generator = np.random.default_rng(0)
    weight, terms = generator.uniform(0.5, 2, 30), generator.normal(0.3, 1, (2, 30))
    best = minimize(
        lambda shares: shares @ np.log(shares / weight),
        np.full(30, 1 / 30),
        bounds=[(1e-9, 1)] * 30,
        constraints={"type": "eq", "fun": lambda shares: [*terms @ shares, shares.sum() - 1]},
        tol=1e-12,
    )
    np.testing.assert_allclose(tilt(weight, terms, 1e-12), 30 * best.x, atol=1e-3)


def test_a_term_that_cannot_be_balanced_leaves_a_third_of_the_study():
    terms = np.random.default_rng(0).normal(5, 1, (1, 600))
    assert 200 <= effective_size(balanced(np.ones(600), terms)) < 600


@pytest.mark.workflow
def test_the_workflow_follows_a_changed_target_file(tmp_path):
    STUDY[:600].to_csv(tmp_path / "study.csv", index=False)
    TARGET[:400].to_csv(tmp_path / "people.csv", index=False)
    keys = {**PLACES, "budget": None, "total_budget": 100, "other_outcomes": ["c"]}
    write_config(tmp_path, **keys, target="people.csv")
    run(tmp_path)
    before = job_times(tmp_path / "results")
    TARGET[:500].to_csv(tmp_path / "people.csv", index=False)
    assert "totals for all 500 people" in run(tmp_path).stdout
    redone = stages_run_since(tmp_path / "results", before)
    assert "transport" in redone
    assert not {"nuisances", "stack", "effects_fold", "resource"} & redone
    study, target = (pd.read_csv(tmp_path / name) for name in ("study.csv", "people.csv"))
    assert_folder_equals(tmp_path / "results", costrule.analyze(study, target=target, **keys))
    assert "hash alone" not in succeed(tmp_path, "costrule", "verify", "results").stdout
    TARGET[:250].to_csv(tmp_path / "fewer.csv", index=False)
    shown = succeed(tmp_path, "costrule", "whatif", "results", "--config", "target=fewer.csv")
    assert "250" in shown.stdout
