"""Every option can be saved, applied and judged, and a list keeps its promise."""

import json
import re
import shlex

import numpy as np
import pandas as pd
import pytest

import costrule
from support import (
    FIXTURES,
    QUICK,
    SEVERAL,
    run,
    several_arms,
    small_study,
    succeed,
    told,
    trial,
    warnings_of,
    write_config,
)

NEW = several_arms(2000, seed=1).assign(plan=lambda f: np.where(f["z"], "visit", "none"))


@pytest.fixture(scope="module")
def result():
    """No arm is lucky on average, so that a miss is the list's and not the study's."""
    frame = several_arms().assign(plan=lambda f: np.where(f["z"], "visit", "none"))
    for arm, own in frame.groupby("t"):
        frame.loc[own.index, "y"] -= np.mean(own["y"] - own[f"y_{arm}"])
    return costrule.analyze(frame, **SEVERAL, fixed_rules="plan", references=["only:letter"])


def truth(scored, people, role):
    arms = [name.removeprefix("probability.") for name in scored.filter(like="probability.")]
    return sum(
        scored[f"probability.{a}"] @ (people[f"{role}_{a}"] - people[f"{role}_none"]) for a in arms
    )


@pytest.mark.parametrize("total", [None, 400])
@pytest.mark.parametrize(
    "option", ["rule", "simple", "random", "everybody:visit", "only:letter", "plan"]
)
def test_each_option_delivers_about_what_its_list_promises(result, tmp_path, option, total):
    result.rule.save(tmp_path / "rule.json")
    scored = costrule.load_rule(tmp_path / "rule.json").predict(NEW, option=option, total=total)
    account = scored.attrs["account"]
    for name, role in (("gain", "y"), ("spend", "c")):
        margin = account[f"{name}_upper"] - account[f"{name}_lower"]
        assert truth(scored, NEW, role) == pytest.approx(account[name], abs=margin)
        assert 0 < margin < 0.6 * account[name]
    costs = scored.filter(like="expected_extra_cost.").to_numpy()
    if total:
        assert np.sum(
            scored.filter(like="probability.").to_numpy()[:, 1:] * costs
        ) == pytest.approx(total)
    if option == "only:letter":
        assert set(scored["arm"]) == {"none", "letter"}


def test_a_lottery_is_drawn_fairly_and_keeps_to_a_total(result):
    shares = result.options.set_index("option").loc["random"].filter(like="share.")
    drawn = result.predict(NEW[[]], option="random", seed=3)
    found = [np.mean(drawn["arm"] == name.removeprefix("share.")) for name in shares.index]
    assert found == pytest.approx(list(shares), abs=0.04)
    within = result.predict(NEW[[]], option="random", seed=3, total=300)
    assert 296.5 < within["expected_extra_cost"].sum() <= 300
    assert within["treat"][:1000].sum() == pytest.approx(within["treat"][1000:].sum(), rel=0.4)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"option": "lotery"}, "no option 'lotery'.*\nChoose among 'advised', 'rule'"),
        ({"option": "observed"}, "no option 'observed'"),
        ({"option": "random", "simple": True}, "Choose one"),
        ({"option": "plan"}, "no column 'plan'"),
    ],
)
def test_an_option_that_cannot_be_applied_is_named(result, options, message):
    with pytest.raises(costrule.InputError, match=message):
        result.predict(NEW[["x", "z"]], **options)


def test_an_earlier_rule_has_no_advice():
    with pytest.raises(costrule.InputError, match="run its config again"):
        costrule.load_rule(FIXTURES / "format-2" / "results").predict(NEW, option="advised")


def test_the_default_warns_where_it_is_not_the_advice_and_the_advice_can_be_judged():
    frame, keys = trial(1000, lambda f: 2)
    keys |= {"cost": "t", "budget": 1}
    result, later = costrule.analyze(frame, **keys), trial(1000, lambda f: 1, seed=1)[0]
    with pytest.warns(costrule.StudyWarning, match="""'everybody'.*option="advised\""""):
        result.predict(frame)
    assert (
        "option: advised"
        in warnings_of(costrule.analyze(later, **keys, rule=result.rule))["not_the_advice"]
    )
    judged = costrule.analyze(later, **keys, rule=result.rule, option="advised")
    assert not warnings_of(judged)
    assert judged.summary["treated_share"] == 1
    assert re.search(
        r"gained less than its own study promised.* gain 2\.\d.*lower by more than chance",
        told(judged),
    )
    account = judged.predict(later, option="rule").attrs["account"]
    assert account["gain"] == pytest.approx(1000 * judged.options["expected_gain"][0])


def test_the_briefs_command_applies_its_advice_also_after_judging(finished):
    small_study(seed=2).to_csv(finished / "people.csv", index=False)
    write_config(finished, "check.yaml", data="people.csv", rule="results", output="next year")
    for config, folder in (("config.yaml", "results"), ("check.yaml", "next year")):
        command = shlex.split(run(finished, config=config).stdout.splitlines()[-1])
        assert command[2] == folder
        printed = succeed(finished, *command)
        summary, scored = (
            pd.read_csv(finished / n) for n in (f"{folder}/summary.csv", "scored.csv")
        )
        assert f"treats {scored['treat'].sum()} " in printed.stdout
        assert "Warning" not in printed.stderr
        (saved,) = (finished / folder).glob("[ar]*.json")
        assert json.loads(saved.read_text())["advice"] == summary["advice"][0]


def test_a_placebo_promises_nothing():
    scores = []
    for seed in range(24):
        frame, keys = trial(900, *[lambda f: 0] * 3, seed=seed)
        result = costrule.analyze(frame, **keys, cost="t", budget=0.3, learners="ridge")
        account = result.predict(frame, option="rule", total=150).attrs["account"]
        margin = (account["gain_upper"] - account["gain_lower"]) / 3.92
        scores.append(account["gain"] / margin if margin else 0)
    assert abs(np.mean(scores)) < 0.5
    assert np.sum(np.array(scores) > 1.96) <= 2


@pytest.mark.parametrize("bounds", [None, [0, np.inf]])
def test_a_cost_that_cannot_be_negative_is_expected_to_be_positive(bounds, tmp_path):
    ratios = []
    for seed in range(6):
        frame, keys = trial(2000, lambda f: 1, seed=seed)
        noise = np.random.default_rng(seed).lognormal(-0.5, 1, 2000)
        frame["c"] = frame["t"] * np.exp(0.8 * frame["x"]) * noise
        result = costrule.analyze(
            frame, **keys, cost="c", budget=0.3, cost_bounds=bounds, learners="ridge"
        )
        result.rule.save(tmp_path / "rule.json")
        rule = costrule.load_rule(tmp_path / "rule.json")
        assert rule.predict(frame, option="rule", total=0).attrs["account"]["treated"] == 0
        scored = rule.predict(frame, option="rule", total=100)
        assert scored["expected_extra_cost"].min() > 0
        ratios.append(scored["treat_probability"] @ np.exp(0.8 * frame["x"]) / 100)
    assert np.mean(ratios) == pytest.approx(1, abs=0.15)


def test_a_total_stops_at_what_is_worth_its_cost():
    result = costrule.analyze(small_study(2000), **QUICK, outcome_value=1)
    with pytest.warns(costrule.StudyWarning, match="left over.*worth the cost"):
        scored = result.predict(small_study(500, 1), option="rule", total=1000)
    assert (scored["treat_probability"] == (scored["score"] > 1)).all()


@pytest.mark.parametrize("codes", [[-999], {"x": [-999]}])
def test_the_rule_remembers_its_studys_codes_for_missing(study, tmp_path, codes):
    coded = study.assign(x=study["x"].mask(study.index % 10 == 0, -999))
    costrule.analyze(coded, **QUICK, missing_values=codes).rule.save(tmp_path / "rule.json")
    rule = costrule.load_rule(tmp_path / "rule.json")
    pd.testing.assert_frame_equal(rule.predict(coded), rule.predict(coded.replace(-999, np.nan)))
