"""Importance, reasons, the user's own rankings, and a holdout that becomes next year's study."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import costrule
from costrule import InputError
from support import ARMS, QUICK, SEVERAL, near, several_arms, told

pytestmark = pytest.mark.xdist_group("at work")
KEYS = {
    **QUICK,
    "covariates": ["age", "town", "far", "noise"],
    "propensity": 0.5,
    "budget": 0.5,
    "alpha": 0,
}


def people(rows=4000, seed=0):
    """The benefit is 1 + age, and 1 more in one town. The cost is 3 for the far, or else 1."""
    generator = np.random.default_rng(seed)
    frame = pd.DataFrame(generator.normal(size=(rows, 2)), columns=["age", "noise"])
    frame["town"] = generator.choice(["a", "b", "c"], rows)
    frame["far"] = generator.integers(0, 2, rows)
    risk = (frame["age"] + frame["noise"]).round().mask(generator.random(rows) < 0.2)
    return frame.assign(
        risk=risk, gain=1 + frame["age"] + (frame["town"] == "b"), price=1 + 2 * frame["far"]
    )


def with_outcomes(frame, t, seed=0):
    generator = np.random.default_rng([seed, 1])
    cost = t * frame["price"] * generator.gamma(9, 1 / 9, len(frame))
    return frame.assign(t=t, c=cost, y=generator.normal(t * frame["gain"] + frame["noise"]))


def study():
    return with_outcomes(people(), np.arange(4000) % 2)


def true_gain(score, budget=0.5):
    """Of treating from the top, ties together, until the budget is spent."""
    frame = people(200_000, 9)
    sums = frame.groupby(-score(frame))[["price", "gain"]].sum().cumsum() / len(frame)
    return np.interp(budget, [0, *sums["price"]], [0, *sums["gain"]])


@pytest.fixture(scope="module")
def result():
    labels = {"labels": {"age": "Age at entry"}, "units": {"age": "sd"}, "budgets": [1.0]}
    return costrule.analyze(study(), **KEYS, **labels, rankings="risk")


def test_importance_is_the_true_loss_of_a_rule_without_the_covariate(result, tmp_path):
    table = result.importance.set_index("covariate")
    best = true_gain(lambda f: f["gain"] / f["price"])
    blind = {
        "age": lambda f: (f["gain"] - f["age"]).round(6) / f["price"],
        "town": lambda f: (4 / 3 + f["age"]) / f["price"],
        "far": lambda f: f["gain"],
        "noise": lambda f: f["gain"] / f["price"],
    }
    for name, score in blind.items():
        row = table.loc[name]
        assert abs(row["gain_lost"] - best + true_gain(score)) <= 3 * row["std_error"] < 0.15
    assert table["direction"][["age", "far", "noise"]].tolist() == [
        "higher values favour treatment",
        "0 favours treatment",
        "",
    ]
    result.report(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text()
    assert (
        "0 favours treatment" in page
        and "Of its 4 covariates, only these" in page
        and "by risk" in page
    )


def test_a_direction_names_a_level_or_a_bend_and_the_arm():
    frame = people(3000)[["age", "town"]]
    t = np.random.default_rng(1).integers(3, size=len(frame))
    gain = (t == 1) * 3 * (frame["town"] == "b") + (t == 2) * (3 - 3 * frame["age"].abs())
    frame = frame.assign(t=t, c=1.0 * (t > 0), y=np.random.default_rng(2).normal(gain))
    keys = {**QUICK, "covariates": ["age", "town"], "budget": 0.6, "learners": "lightgbm"}
    assert set(costrule.analyze(frame, **keys).importance["direction"]) == {
        "b favours arm 1",
        "middling values favour arm 2",
    }


def test_reasons_name_what_moved_the_score_in_the_users_words(result):
    two = pd.DataFrame({"age": [-2.0, 0.0], "town": ["a", "b"], "far": 0, "noise": 2.0})
    reasons = result.predict(two, reasons=5)
    assert reasons["reason.1"][0] == "Age at entry is -2 sd: lowers the score"
    assert {"town is b: raises the score", "far is 0: raises the score"} == set(
        reasons.loc[1, ["reason.1", "reason.2"]]
    )
    assert (reasons["reason.5"] == "").all()
    with pytest.raises(InputError, match="has no reasons"):
        result.predict(two, option="random", reasons=1)


def test_a_row_of_units_in_a_list_gets_a_warning(result):
    frame = people(50).astype(str)
    frame.iloc[0] = "-"
    with pytest.warns(costrule.StudyWarning) as caught:
        result.predict(frame)
    assert sum("are all empty in row 1" in str(each.message) for each in caught) == 1


def test_a_ranking_is_compared_at_the_same_budget_and_can_be_scored(result):
    options, theirs = result.options.set_index("option"), true_gain(lambda f: f["risk"].fillna(-99))
    assert options.loc["ranking:risk", "extra_cost"] == pytest.approx(0.5)
    assert near(result, "ranking:risk", true_gain(lambda f: f["gain"] / f["price"]) - theirs)
    assert set(result.curve.query("reference == 'ranking:risk'")["budget"]) == {0.5, 1.0}
    assert "lead over the ranking by risk is" in told(result)
    frame = people(20_000, 3)
    chances = result.predict(frame[["risk"]], option="ranking:risk")["treat_probability"]
    assert chances @ frame["price"] / len(frame) == pytest.approx(0.5, rel=0.08)
    assert chances.groupby(frame["risk"].fillna(-99)).mean().is_monotonic_increasing
    drawn = result.predict(frame, option="ranking:risk", total=1000, seed=1)
    assert (
        997 < drawn.attrs["account"]["spend"] <= 1000
        and frame["risk"][drawn["treat"] == 1].min() >= 2
    )


def test_a_rankings_interval_has_the_term_for_its_estimated_cut():
    """With places as the cost, the influence function is (ρ − share)(Γ − the effect at the cut)."""
    frame = study().assign(zero=0.0, one=lambda f: f["noise"] + f["gain"])
    keys = {**KEYS, "cost": "t", "budget": 0.3, "outcome_predictions": ["noise", "one"]}
    result = costrule.analyze(frame, **keys, rankings="age", references="nobody")
    table = result._pipeline["variance/influence"]
    scores = frame["gain"] + (frame["y"] - np.where(frame["t"], frame["one"], frame["noise"])) / (
        frame["t"] - 0.5
    )
    plain = (frame["age"] > frame["age"].quantile(0.7)) * (scores - (4 / 3 + stats.norm.ppf(0.7)))
    assert np.std(table["influence.nobody"] - table["influence.ranking:age"] - plain) < 0.1


@pytest.mark.parametrize(
    ("limit", "gives", "gain"),
    [
        # A visit gains 4 at the top, but few are allowed. A letter gains 1 + x for all it reaches.
        ({"arm": "visit", "at_most": 0.03}, {"letter": 0.81, "visit": 0.03}, 0.81 + 4 * 0.03),
        # A call gains nothing, and takes 0.2 of the budget. The rest pays for visits.
        ({"arm": "call", "at_least": 0.1}, {"call": 0.1, "visit": 0.7 / 3}, 4 * 0.7 / 3),
    ],
)
def test_a_ranking_gives_its_best_arm_under_the_limits_and_others_as_they_require(
    limit, gives, gain
):
    frame = several_arms(4000).assign(risk=lambda f: f["z"])
    keys = {**SEVERAL, "budget": 0.9, "alpha": 0, "learners": "ridge"}
    result = costrule.analyze(frame, **keys, limits=[limit], rankings="risk")
    own = result.options.set_index("option").loc["ranking:risk"]
    assert own["within_limits"] and abs(own["gain"] - gain) < 3 * own["gain_std_error"]
    for total in (None, 3600):
        scored = result.predict(frame, option="ranking:risk", total=total)
        shares = {arm: scored[f"probability.{arm}"].mean() for arm in ARMS[1:]}
        assert shares == pytest.approx(dict.fromkeys(ARMS[1:], 0) | gives, rel=0.05, abs=1e-9)


def test_a_score_among_the_fixed_rules_gets_a_note_that_names_rankings():
    frame = study()[:600].assign(churn=lambda f: stats.norm.cdf(f["age"]))
    assert "put it under rankings" in told(costrule.analyze(frame, **KEYS, fixed_rules="churn"))


def test_a_list_with_a_holdout_is_next_years_study(result):
    frame = people(20_000, 4)
    scored, plain = (result.predict(frame, total=8000, seed=1, holdout=own) for own in (0.2, None))
    held = scored["holdout"] == 1
    assert held.mean() == pytest.approx(0.2, abs=0.01) and scored["treat"][
        held
    ].mean() == pytest.approx(0.5, abs=0.03)
    assert scored["treat_probability"].round(2).value_counts()[[0.1, 0.9]].sum() >= len(frame) - 1
    assert 7990 < scored.attrs["account"]["spend"] <= 8000
    lost = (plain["treat_probability"] - scored["treat_probability"]) @ frame["gain"]
    assert scored.attrs["holdout"]["gain_lost"] == pytest.approx(lost, rel=0.15)
    later = with_outcomes(frame, scored["treat"], 4).assign(chance=scored["treat_probability"])
    check = costrule.analyze(later, **{**KEYS, "propensity": "chance"}, rule=result.rule)
    assert near(
        check, "nobody", result.predict(frame)["treat_probability"] @ frame["gain"] / len(frame)
    )
    assert "propensity" not in set(check.diagnostics["check"])
    assert scored.attrs["holdout"]["detectable"] == pytest.approx(
        2.8 * check.estimates["std_error"][0], rel=0.4
    )


def test_a_check_that_leaves_out_the_entitled_is_not_set_against_the_promise():
    keys = {**KEYS, "limits": [{"among": {"town": "a"}, "at_least": 1}], "budget": 0.9}
    rule, frame = costrule.analyze(study(), **keys, learners="ridge").rule, people(3000, 5)
    scored = rule.predict(frame, seed=1, holdout=0.3)
    later = with_outcomes(frame, scored["treat"]).assign(chance=scored["treat_probability"])
    text = told(costrule.analyze(later, **{**keys, "propensity": "chance"}, rule=rule))
    assert text.count("not comparable") == 2 and "unspent" not in text
    assert "The rule keeps to them." in text


def test_a_holdout_keeps_to_the_budget_and_the_limits():
    frame = several_arms().assign(barred=lambda f: f.index % 10 == 0, risk=lambda f: f["x"])
    limits = [{"arm": "visit", "at_most": 0.04}, {"among": {"barred": True}, "at_most": 0}]
    result = costrule.analyze(frame, **SEVERAL, limits=limits, rankings="risk", learners="ridge")
    for option in ("rule", "ranking:risk", "random"):
        scored = result.predict(frame, option=option, seed=2, holdout=0.3)
        assert (scored["arm"] == "visit").sum() <= 60 and not scored["treat"][frame["barred"]].any()
        assert (
            scored["expected_extra_cost"].sum() <= len(frame) * (1 - result.summary["phi"]) + 1e-6
        )
        assert (scored[[f"probability.{arm}" for arm in ARMS]][~frame["barred"]] > 0).all(axis=None)
    assert result.importance["covariate"][0] == "x"
    with pytest.raises(InputError, match="needs a seed"):
        result.predict(frame, holdout=0.3)


def test_a_holdout_leaves_a_floor_its_money_or_is_refused():
    keys = {**KEYS, "cost": "t", "budget": 0.35, "learners": "ridge"}
    rule = costrule.analyze(
        study(), **keys, limits=[{"among": {"town": "a"}, "at_least": 0.8}]
    ).rule
    frame = people(3000, 5)
    floor = 0.8 * (frame["town"] == "a").sum()
    # With even chances, the holdout would take 100 places outside that town.
    scored = rule.predict(frame, total=floor + 60, seed=1, holdout=0.1)
    assert scored["treat"].sum() <= floor + 60 and scored[
        "treat_probability"
    ].min() == pytest.approx(0.025)
    assert scored["treat_probability"][frame["town"] == "a"].mean() >= 0.8 - 1e-9
    with pytest.raises(InputError, match="no room for a holdout"):
        rule.predict(frame, total=3000, seed=1, holdout=0.5)
