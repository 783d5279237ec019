import copy
import json
import pickle
import re
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.linear_model import LinearRegression

import costrule
from costrule.learners.catalogue import PARAMETERS
from support import KEYS, QUICK, small_study


def with_region(frame):
    return frame.assign(region=np.array(["north", "south", "west"])[frame.index % 3])


NEW = with_region(small_study(300, seed=5))


@pytest.fixture(scope="module")
def result():
    keys = {**KEYS, "covariates": ["x", "z", "region"], "id": "person", "repeats": 1}
    return costrule.analyze(with_region(small_study(3000)), **keys)


@pytest.mark.parametrize("learner", PARAMETERS)
def test_every_learner_is_saved_and_scores_each_person_alone(study, learner, tmp_path):
    study["c"] = 1.0 * (study["c"] > 1.3)
    result = costrule.analyze(study, **{**QUICK, "budget": 0.5}, learners=learner)
    result.rule.save(tmp_path / "kept.json")
    rule, together = costrule.load_rule(tmp_path / "kept.json"), result.predict(NEW)
    pd.testing.assert_frame_equal(rule.predict(NEW), together, check_exact=True)
    alone = pd.concat(rule.predict(NEW.iloc[[row]]) for row in range(0, 300, 37))
    pd.testing.assert_frame_equal(alone, together.iloc[::37], check_exact=True)


def test_only_the_rules_covariates_are_needed_in_any_order(result):
    some = NEW.loc[::-1, ["region", "z", "x"]]
    pd.testing.assert_frame_equal(result.predict(some), result.predict(NEW)[::-1], check_exact=True)
    with pytest.raises(costrule.InputError, match="no column 'x'"):
        result.predict(NEW.drop(columns="x"))


def messages(result, people):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        assert result.predict(people, option="rule")["score"].between(-10, 10).all()
    return " ".join(str(warning.message) for warning in caught)


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ({"x": NEW["x"] / 1000}, "'x' has a mean of .* in the study"),
        ({"x": NEW["x"] * 1000}, "'x' has a mean of .* in the study"),
        (
            {"x": NEW["x"].mask(NEW.index % 3 == 0, -999)},
            "far outside the study's range in 100 of 300 rows",
        ),
        ({"x": NEW["x"].mask(NEW.index < 2, 1e6)}, "range in 2 of 300 rows"),
        ({"z": NEW["z"].mask(NEW.index < 30)}, "no value in 30 of 300 rows"),
        ({"region": NEW["region"].str[0]}, "unseen category.*'n', 's', 'w'. The study had 'north'"),
        ({"region": "west"}, "is 'west' in 100% of rows, against 33% in the study"),
    ],
)
def test_another_unit_coding_or_population_is_noticed(result, change, expected):
    assert re.search(expected, messages(result, NEW.assign(**change)))


@pytest.mark.parametrize("seed", range(3))
def test_many_people_like_those_of_a_small_study_raise_no_warning(seed):
    study, people = (small_study(rows, seed + rows) for rows in (150, 10_000))
    result = costrule.analyze(study.assign(x=np.exp(study["x"] / 2)), **QUICK)
    assert not messages(result, people.assign(x=np.exp(people["x"] / 2)))


def test_the_profile_of_the_study_holds_nobodys_value(result):
    points = result.rule._document["population"]["covariates"]["x"]["points"]
    assert points == pytest.approx(
        stats.norm.ppf([0.01, 0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95, 0.99]), abs=0.2
    )
    assert points == pytest.approx(np.round(points, 2), abs=1e-12)


def test_a_result_survives_pickling(result):
    for again in (pickle.loads(pickle.dumps(result)), copy.deepcopy(result)):
        pd.testing.assert_frame_equal(again.options, result.options)
        pd.testing.assert_frame_equal(again.predict(NEW), result.predict(NEW))


def test_the_tree_keeps_to_the_budget_at_a_small_price(result):
    new = with_region(small_study(20_000, seed=5))
    scored = result.predict(new, simple=True)
    chance = scored["treat_probability"]
    assert scored["score"].nunique() <= 8
    assert 1 + np.mean(chance * (1 + new["z"])) == pytest.approx(1.6, rel=0.03)
    simple = result.simple_estimates.iloc[0]
    assert np.mean(chance * (1 + new["x"])) == pytest.approx(
        simple["estimate"], abs=3 * simple["std_error"]
    )
    assert simple["estimate"] > 0.85 * result.estimates["estimate"][0]


def test_the_draw_is_seeded_fair_and_a_persons_own(study):
    result = costrule.analyze(study.assign(x=0, z=0), **QUICK, id="person")
    people = small_study(4000, seed=2)
    drawn = result.predict(people, seed=1)
    assert drawn["treat"].mean() == pytest.approx(drawn["treat_probability"].mean(), abs=0.025)
    pd.testing.assert_frame_equal(result.predict(people[::-3], seed=1), drawn[::-3])
    assert (result.predict(people, seed=2)["treat"] != drawn["treat"]).any()


def test_a_users_estimator_predicts_but_is_not_pickled(study, tmp_path):
    result = costrule.analyze(study, **QUICK, learners=LinearRegression())
    assert np.corrcoef(result.predict(NEW)["score"], (1 + NEW["x"]) / (1 + NEW["z"]))[0, 1] > 0.8
    with pytest.raises(costrule.InputError, match="pickle"):
        result.rule.save(tmp_path / "rule.json")


def test_a_newer_or_damaged_rule_is_refused(result, tmp_path):
    path = tmp_path / "rule.json"
    result.rule.save(path)
    text = path.read_text()
    for content, message in (
        (json.dumps({**json.loads(text), "format_version": 99}), "format_version 99.*\nUpgrade"),
        (text[:500], "damaged"),
    ):
        path.write_text(content)
        with pytest.raises(costrule.InputError, match=message):
            costrule.load_rule(path)
