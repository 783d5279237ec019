"""The advice of a check weighs what the rule's own study promised."""

import re

import numpy as np
import pytest
from scipy import stats

import costrule
from costrule.expected import tuning
from costrule.expected.posterior import Group, posterior_draws
from costrule.expected.promise import factor_prior
from support import first_page, trial, warnings_of

KEYS = {"cost": "t", "budget": 0.3, "learners": ["ridge"]}


def effect(frame):
    return 0.2 + 0.4 * frame["x"]


@pytest.fixture(scope="module")
def learned():
    frame, keys = trial(6000, effect)
    return costrule.analyze(frame, **keys, **KEYS)


def check(learned, rows, effect, **more):
    frame, keys = trial(rows, effect, seed=1)
    frame, keys = frame.assign(other=frame["y"]), {**keys, **KEYS, **more}
    return costrule.analyze(frame, **keys, rule=learned.rule)


def row_of(result):
    return result.options.set_index("option").loc["rule"]


@pytest.mark.parametrize(("factor", "error"), [(0, 0.3), (0.4, 0.3), (1, 0.3), (-1, 2)])
def test_the_draws_have_the_chance_of_no_gain_that_bayes_rule_gives(factor, error):
    factors = np.linspace(-12, 12, 48_001)
    density = tuning.STILL_WORKS * stats.norm.pdf(factors, 1, np.hypot(tuning.DRIFT, 0.2))
    rest = 1 - tuning.STILL_WORKS - tuning.STOPPED_WORKING
    density += rest * stats.norm.pdf(factors, 0, tuning.ANOTHER_SIZE)
    masses = density * stats.norm.pdf(factor, factors, error) * (factors[1] - factors[0])
    gone = tuning.STOPPED_WORKING * stats.norm.pdf(factor, 0, error)
    chance = (gone + masses[factors < 0].sum()) / (gone + masses.sum())
    precision, groups = np.array([[error**-2]]), [Group(slice(0, 1), factor_prior(0.2))]
    draws = posterior_draws(precision, factor * precision[0], groups)
    assert np.mean(draws <= 0) == pytest.approx(
        chance, abs=3 * np.sqrt(chance * (1 - chance) / len(draws))
    )


@pytest.mark.parametrize("seed", range(6))
def test_the_chance_that_it_stopped_agrees_with_the_gain_to_expect(learned, seed):
    """By Cantelli's inequality. Here the treatment works only where the rule does not give it."""
    frame, keys = trial(600, lambda f: 2 * effect(f) * (f["x"] < 0.5), seed=seed)
    result = costrule.analyze(frame, **keys, **KEYS, rule=learned.rule)
    mean, upper = row_of(result)[["expected_gain", "expected_gain_upper"]]
    variance = ((upper - mean) / 1.96) ** 2
    said = re.search(r"stopped working is \w+ (\d+)%", first_page(result))
    assert (int(said[1]) / 100 if said else 0) <= variance / (variance + max(mean, 0) ** 2) + 0.02


def test_a_rule_that_now_does_harm_has_stopped_working(learned):
    page = first_page(check(learned, 3000, lambda f: -effect(f)))
    assert "The chance that the rule has stopped working is over 99%. So it is not advised." in page


def test_a_weak_check_leans_on_the_promise_unless_that_was_for_another_outcome(learned):
    weak, other = (check(learned, 100, lambda f: effect(f) / 4, outcome=n) for n in ("y", "other"))
    assert row_of(weak)["gain"] == row_of(other)["gain"]
    assert row_of(weak)["expected_gain"] > row_of(other)["expected_gain"] + 0.03
    assert weak.summary["advice"] == "rule"
    assert "This check alone is too small to tell" in first_page(weak)
    assert "and the study before it" in first_page(weak)
    assert "the study before it" not in first_page(other)


def test_a_weak_check_says_what_it_could_have_shown(learned):
    weak = check(learned, 100, lambda f: effect(f) / 4)
    said = re.search(r"show an effect only if that came to ([\d,]+) more", first_page(weak))
    with_80_percent_power = stats.norm.ppf([0.975, 0.8]).sum() * row_of(weak)["gain_std_error"]
    assert float(said[1].replace(",", "")) == pytest.approx(1000 * with_80_percent_power, rel=0.05)


def test_nothing_is_called_clear_while_the_rule_may_have_stopped(learned):
    weak, strong = (first_page(check(learned, rows, effect)) for rows in (150, 4000))
    assert "Unless the rule has stopped working, this check" in weak
    assert "The chance that the rule has stopped working is about" in weak
    assert "together show" not in weak
    assert "Go ahead, and keep testing" in weak and "Go ahead:" in strong
    assert "together show clearly that this plan helps" in strong
    assert "stopped working" not in strong


def test_a_small_holdout_is_not_warned_of(learned):
    frame, keys = trial(600, effect, seed=1)
    scored = learned.rule.predict(frame, seed=1, holdout=0.1)
    frame = frame.assign(t=scored["treat"], chance=scored["treat_probability"])
    result = costrule.analyze(frame, **keys | {"propensity": "chance"}, **KEYS, rule=learned.rule)
    assert not {"effective_sample_size", "clipped_propensities"} & set(warnings_of(result))
    assert result.diagnostics["message"].str.contains("A larger holdout would help").any()


def test_a_strong_check_overrules_the_promise(learned):
    gone, doubled = (check(learned, 8000, lambda f, k=k: k * effect(f)) for k in (0, 2))
    assert gone.summary["advice"] != "rule"
    assert "The chance that the rule has stopped working is" in first_page(gone)
    assert abs(row_of(gone)["expected_gain"]) < 0.03
    assert row_of(doubled)["expected_gain"] == pytest.approx(row_of(doubled)["gain"], rel=0.1)
