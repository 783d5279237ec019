"""What `score` says of a list, and its net benefit."""

import json
import re

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import costrule
from costrule.cli.score import Choices, score_file
from costrule.config.voice import Voice
from costrule.report.list_totals import Total, cost_line, gain_line, net_benefit_line
from support import FIXTURES, trial

WORDS = {"labels": {"y": "healthy days"}, "units": {"c": "$"}, "learners": "glm"}
SICK_DAYS = Voice("sick days", minimize=True, cost_unit="$")


@pytest.fixture
def score(tmp_path, capsys):
    """Return a function that gives what the command prints, and the list that it writes."""

    def run(rule, people, **given):
        if isinstance(rule, costrule.Rule):
            rule.save(tmp_path / "rule.json")
            rule = tmp_path / "rule.json"
        people.to_csv(tmp_path / "people.csv", index=False)
        choices = Choices(**{**dict.fromkeys(Choices.__annotations__), **given})
        score_file(rule, tmp_path / "people.csv", tmp_path / "scored.csv", choices, {})
        printed = capsys.readouterr()
        return printed.err + printed.out, pd.read_csv(tmp_path / "scored.csv")

    return run


def figure(pattern, said):
    return float(re.search(pattern.replace("#", r"([\d,.]*\d)"), said)[1].replace(",", ""))


def study_with_costs(slope):
    """Treatment gains 1 for a cost of 5. A person's cost moves with their luck, by `slope`."""
    frame, keys = trial(3000, lambda f: 1)
    frame["y"] -= frame["z"]
    noise = np.random.default_rng(1).normal(0, 4, len(frame))
    frame["c"] = 100 + 5 * frame["t"] + slope * (frame["y"] - frame["t"]) + noise
    return frame, {**keys, **WORDS, "cost": "c", "outcome_value": 10}


@pytest.fixture(scope="module")
def priced():
    frame, keys = trial(2000, lambda f: 1 + f["x"], lambda f: 2, names=["none", "call", "visit"])
    keys |= {**WORDS, "units": {"cost": "$", "x": "$1,000"}, "prices": {"call": 10, "visit": 40}}
    limits = [{"name": "visits", "arm": "visit", "at_most": 0.1}]
    return costrule.analyze(frame, **keys, budget=12, outcome_value=50, limits=limits).rule, frame


@pytest.mark.parametrize("slope", [-8, 0, 8])
def test_the_net_benefit_of_treating_everybody_is_that_of_a_t_test(slope):
    frame, keys = study_with_costs(slope)
    net, is_treated = 10 * frame["y"] - frame["c"], frame["t"] == 1
    low, high = stats.ttest_ind(net[is_treated], net[~is_treated]).confidence_interval()
    account = costrule.analyze(frame, **keys).predict(frame, option="everybody").attrs["account"]
    ends = [account[f"net_benefit_{end}"] / len(frame) for end in ("lower", "upper")]
    assert ends[1] - ends[0] == pytest.approx(high - low, rel=0.1)
    assert np.mean(ends) == pytest.approx((low + high) / 2, abs=(high - low) / 4)


def test_a_rule_without_the_correlation_gets_the_widest_interval():
    rule = costrule.load_rule(FIXTURES / "format-3" / "limits.json")
    value = json.loads((FIXTURES / "format-3" / "limits.json").read_text())["outcome_value"]
    people = pd.read_csv(FIXTURES / "format-3" / "next_year.csv")
    account = rule.predict(people, option="rule").attrs["account"]
    worst = value * account["gain_lower"] - account["spend_upper"]
    assert account["net_benefit_lower"] == pytest.approx(worst)


def test_the_printed_totals_are_the_sums_of_the_written_rows(priced, score):
    rule, frame = priced
    said, scored = score(rule, frame[:1000], option="rule", total=9000, seed=1)
    calls, visits = ((scored["arm"] == arm).sum() for arm in ("call", "visit"))
    gain, cost = scored["expected_gain"].sum(), 10 * calls + 40 * visits
    assert f"treats {calls + visits} of 1,000 people" in said
    assert f"call: {calls} people" in said and "draw" not in said
    assert f"'visits' allows up to 100 people. This list has {visits} people." in said
    assert figure("Gain: # more healthy days", said) == pytest.approx(gain, rel=0.02)
    assert figure(r"Extra cost: \$#\n", said) == pytest.approx(cost, rel=0.005)
    assert figure(r"Net benefit: \$# \(", said) == pytest.approx(50 * gain - cost, rel=0.02)
    assert "You value gaining one healthy day at $50." in said


def test_a_holdout_is_told_in_totals_too(priced, score):
    rule, frame = priced
    asked = {"option": "rule", "total": 9000, "seed": 1}
    said, scored = score(rule, frame[:1000], holdout=0.3, **asked)
    per_person = rule.predict(frame[:1000], holdout=0.3, **asked).attrs["holdout"]["detectable"]
    lost = score(rule, frame[:1000], **asked)[1]["expected_gain"].sum()
    lost -= scored["expected_gain"].sum()
    assert figure("arms of # people", said) == scored["holdout"].sum()
    assert figure("gives up about # healthy days", said) == pytest.approx(lost, rel=0.25)
    assert figure("a gain of about # healthy", said) == pytest.approx(1000 * per_person, rel=0.05)


def test_money_left_and_reasons_are_in_the_users_units(priced, score):
    rule, frame = priced
    people = frame[:100].assign(x=[2.5, *frame["x"][1:100]])
    said, scored = score(rule, people, option="rule", total=9000, reasons=1)
    spent = 10 * scored["probability.call"].sum() + 40 * scored["probability.visit"].sum()
    left = figure(r"about \$# left over, of your total of \$9,000", said)
    assert left == pytest.approx(9000 - spent, rel=0.005)
    assert scored["reason.1"][0] == "x is $2,500: raises the score"


def test_twenty_arms_without_a_seed_or_a_value(score):
    frame, keys = trial(2000, *[lambda f: 3] * 19)
    keys |= {"propensity": None, "randomized": True, "learners": "glm", "folds": 2}
    rule = costrule.analyze(
        frame, **keys, cost=None, prices=dict.fromkeys(range(1, 20), 1), budget=0.5
    ).rule
    said, scored = score(rule, frame[:200], option="random")
    assert "The lottery treats 100 of 200 people (50%)." in said
    assert (
        len(re.findall(r"\n  arm \d+: ", said))
        == (scored.filter(like="probability.").sum() > 0).sum() - 1
    )
    assert "A draw must still decide for 200 people. Add --seed 1" in said
    assert (
        "Net" not in said
        and "net_benefit" not in rule.predict(frame, option="rule").attrs["account"]
    )


def test_a_placebo_is_not_said_to_gain(score):
    frame, keys = trial(900, lambda f: 0)
    rule = costrule.analyze(frame, **keys, prices=1, outcome_value=2, learners="glm").rule
    said, _ = score(rule, frame, option="everybody")
    assert "does not show that this list gains anything" in said
    assert "Net loss" in said and "is not worth its cost" in said
    assert "gains and costs nothing" in score(rule, frame, option="nobody")[0]


@pytest.mark.parametrize("release", [2, 3])
def test_a_rule_of_an_earlier_format_gives_plain_numbers(score, release):
    folder = FIXTURES / f"format-{release}"
    said, scored = score(folder / "results", pd.read_csv(folder / "next_year.csv"), seed=1)
    assert figure(r"Gain: # \(likely", said) == pytest.approx(scored["expected_gain"].sum(), abs=6)
    assert "in the units of the study's outcome and cost" in said and "more gain" not in said


@pytest.mark.parametrize(
    ("line", "total", "expected"),
    [
        (gain_line, (9400, 7000, 11700), "Gain: 9,400 fewer sick days (likely 7,000 to 11,700)"),
        (gain_line, (-300, -500, -100), "Loss: 300 more sick days (likely 100 to 500)"),
        (
            gain_line,
            (0.2, -100, 100),
            "Gain: about no change in sick days (likely between 100 more and 100 fewer)",
        ),
        (cost_line, (5000, 5000, 5000), "Extra cost: $5,000"),
        (cost_line, (-3000, -5000, -1000), "Saving: $3,000 (likely $1,000 to $5,000)"),
        (
            cost_line,
            (200, -500, 900),
            "Extra cost: $200 (likely between a saving of $500 and a cost of $900)",
        ),
        (
            net_benefit_line,
            (-200, -900, 500),
            "Net loss: $200 (likely between a loss of $900 and a benefit of $500)",
        ),
    ],
)
def test_a_total_says_its_direction_in_words(line, total, expected):
    assert line(Total(*total), SICK_DAYS) == expected


def test_a_total_well_beyond_the_budget_for_so_many_people_is_pointed_out(score):
    frame, keys = trial(1000, lambda f: 1)
    rule = costrule.analyze(
        frame, **keys, **WORDS | {"units": {"cost": "$"}}, prices=50, budget=12
    ).rule
    within, beyond = (score(rule, frame[:500], total=500 * each)[0] for each in (13, 14))
    assert "Check the total" not in within
    assert "adds $14 a person to the usual cost, where the study's budget allowed $12" in beyond
