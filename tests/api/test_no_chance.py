"""Studies in which some people had no chance of an arm."""

import numpy as np
import pandas as pd
import pytest

import costrule
from costrule import InputError
from support import QUICK, near, told, warnings_of

KEYS = {**QUICK, "cost": "t", "budget": 0.3, "propensity": "chance"}
ARMS = {**QUICK, "cost": None, "control": "none", "prices": {"A": 1, "B": 1}, "budget": 0.3}
CHANCES = {"A": "p_A", "B": "p_B"}


def two_arms(chance, rows=3000):
    """The effect is x, so the positive half gains 0.4."""
    generator = np.random.default_rng(0)
    x, z = generator.normal(size=(2, rows))
    t = generator.binomial(1, chance(x))
    y = generator.normal(z + t * x)
    return pd.DataFrame({"x": x, "z": z, "t": t, "y": y, "chance": chance(x), "plan": 1 * (x > 0)})


def waves(pooled=False, rows=3000):
    """A gains 0.3. B gains 1, and opens in the second wave."""
    generator = np.random.default_rng(0)
    (x, z), late = generator.normal(size=(2, rows)), generator.integers(0, 2, rows)
    odds = np.array([1 + 0 * late, 1 - pooled * late, late])
    chances = odds / odds.sum(axis=0)
    arm = (generator.random(rows) > chances.cumsum(axis=0)).sum(axis=0)
    y = generator.normal(z + 2 * late + np.array([0, 0.3, 1])[arm])
    t = np.array(["none", "A", "B"])[arm]
    return pd.DataFrame(
        {"x": x, "z": z, "late": late, "t": t, "y": y, "p_A": chances[1], "p_B": chances[2]}
    )


def without_a_number(result):
    options = result.options.set_index("option")
    hidden = options[~options["identified"]]
    assert hidden[["gain", "outcome", "extra_cost", "chance_best"]].isna().all(axis=None)
    assert not set(result.draws["option"]) & set(hidden.index)
    return set(hidden.index)


def test_a_plan_is_judged_by_those_held_back_from_it():
    result = costrule.analyze(
        two_arms(lambda x: 0.9 * (x > 0)), **{**KEYS, "budget": None}, rule="plan"
    )
    assert near(result, "nobody", 0.399)
    assert without_a_number(result) == {"everybody", "random"}
    assert result.estimates.set_index("reference").loc["random"].isna().all()
    assert result.summary["advice"] == "rule" and not warnings_of(result)
    assert "cannot judge treating everybody or a lottery" in told(result)
    with pytest.raises(InputError, match="could not judge the option 'everybody'"):
        result.predict(two_arms(np.zeros_like), option="everybody")


def test_a_floor_that_needs_people_who_had_no_chance_says_so():
    frame = two_arms(lambda x: 0.6 * (x < 0))
    with pytest.raises(InputError, match=r"no chance of\.\nTo settle that, lower .* to 0\.5"):
        costrule.analyze(frame, **{**KEYS, "budget": 1}, limits=[{"at_least": 0.8}])


def test_a_learned_rule_keeps_to_the_kinds_of_people_who_had_a_chance(tmp_path):
    frame = two_arms(lambda x: 0.6 * (x < 1))
    result = costrule.analyze(frame, **KEYS, budgets=[0.2])
    assert not result.assignments["treat_probability"][frame["x"] >= 1].any()
    assert near(result, "nobody", 0.155)  # φ(0.1) − φ(1)
    result.rule.save(tmp_path / "rule.json")
    rule = costrule.load_rule(tmp_path / "rule.json")
    people = pd.DataFrame({"x": [-1, 0.7, 1.3], "z": 0})
    for options in ({}, {"total": 1}, {"option": "simple", "total": 1}):
        assert rule.predict(people, **options)["treat_probability"].tolist() == [0, 1, 0]
    with pytest.raises(InputError, match="could not judge the option 'everybody'"):
        rule.predict(people, option="everybody")
    result.report(tmp_path / "report.html")
    assert "treating everybody</th>" not in (tmp_path / "report.html").read_text()


def test_where_some_were_sure_of_treatment_nothing_is_set_against_nobody():
    frame = two_arms(lambda x: np.where(x < -1, 1, 0.5))
    keys = {
        **KEYS,
        "cost": None,
        "prices": {1: 1},
        "references": ["nobody", "everybody"],
        "budget": 0.66,
    }
    result = costrule.analyze(frame, **keys)
    assert without_a_number(result) == {"nobody", "random"} and result.options["gain"].isna().all()
    assert near(result, "everybody", 0.157)  # It spares those from −1 to 0.
    assert result.assignments["treat_probability"][frame["x"] < -1].all()
    assert result.summary["expected_cost"] == pytest.approx(result.summary["treated_share"])
    assert "against treating only those who were sure of it" in told(result)


@pytest.mark.parametrize(
    "keys",
    [{"propensity": CHANCES}, {"covariates": ["x", "z", "late"]}, {"strata": "late"}],
    ids=str,
)
def test_a_late_arm_is_compared_only_where_it_could_be_given(keys):
    result = costrule.analyze(frame := waves(), **{**ARMS, **keys})
    assert without_a_number(result) == {"everybody:B"}
    assert not result.assignments["probability.B"][frame["late"] == 0].any()
    assert near(result, "nobody", 0.3) and near(result, "random", 0.21)
    assert "Among those who could have got it or the control, B raises mean y by 1.0" in told(
        result
    )
    sees_the_wave = "covariates" in keys
    assert ("carried_over" in warnings_of(result)) != sees_the_wave
    assert result.predict(frame)["probability.B"][frame["late"] == 0].any() != sees_the_wave


def test_a_ranking_is_judged_as_it_would_be_used_or_not_at_all():
    frame = two_arms(lambda x: 0.6 * (x > 0)).assign(
        theirs=lambda f: f["x"], blind=lambda f: f["z"]
    )
    result = costrule.analyze(frame, **KEYS, rankings=["theirs", "blind"], budgets=[0.2, 0.7])
    assert without_a_number(result) == {"everybody", "random", "ranking:blind"}
    assert near(result, "ranking:theirs", 0) and "over the ranking by blind is" not in told(result)
    curve = result.curve.query("reference == 'ranking:theirs'").set_index("budget")["estimate"]
    assert np.isfinite(curve[0.2]) and np.isnan(curve[0.7])


def test_a_ranking_gives_an_arm_that_its_people_could_get_and_its_list_keeps_the_budget():
    frame = waves()
    result = costrule.analyze(frame, **ARMS, propensity=CHANCES, rankings=["x", "late"])
    for option, arm in (("ranking:x", "A"), ("ranking:late", "B")):
        scored = result.predict(frame, option=option)
        assert scored[f"probability.{arm}"].mean() == pytest.approx(0.3, abs=0.001)
        assert scored["treat_probability"].mean() == pytest.approx(0.3, abs=0.001)


def test_pooled_campaigns_have_no_lottery():
    result = costrule.analyze(waves(pooled=True), **ARMS, propensity=CHANCES)
    assert without_a_number(result) == {"everybody:A", "everybody:B", "random"}
    assert near(result, "nobody", 0.3)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"propensity": "opposite"}, "gives that arm no chance there"),
        ({"propensity": "t"}, "0 or 1 for everybody"),
        ({"rule": "opposite"}, "cannot judge it"),
        ({"method": "paper"}, "paper needs everybody to have had a chance"),
    ],
)
def test_what_the_design_cannot_answer_is_refused(keys, message):
    frame = two_arms(lambda x: 0.5 * (x > 0), 400).assign(opposite=lambda f: 0.5 - f["chance"])
    with pytest.raises(InputError, match=message):
        costrule.analyze(frame, **{**KEYS, **keys})
