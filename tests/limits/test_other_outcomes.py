"""Other outcomes are reported for every option, and a limit can bound one."""

import numpy as np
import pandas as pd
import pytest

import costrule
from support import findings, first_page

pytestmark = pytest.mark.filterwarnings("ignore::costrule.StudyWarning")

KEYS = {"treatment": "t", "outcome": "y", "cost": "t", "covariates": ["x", "z"], "budget": 0.5}
KEYS |= {"randomized": True, "folds": 3, "repeats": 1}


def risk(frame):
    return 0.05 + 0.3 * (frame.z > 0)


def trial(seed, rows):
    generator = np.random.default_rng(seed)
    frame = pd.DataFrame(generator.normal(size=(rows, 2)), columns=["x", "z"])
    t = generator.integers(0, 2, rows)
    y = generator.normal(t * (1 + 0.5 * frame.x), 0.5)
    bleeding = 1 * (generator.random(rows) < 0.02 + t * risk(frame))
    return frame.assign(t=t, y=y, copy=y, bleeding=bleeding, visits=generator.poisson(1 + t))


STUDY, NEW = trial(0, 3000), trial(1, 20_000)
BOUND = [{"outcome": "bleeding", "at_most": 0.04}]


@pytest.fixture(scope="module")
def reported():
    return costrule.analyze(STUDY, other_outcomes=["bleeding", "copy", "visits"], **KEYS)


def change(result, outcome):
    return result.outcomes.query("outcome == @outcome").set_index("option")


def true_harm(result, **how):
    return np.mean(result.predict(NEW, **how).treat_probability * risk(NEW))


def test_a_copy_of_the_outcome_changes_by_each_options_gain(reported):
    options = reported.options.set_index("option")
    expected = options[["gain", "gain_std_error", "gain_lower", "gain_upper"]]
    np.testing.assert_allclose(change(reported, "copy").iloc[:, 1:], expected, atol=1e-9)


def test_a_change_is_that_of_the_people_whom_the_option_treats(reported):
    for option, row in change(reported, "bleeding").loc[["rule", "simple", "everybody"]].iterrows():
        assert abs(row.change - true_harm(reported, option=option)) < 3 * row.std_error < 0.04


def test_a_change_keeps_its_sign_where_the_outcome_is_minimised(reported):
    flipped = costrule.analyze(
        STUDY.assign(y=-STUDY.y), minimize=True, other_outcomes="visits", **KEYS
    )
    assert change(flipped, "visits").change["everybody"] == pytest.approx(1, abs=0.15)
    assert "more visits" in first_page(flipped)


def test_reporting_an_outcome_changes_no_other_number(reported):
    pd.testing.assert_frame_equal(reported.what_if(other_outcomes=None).options, reported.options)


def test_the_first_page_says_what_the_advice_does_to_each(reported):
    cases = 1000 * change(reported, "bleeding").change[reported.summary["advice"]]
    assert f"It would mean {cases:.0f} more cases of bleeding, likely" in first_page(reported)
    assert "It would also mean" in first_page(reported)


def test_a_bound_moves_the_rule_to_those_at_less_risk_and_fits_nothing(reported, stages_run):
    bounded = reported.what_if(limits=BOUND)
    assert true_harm(reported) > 0.09
    assert true_harm(bounded) == pytest.approx(0.04, abs=0.015)
    assert change(bounded, "bleeding").change["rule"] == pytest.approx(bounded.limits.value[0])
    assert bounded.limits.value[0] == pytest.approx(0.04, abs=0.001)
    assert "The limits lower the rule's gain by" in findings(bounded)["What do the limits do?"]
    assert not {"nuisances", "resource"} & set(stages_run)


def test_a_floor_on_an_outcome_makes_the_rule_treat_more(reported):
    result = reported.what_if(limits=[{"outcome": "bleeding", "at_least": 0.14}])
    assert true_harm(result) == pytest.approx(0.14, abs=0.02)


def test_budget_confidence_leaves_a_margin_that_a_list_with_a_total_keeps(reported):
    careful = reported.what_if(limits=BOUND, budget_confidence=0.9)
    row = change(careful, "bleeding").loc["rule"]
    assert (0.04 - row.change) / row.std_error == pytest.approx(1.3, abs=0.2)
    assert true_harm(careful, total=len(NEW)) == pytest.approx(true_harm(careful), abs=0.003)


def test_an_option_that_cannot_stop_needs_the_margin_too(reported):
    everybody = change(reported, "bleeding").loc["everybody"]
    keys = {
        "budget": 1,
        "limits": {"outcome": "bleeding", "at_most": everybody.ci_upper / 2 + everybody.change / 2},
    }
    for confidence, is_within in ((None, True), (0.9, False)):
        options = reported.what_if(**keys, budget_confidence=confidence).options
        assert options.set_index("option").within_limits["everybody"] == is_within


def test_the_censored_event_as_another_outcome_is_its_risk_by_the_horizon():
    generator = np.random.default_rng(2)
    death, lost = generator.exponential([1 + STUDY.t, np.full(len(STUDY), 1.5)])
    frame = STUDY.assign(time=np.minimum(death, lost), died=np.where(death < lost, "yes", "no"))
    timed = {"follow_up": "time", "event": "died", "horizon": 1}
    result = costrule.analyze(frame, other_outcomes=["died", "time"], **KEYS, **timed)
    truths = {"died": np.exp(-1) - np.exp(-0.5), "time": 2 * (1 - np.exp(-0.5)) - 1 + np.exp(-1)}
    for outcome, truth in truths.items():
        row = change(result, outcome).loc["everybody"]
        assert abs(row.change - truth) < 2.5 * row.std_error < 0.06


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"other_outcomes": ["x"]}, "also the treatment or a covariate"),
        ({"limits": {"outcome": "t", "at_most": 1}}, "also the treatment or a covariate"),
        ({"limits": {"outcome": "y", "resource": "y", "at_most": 1}}, "both resource and outcome"),
        ({"other_outcomes": ["bleding"]}, "bleeding"),
    ],
)
def test_a_column_that_is_no_outcome_is_refused(keys, message):
    with pytest.raises(costrule.InputError, match=message):
        costrule.analyze(STUDY, **KEYS, **keys)


def test_a_margin_that_is_most_of_the_bound_settles_and_a_list_keeps_it():
    """A lottery's margin is proportional to its share, so the right share has a formula."""
    limit = [{"outcome": "noise", "at_most": 0.01}]
    noisy = STUDY.assign(noise=np.random.default_rng(3).normal(0.1 * STUDY.t, 3))
    result = costrule.analyze(noisy, **KEYS, limits=limit, budget_confidence=0.9)
    everybody, shares = change(result, "noise").loc["everybody"], result.options.set_index("option")
    share = 0.01 / (everybody.change + 1.2816 * everybody.std_error)
    assert shares.treated_share["random"] == pytest.approx(share, rel=0.03)
    listed = result.predict(STUDY, option="random", total=len(STUDY)).treat_probability
    assert listed.mean() == pytest.approx(share, rel=0.03)
    assert "is expected to lose nothing" in first_page(result)  # The budget does not bind.
    assert "Your limit is 10 more units of noise." in first_page(result)


def test_a_judged_rule_that_likely_breaks_a_bound_is_not_advised(reported):
    row = change(reported, "bleeding").loc["everybody"]
    limit = {"outcome": "bleeding", "at_most": row.change - 2 * row.std_error}
    keys = {**KEYS, "budget": 1, "rule": "all", "limits": limit}
    assert not costrule.analyze(STUDY.assign(all=1), **keys).options.within_limits[0]


def test_a_wave_that_lacks_another_outcome_is_refused():
    with pytest.raises(costrule.InputError, match="'visits' is missing for everybody in the wave"):
        costrule.analyze([STUDY, NEW[:500].assign(visits=np.nan)], other_outcomes="visits", **KEYS)
