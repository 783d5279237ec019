"""The advice on studies whose best option is known."""

import re

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linprog

import costrule
from costrule.results.frontier import incremental
from support import QUICK, small_study, told, trial, warnings_of


def options_of(result):
    return result.options.set_index("option")


@pytest.mark.parametrize("budget", [30, 80, np.inf])
def test_more_money_leaves_what_is_not_worth_it_unspent(budget):
    frame, keys = trial(3000, lambda f: np.where(f["x"] > 0.67, 3, 0.2))
    result = costrule.analyze(frame, **keys, prices={1: 100}, budget=budget, outcome_value=100)
    advised = options_of(result).loc[result.summary["advice"]]
    assert advised["net_benefit"] == pytest.approx(50, abs=3 * advised["net_benefit_std_error"])
    chosen = result.predict(frame, option="advised")["treat_probability"]
    assert np.mean(chosen * (np.where(frame["x"] > 0.67, 300, 20) - 100)) > 0.9 * 50
    assert options_of(result).loc["random", "treated_share"] == 0
    assert ("of the budget unspent" in told(result)) == np.isfinite(budget)
    assert "budget_does_not_bind" not in warnings_of(result)
    assert result.curve["treated_share"].max() > 0.8  # It shows what every budget would buy.


def test_the_papers_method_spends_the_budget_whatever_the_value(study):
    plain, valued = (
        costrule.analyze(study, **QUICK, method="paper", outcome_value=value)
        for value in (None, 0.1)
    )
    pd.testing.assert_frame_equal(plain.estimates, valued.estimates)
    assert valued.summary["advice"] == "nobody"


def test_a_cheap_arm_for_everybody_beats_a_dear_one_for_some():
    frame, keys = trial(3000, lambda f: 0.4, lambda f: 0.6, names=["none", "note", "visit"])
    result = costrule.analyze(
        frame, **keys, prices={"note": 1, "visit": 70}, budget=30, outcome_value=50
    )
    assert result.summary["advice"] == "everybody:note"
    assert set(result.predict(frame[[]], option="advised")["arm"]) == {"note"}


def test_a_saving_outweighs_a_small_loss_only_with_a_value():
    frame, keys = trial(2000, lambda f: -0.2)
    frame["c"] = 100 - 40 * frame["t"] + np.random.default_rng(1).normal(0, 5, 2000)
    valued, plain = (
        costrule.analyze(frame, **keys, cost="c", budget=110, outcome_value=v) for v in (50, None)
    )
    assert (valued.summary["advice"], plain.summary["advice"]) == ("everybody", "nobody")
    assert "accepts a small expected loss" in told(valued)
    assert valued.summary["treated_share"] > 0.95 > 0.3 > plain.summary["treated_share"]
    assert options_of(valued).loc["everybody"].filter(like="cost_per_gain")[:3].isna().all()


def test_a_guideline_that_knows_more_than_the_covariates_is_advised():
    frame, keys = trial(1000, lambda f: 0.1 + 1.5 * (f.index % 3 == 0))
    frame["simple"] = 1 * (frame.index % 3 == 0)
    result = costrule.analyze(frame, **keys, cost="t", budget=0.4, fixed_rules="simple")
    assert result.summary["advice"] == "column:simple"
    assert "A lottery would lose" in told(result)
    scored = result.predict(frame[["simple"]], option="advised", total=100, seed=1)
    assert scored["treat"].sum() == scored["treat"] @ frame["simple"] == 100


def test_choosing_among_equal_arms_does_not_flatter_the_lottery():
    errors = []
    for seed in range(30):
        frame, keys = trial(900, *[lambda f: 0.3] * 8, seed=seed)
        known = dict.fromkeys(range(9), "usual")
        keys |= {"outcome_predictions": known, "cost": "t", "budget": 0.5}
        found = costrule.analyze(frame.assign(usual=frame["z"]), **keys).estimates["estimate"]
        errors.append(found[0] - found[1] - 0.15)
    # The luckiest of eight arms seems 1.4 errors of 0.1 better than it is, at half the people.
    assert abs(np.mean(errors)) < 0.07 / 2


def test_a_lottery_is_expected_to_gain_less_than_its_lucky_arm_was_measured_to():
    frame, keys = trial(900, *[lambda f: 0.3] * 8)
    keys |= {"cost": None, "prices": dict.fromkeys(range(1, 9), 1), "budget": 0.5}
    options = options_of(costrule.analyze(frame, **keys))
    arms, lottery = options.filter(like="everybody", axis=0), options.loc["random"]
    assert lottery["gain"] == pytest.approx(arms["gain"].max() / 2)
    luck = lottery["gain"] - arms["gain"].mean() / 2
    assert 0 < lottery["expected_gain"] < lottery["gain"] - 0.5 * luck


def test_a_careful_budget_holds_for_every_option_that_may_be_advised():
    frame, keys = trial(600, lambda f: 1)
    frame["c"] = np.random.default_rng(2).gamma(1, 100, 600)
    keys |= {"cost": "c", "alpha": 0, "outcome_value": 1000, "repeats": 3}
    room = frame.groupby("t")["c"].mean().diff().iloc[1] + 5
    loose, careful = (
        options_of(costrule.analyze(frame, **keys, budget=max(room, 1), budget_confidence=chance))
        for chance in (None, 0.95)
    )
    assert loose.loc["everybody", "within_budget"]
    shown = ["treated_share", "gain", "gain_lower", "extra_cost", "cost_per_gain_upper", "status"]
    assert list(loose.loc["random", shown]) == list(loose.loc["everybody", shown])
    assert not careful.loc["everybody", "within_budget"]
    lottery = careful.loc["random"]
    assert lottery["within_budget"]
    assert lottery["spend"] + 1.64 * lottery["extra_cost_std_error"] <= max(room, 1)


def test_a_cost_too_unsure_for_the_budget_is_named_as_the_reason():
    frame, keys = trial(600, lambda f: 1)
    frame["c"] = np.random.default_rng(2).gamma(1, 100, 600)
    frame["c"] -= frame.groupby("t")["c"].transform("mean") - 100 - frame["t"]
    keys |= {"cost": "c", "alpha": 0, "outcome_value": 1000, "budget": 2}
    loose, careful = (
        told(costrule.analyze(frame, **keys, budget_confidence=c)) for c in (None, 0.9)
    )
    assert "treat everybody." in loose
    assert re.search(r"exceeds the budget by a tenth is about 4\d%", loose)
    assert "unspent" not in loose
    assert "by lottery." in careful and "the margin for budget_confidence" in careful

    # A guideline cannot be made smaller, as a lottery can.
    frame["plan"] = 1 * (frame.index % 3 == 0)
    frame["y"] -= 3 * frame["t"] * (1 - frame["plan"])
    keys |= {"covariates": "z", "fixed_rules": "plan", "budget": 1.5, "budget_confidence": 0.9}
    careful = told(costrule.analyze(frame, **keys))
    assert "its cost is too uncertain for budget_confidence" in careful
    assert "worth less than it costs" not in careful


def test_a_share_treated_stays_between_none_and_all():
    frame, keys = trial(200, lambda f: 0.5 * f["x"] - 0.6)
    ends = costrule.analyze(frame, **keys, cost="t", budget=0.9).options.filter(
        regex="^(spend|extra_cost)_[lu]"
    )
    assert 0 <= ends.min(axis=None) <= ends.max(axis=None) <= 1


@pytest.mark.parametrize("seed", range(20))
def test_the_frontier_is_what_no_mix_of_the_others_beats(seed):
    gain, cost = np.random.default_rng(seed).normal(size=(2, 7)).round(2)
    rows = [{"option": str(i), "gain": gain[i], "extra_cost": cost[i]} for i in range(7)]
    found = incremental(rows, {row["option"]: row["option"] for row in rows})
    for index, own in enumerate(found[str(i)] for i in range(7)):
        others = np.arange(7) != index
        mix = linprog(-gain[others], [cost[others]], [cost[index]], [np.ones(6)], [1])
        single = np.any(others & (cost <= cost[index]) & (gain >= gain[index]))
        beaten = mix.success and -mix.fun > gain[index] + 1e-9
        assert own["status"] == (
            "dominated" if single else "extendedly dominated" if beaten else "frontier"
        )
        cheaper = [
            i
            for i in np.argsort(cost)
            if found[str(i)]["status"] == "frontier" and cost[i] < cost[index]
        ]
        if own["status"] == "frontier" and cheaper:
            ratio = (cost[index] - cost[cheaper[-1]]) / (gain[index] - gain[cheaper[-1]])
            assert (own["compared_with"], own["incremental_cost_per_gain"]) == (
                str(cheaper[-1]),
                ratio,
            )


def test_a_harm_in_an_observational_study_is_bounded_and_set_against_practice(tmp_path):
    frame = small_study(1500)
    frame["y"] -= frame["t"] * (2 + frame["x"])
    result = costrule.analyze(frame, **QUICK, benchmark_covariates="x")
    assert "To erase the estimated harm of treating everybody" in told(result)
    against = (
        f"Against present practice, which treats {frame['t'].mean():.0%}, the measured gain is "
    )
    low, high = re.search(against + r"\S+ \((\S+) to (\S+?)\)", told(result)).groups()
    undone = -np.mean(frame["t"] * (frame["y1"] - frame["y0"] - 2 - frame["x"]))
    assert float(low) < undone < float(high)
    bounds = result.sensitivity.set_index(["quantity", "scenario"]).loc["option:everybody"]
    everybody = options_of(result).loc["everybody"]
    assert list(bounds.loc["0, 0", ["lower", "ci_upper"]]) == pytest.approx(
        list(everybody[["gain", "gain_upper"]])
    )
    assert bounds.loc["x", "upper"] > everybody["gain"]
    result.report(tmp_path / "report.html")
    assert "The least that the estimated harm" in (tmp_path / "report.html").read_text()


def test_present_practice_is_compared_by_measured_gains_alone():
    """A weak effect is shrunk for every option, but present practice has only its measured gain."""
    frame = small_study(600, seed=2)
    frame["y"] += frame["t"] * (0.1 - 1 - frame["x"])
    result = costrule.analyze(frame, **QUICK)
    gains = options_of(result)["gain"]
    found = re.search(r"the measured gain is (\S+) \((\S+) to (\S+?)\)", told(result)).groups()
    value, low, high = map(float, found)
    measured = gains[result.summary["advice"]] - gains["observed"]
    assert value == pytest.approx(measured, abs=(high - low) / 13)
