"""Rules under limits, from the config to the scored list."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linprog

import costrule
from costrule import InputError
from support import (
    ARMS,
    QUICK,
    SEVERAL,
    SUPPLIED,
    several_arms,
    small_study,
    told,
    trial,
    warnings_of,
)

TRUE = {
    key: {arm: f"{letter}_{arm}" for arm in ARMS}
    for key, letter in (
        ("propensity", "p"),
        ("cost_predictions", "c"),
        ("outcome_predictions", "y"),
    )
}
LIMITS = [
    {"name": "visits", "arm": "visit", "at_most_total": 60},
    {"name": "north", "among": {"region": "North"}, "at_least": "50%"},
    {"name": "bar", "among": {"pregnant": "yes"}, "arm": "letter", "at_most": 0},
    {"name": "right", "among": {"risk": ["high", "severe"]}, "at_least": 1},
    {"name": "hours", "resource": "hours", "at_most": 0.55},
    {"name": "sexes", "equal_across": "sex"},
]
KEYS = {
    **SEVERAL,
    **TRUE,
    "limits": LIMITS,
    "population": 1000,
    "learners": ["ridge"],
    "budget": 0.7,
}


def with_traits(frame, seed=0):
    generator, rows = np.random.default_rng(seed), len(frame)
    noise = generator.normal(size=(2, rows))
    return frame.assign(
        region=np.where(frame["x"] + noise[0] < -0.5, "north", "south"),
        sex=np.where(frame["x"] + noise[1] > 0, "f", "m"),
        pregnant=1 * (generator.random(rows) < 0.1),
        risk=generator.choice(["low", "high", "severe"], rows, p=[0.94, 0.03, 0.03]),
        hours=~frame["t"].isin([0, "none"]) * generator.gamma(8, (1 + frame["z"]) / 8),
    )


@pytest.fixture(scope="module")
def result():
    return costrule.analyze(with_traits(several_arms()), **KEYS, budgets=[0.6])


@pytest.fixture(scope="module")
def people():
    return with_traits(several_arms(1000, seed=1), seed=1)


def uses(people, scored):
    treated = scored["treat_probability"]
    return {
        "visits": scored["probability.visit"].sum(),
        "north": treated[people["region"] == "north"].mean(),
        "bar": scored["probability.letter"][people["pregnant"] == 1].sum(),
        "right": treated[people["risk"] != "low"].min(),
        "sexes": np.ptp(treated.groupby(people["sex"]).mean()),
    }


pytestmark = pytest.mark.xdist_group("limits")


def test_the_rule_as_evaluated_keeps_to_every_limit(result):
    found = uses(with_traits(several_arms()), result.assignments)
    assert found == pytest.approx(
        {"visits": 90, "north": 0.5, "bar": 0, "right": 1, "sexes": 0}, abs=1e-6
    )
    table = result.limits.groupby("limit").first()
    assert table["value"][["visits", "north", "hours"]].tolist() == pytest.approx(
        [60, 0.5, 0.55], abs=1e-3
    )
    assert table["binds"].all()
    assert (table["marginal_gain"].drop("sexes") > 0).all()
    assert result.summary["expected_cost"] <= 0.7 + 1e-9


def test_options_that_break_a_limit_are_marked_and_never_advised(result):
    options = result.options.set_index("option")
    assert set(options.index[options["within_limits"]]) == {"rule", "simple", "random"}
    assert options.loc["nobody", "breaks"] == "north; right"
    assert options["chance_best"][~options["within_limits"]].isna().all()
    assert options.loc["rule", "status"] == "frontier" and pd.isna(
        options.loc["unlimited", "status"]
    )
    assert result.estimates.set_index("reference").loc["unlimited", "learned_upper"] < 0
    lost = options.loc["unlimited", "expected_gain"] - options.loc["rule", "expected_gain"]
    assert f"The limits lower the rule's gain by {1000 * round(lost, 2):.0f} " in told(result)
    assert "look at 'region', 'pregnant', 'risk', 'sex'" in told(result)


@pytest.mark.parametrize("option", ["rule", "simple", "random"])
def test_a_list_with_a_total_keeps_to_the_counts(result, people, option):
    scored = result.predict(people, option=option, total=620, seed=3)
    found = uses(people, scored)
    assert found["visits"] <= 60 + 1e-6 and found["north"] >= 0.5 - 1e-9
    assert (found["bar"], found["right"], found["sexes"]) == pytest.approx((0, 1, 0), abs=1e-7)
    drawn = (
        pd.get_dummies(scored["arm"]).reindex(columns=ARMS, fill_value=0).add_prefix("probability.")
    )
    found = uses(people, drawn.assign(treat_probability=scored["treat"]))
    north = (people["region"] == "north").sum()
    assert found["visits"] <= 60 and found["north"] * north > 0.5 * north - 1
    assert (found["bar"], found["right"]) == (0, 1)
    assert found["sexes"] < 2 / people["sex"].value_counts().min()
    assert scored["expected_extra_cost"].sum() <= 620 + 1e-6


def test_the_saved_rule_applies_its_prices_to_new_people(result, people, tmp_path):
    result.rule.save(tmp_path / "rule.json")
    rule = costrule.load_rule(tmp_path / "rule.json")
    scored = rule.predict(people)
    found = uses(people, scored)
    assert (found["bar"], found["right"]) == (0, 1)
    assert found["north"] == pytest.approx(0.5, abs=0.08) and found["sexes"] < 0.1
    pd.testing.assert_frame_equal(rule.predict(people[:7]), scored[:7])
    assert uses(people, rule.predict(people, option="unlimited"))["bar"] > 0
    with pytest.raises(InputError, match="no column 'pregnant'"):
        rule.predict(people.drop(columns="pregnant"))
    with pytest.raises(InputError, match="the study had none of these"):
        rule.predict(people.assign(risk=1))
    with pytest.raises(
        InputError, match=r"cannot all be met.*\nTo settle that, raise the total to"
    ):
        rule.predict(people, total=10)
    document = json.loads((tmp_path / "rule.json").read_text())
    document["options"]["rule"]["policy"]["prices"]["first"].pop()
    (tmp_path / "rule.json").write_text(json.dumps(document))
    with pytest.raises(InputError, match="its limits do not fit together"):
        costrule.load_rule(tmp_path / "rule.json")


@pytest.mark.parametrize("holdout", [None, 0.2])
def test_a_rule_that_is_checked_on_like_people_is_kept_and_its_list_keeps_to_the_limits(
    result, people, holdout
):
    later = with_traits(several_arms(3000, seed=5), seed=5)
    later[["c", *TRUE["cost_predictions"].values()]] *= 1.08
    check = costrule.analyze(later, **KEYS, rule=result.rule)
    assert check.summary["advice"] == "rule" and "breaks_limits" not in warnings_of(check)
    total = 0.65 * len(people)
    scored = check.predict(people, option="advised", total=total, seed=1, holdout=holdout)
    treated = scored["treat_probability"]
    assert treated[people["region"] == "north"].mean() >= 0.5 - 1e-9
    assert np.ptp(treated.groupby(people["sex"]).mean()) < 1e-9
    assert scored["probability.visit"].sum() <= 60 + 1e-6
    spend = 1.08 * scored["arm"].map({"none": 0, "call": 2, "letter": 1, "visit": 3}).sum()
    assert spend <= 1.04 * total and scored.attrs["account"]["spend"] == pytest.approx(
        spend, rel=0.04
    )


def test_a_list_may_have_nobody_whom_a_limit_covers(result):
    people = with_traits(several_arms()).assign(pregnant=0, region="south")
    assert result.predict(people)["probability.letter"].any()


def test_the_curve_and_the_page_have_the_limits(result, tmp_path):
    assert (result.curve["share.visit"] <= 0.06 + 1e-9).all()
    result.report(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text()
    assert "one place more would gain about" in page
    # What a place gains in one of two equal groups, it loses in the other.
    assert "in this group would gain about" in page and "in this group would lose about" in page


def test_households_get_the_linear_programmes_arms():
    frame = with_traits(small_study())
    keys = {**QUICK, **SUPPLIED, "limits": {"among": {"z": 1}, "at_least": 0.4}}
    result = costrule.analyze(frame, **keys, assign_by="household")
    assert (
        result.assignments.groupby(frame["household"])["treat_probability"].nunique() == 1
    ).all()
    scored = result.predict(frame, total=200, seed=1)
    assert (scored.groupby(frame["household"])["treat"].nunique() == 1).all()
    assert scored["treat_probability"] @ scored["expected_extra_cost"] == pytest.approx(200)
    # By the predictions that the rule was given, nothing else gains more for as much.
    sums = scored.assign(z=frame["z"], gain=1 + frame["x"], cost=1 + frame["z"])
    sums = sums.groupby(frame["household"]).sum()
    spent = scored["treat_probability"] @ (1 + frame["z"])
    rows, ends = [sums["cost"], -sums["z"]], [spent, -0.4 * frame["z"].sum()]
    best = linprog(-sums["gain"], rows, ends, bounds=(0, 1))
    assert scored["treat_probability"] @ (1 + frame["x"]) == pytest.approx(-best.fun, rel=1e-7)
    lottery = result.predict(frame, option="random", seed=1)
    assert (lottery.groupby(frame["household"])["treat"].nunique() == 1).all()


def test_a_limit_that_is_slack_changes_no_estimate():
    frame, keys = small_study(), {**QUICK, **SUPPLIED, "references": ["nobody", "random"]}
    plain, slack = (costrule.analyze(frame, **keys, limits=own) for own in ([], {"at_most": 0.9}))
    pd.testing.assert_frame_equal(plain.estimates, slack.estimates, rtol=0, atol=1e-12)
    assert plain.limits.empty and not slack.limits["binds"].any()
    assert "The limits cost nothing" in told(slack)


def test_a_cap_on_places_is_a_budget_of_places():
    """With the same estimate, and the same τ, as the paper's problem with the treatment as cost."""
    frame, keys = small_study(2000), {**QUICK, **SUPPLIED, "cost_predictions": None, "cost": "t"}
    budget = costrule.analyze(frame, **{**keys, "budget": 0.3})
    capped = costrule.analyze(frame, **{**keys, "budget": np.inf}, limits={"at_most": 0.3})
    for name in ("estimate", "std_error"):
        assert capped.estimates[name][:2].tolist() == pytest.approx(
            budget.estimates[name][:2].tolist(), rel=0.03
        )
    assert capped.limits["marginal_gain"][0] == pytest.approx(1.524, abs=0.2)  # 1 + Φ⁻¹(0.7)


def test_a_capped_lottery_among_equal_arms_allows_for_the_choice_of_its_arm():
    frame, keys = trial(1000, *[lambda frame: 0.3] * 6)
    keys |= {"cost": None, "prices": dict.fromkeys(range(1, 7), 1), "learners": ["glm"]}
    lotteries = [
        costrule.analyze(frame, **keys, **own).options.set_index("option")
        for own in ({"budget": 0.3}, {"budget": 1, "limits": {"at_most": 0.3}})
    ]
    budget, capped = (
        0.3 * own["gain"].filter(like="everybody").max() - own.loc["random", "expected_gain"]
        for own in lotteries
    )
    assert capped > 0.005 and capped == pytest.approx(budget, rel=0.1)


def test_a_floor_that_harms_is_named_and_a_guideline_that_breaks_it_is_marked():
    frame = small_study().assign(low=lambda frame: frame["x"] < -1.2)
    limit = {"name": "floor", "among": {"low": True}, "at_least": 0.5}
    result = costrule.analyze(frame, **QUICK, **SUPPLIED, limits=limit, fixed_rules="guideline")
    assert (
        f"treat {frame['low'].mean() / 2:.0%} of people though"
        in warnings_of(result)["forced_harm"]
    )
    assert "The rule in guideline breaks “floor”" in told(result)
    judged = costrule.analyze(frame, **QUICK, **SUPPLIED, limits=limit, rule="guideline")
    assert "breaks the limit 'floor'" in warnings_of(judged)["breaks_limits"]
    assert judged.summary["advice"] == "random"
    assert (
        judged.predict(frame, option="advised")["treat_probability"][frame["low"]].min()
        >= 0.5 - 1e-9
    )


def test_one_arm_that_cannot_meet_the_limits_is_marked_and_keeps_a_plain_error(people):
    limits = [{"arm": "visit", "at_most": 0.05}, LIMITS[1]]
    frame, keys = with_traits(several_arms()), {**KEYS, "limits": limits}
    result = costrule.analyze(frame, **keys, references=["nobody", "only:visit"])
    own = result.options.set_index("option").loc["only:visit"]
    # A visit's score has a variance of about 8 + 4², and under a fifth of people get one.
    assert not own["within_limits"] and own["gain_std_error"] < np.sqrt(24 / 5 / len(frame))
    with pytest.raises(InputError, match="by an option that gives only 'visit'"):
        result.predict(people, option="only:visit", total=len(people))


def test_the_curve_has_plain_errors_where_a_floor_takes_all_the_money():
    frame, keys = with_traits(several_arms(900)), {**KEYS, "limits": [LIMITS[1]], "alpha": 0}
    result = costrule.analyze(frame, **keys | {"folds": 5, "budgets": [0.205, 0.21, 0.22]})
    assert result.curve["std_error"].max() < 3 * result.options["gain_std_error"].max()
    with pytest.raises(InputError, match=r"raise 0\.05 under budgets to"):
        _ = costrule.analyze(frame, **keys, budgets=[0.05]).curve


def test_a_rankings_saved_prices_share_out_its_ties_as_the_study_did():
    frame = with_traits(several_arms(1000)).assign(risk=lambda f: f["x"].round())
    limits = [{"resource": "hours", "at_least": 0.4, "at_most": 0.5}]
    keys = {**SEVERAL, "budget": 0.7, "alpha": 0, "learners": "ridge", "repeats": 2, "folds": 5}
    result = costrule.analyze(frame, **keys, limits=limits, rankings="risk")
    promised = result.options.set_index("option").loc["ranking:risk", "treated_share"]
    scored = result.predict(frame, option="ranking:risk")
    assert scored["treat_probability"].mean() == pytest.approx(promised, abs=0.02)


def test_confidence_leaves_a_margin_on_a_resource_and_a_value_stops_the_spending():
    frame = with_traits(small_study(1000)).assign(y=lambda f: f["y"].mask(f.index % 9 == 0))
    keys = {**QUICK, "weights": "w", "cluster": "household", "learners": ["ridge"]}
    keys["limits"] = [{"resource": "hours", "at_most": 0.3}, {"equal_across": "sex"}]
    careful = costrule.analyze(frame, **keys, budget_confidence=0.975).limits.iloc[0]
    assert careful["value"] < 0.29 and careful["upper"] == pytest.approx(0.3, abs=0.015)
    valued = costrule.analyze(frame, **keys, outcome_value=0.4)
    assert valued.summary["treated_share"] < 0.1 and not valued.limits["binds"][0]


def test_a_trial_by_cluster_is_told_of_assign_by():
    frame = small_study().assign(t=lambda frame: frame["household"] % 2)
    keys = {**QUICK, **SUPPLIED, "propensity": 0.5, "cluster": "household"}
    assert "set assign_by: 'household'" in told(costrule.analyze(frame, **keys))
    assert "set assign_by" not in told(costrule.analyze(frame, **keys, assign_by="household"))


FLOOR = {"name": "floor", "among": {"z": 1}, "at_least": 0.8}
SHARE = small_study()["z"].mean()


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (
            {"limits": [FLOOR, {"equal_across": "sex"}, {"name": "cap", "at_most": 0.2}]},
            f"all be met: 'floor' and 'cap'.\n.*lower 'floor' to {int(200 / SHARE) / 1000}, or "
            f"raise 'cap' to {0.8 * SHARE:.3g}",
        ),
        (
            {"limits": FLOOR, "cost": "t", "budget": 0.1},
            f"raise the budget per person to {0.8 * SHARE:.3g}",
        ),
        (
            {"limits": [{**FLOOR, "at_least": 1}, {"among": {"pregnant": 1}, "at_most": 0}]},
            "never, where pregnant is 1",
        ),
        ({"limits": {"among": {"regoin": "north"}, "at_least": 0.1}}, "Did you mean 'region'"),
        ({"limits": {"among": {"region": "nort"}, "at_least": 0.1}}, "Did you mean 'north'"),
        ({"limits": {"arm": "visit", "at_most": 0.1}}, "names the arm 'visit'"),
        ({"limits": {"atmost": 0.1}}, "Did you mean 'at_most'"),
        ({"limits": {"at_most": 500}}, "number of people as at_most_total"),
        ({"limits": {"at_most_total": 500}}, "needs population"),
        ({"limits": {"among": {"t": 1}, "at_most": 0.5}}, "not known before treatment"),
        ({"limits": {"equal_across": "x"}}, "limit of 30 groups"),
        ({"limits": [{"at_most": n / 30} for n in range(21)]}, "limit of 20 limits"),
        ({"limits": FLOOR, "method": "paper"}, "paper takes no limit"),
        ({"references": "unlimited"}, "there are no limits"),
    ],
)
def test_bad_limits_are_refused_before_any_fit(keys, message, monkeypatch):
    monkeypatch.setattr("costrule.running.pipeline.Pipeline.compute", None)
    with pytest.raises(InputError, match=message):
        costrule.analyze(with_traits(small_study()), **{**QUICK, **keys})


def test_a_floor_that_the_budget_cannot_pay_for_names_the_budget_that_would():
    keys = {**QUICK, **SUPPLIED, "limits": FLOOR}
    with pytest.raises(InputError, match="the budget per person and 'floor'") as error:
        costrule.analyze(small_study(), **keys)
    needed = float(str(error.value).split("per person to ")[1].split(",")[0])
    assert needed == pytest.approx(1 + 2 * 0.8 * SHARE, abs=0.15)
    assert costrule.analyze(small_study(), **{**keys, "budget": needed}).limits["binds"][0]
