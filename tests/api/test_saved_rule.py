import json

import numpy as np
import pandas as pd
import pytest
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


def test_strangers_are_scored_and_counted(result):
    people = NEW.copy()
    people.loc[:2, "region"], people.loc[10:11, "x"], people.loc[20, "z"] = "mars", 1e6, np.nan
    with pytest.warns(costrule.StudyWarning) as caught:
        scored = result.predict(people)
    said = " ".join(str(warning.message) for warning in caught)
    assert "3 of 300 rows have an unseen category" in said
    assert "2 of 300 rows have a value far outside" in said
    assert "1 of 300 rows have no value" in said
    assert scored["score"].between(-10, 10).all()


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
