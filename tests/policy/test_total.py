import numpy as np
import pytest
from scipy.optimize import linprog

import costrule
from support import QUICK, SEVERAL, several_arms, small_study, trial

LIST = small_study(600, seed=3).assign(x=lambda f: f["x"] - 0.7)


@pytest.fixture(scope="module")
def rule():
    return costrule.analyze(small_study(4000), **QUICK).rule


@pytest.fixture(scope="module")
def mixed():
    """Its lottery gives half of the people each of two arms."""
    frame, keys = trial(900, lambda f: 2, lambda f: 3)
    return costrule.analyze(frame, **keys, prices={1: 1, 2: 2}, budget=1.5, learners="glm").rule


@pytest.mark.parametrize("simple", [False, True])
@pytest.mark.parametrize("total", [0, 100, 300])
def test_a_total_is_spent_from_the_top_of_the_queue_and_is_truly_spent(rule, total, simple):
    scored = rule.predict(LIST, total=total, simple=simple, seed=1)
    cost = scored["expected_extra_cost"]
    worth = scored["score"] * cost  # By these, the best use of a total follows the score.
    assert scored["treat_probability"] @ worth == pytest.approx(
        -linprog(-worth, [cost], [total], bounds=(0, 1)).fun, abs=1e-7
    )
    assert total - cost.max() <= scored["treat"] @ cost <= total + 1e-9
    assert simple or scored["treat_probability"] @ (1 + LIST["z"]) == pytest.approx(total, rel=0.05)


def test_money_is_left_sooner_than_spent_on_harm(rule):
    with pytest.warns(costrule.StudyWarning) as caught:
        scored = rule.predict(LIST, total=5000)
    assert any("left over" in str(each.message) for each in caught)
    assert (scored["treat_probability"] == (scored["score"] > 0)).all()
    assert scored["expected_gain"].mean() == pytest.approx((1 + LIST["x"]).mean(), abs=0.12)


def test_a_total_with_several_arms():
    scored = costrule.analyze(several_arms(), **SEVERAL).predict(
        several_arms(500, 1), total=200, seed=0
    )
    assert 196 < scored["expected_extra_cost"].sum() <= 200


@pytest.mark.parametrize("total", [-1, np.nan, "all"])
def test_a_total_is_a_number(rule, total):
    with pytest.raises(costrule.InputError, match="total is"):
        rule.predict(LIST, total=total)


@pytest.mark.parametrize("seed", range(6))
def test_a_drawn_lottery_leaves_out_nobody_who_was_sure_of_some_treatment(mixed, seed):
    scored = mixed.predict(LIST, option="random", total=900, seed=seed)
    assert scored["treat_probability"].to_numpy() == pytest.approx(1)
    assert scored["treat"].all() and scored["expected_extra_cost"].sum() == 900


def test_a_total_only_ever_lowers_the_chances_of_a_judged_rule(rule):
    check = costrule.analyze(small_study(seed=1), **QUICK | {"budget": 9}, rule=rule)
    plain = check.predict(LIST, option="rule")
    spend = plain.attrs["account"]["spend"]
    for total, part in ((1e6, 1), (spend / 2, 0.5)):
        scored = check.predict(LIST, option="rule", total=total)
        np.testing.assert_allclose(scored["treat_probability"], part * plain["treat_probability"])
