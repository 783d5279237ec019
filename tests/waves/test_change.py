"""The test of a change compares like people, so it does not rest on the learners."""

import numpy as np
import pytest
from wave_studies import COSTED, KEYS, trial, with_cost

import costrule


def curved(frame):
    """Add to a call's effect a curve, which a linear learner cannot follow."""
    return frame.assign(y=frame.y + (frame.t == "call") * 1.5 * (frame.a**2 - 1), w=1.0)


def said_of_waves(frames, keys):
    findings = costrule.analyze(frames, **keys).diagnostics
    return dict(findings.query("check in ['waves', 'effect_changed']")[["check", "message"]].values)


FIRST, SECOND = curved(trial(1500, 1)), curved(trial(1500, 2, baseline=1))
UNLIKE = {
    "weights": SECOND.assign(w=np.where(SECOND.a.abs() > 1, 5, 1)),
    "people": SECOND[(SECOND.a.abs() > 1) | (SECOND.person % 4 == 0)],
}


@pytest.mark.parametrize("difference", UNLIKE)
def test_waves_of_unlike_people_raise_no_alarm(difference):
    said = said_of_waves([FIRST, UNLIKE[difference]], KEYS | {"weights": "w"})
    assert "no more than chance explains" in said["waves"]


def test_waves_of_unlike_arms_raise_no_alarm():
    def bumpy(frame):
        return frame.assign(y=frame.y + (frame.t == "visit") * 3 * (frame.b.abs() < 0.7))

    arms = [(0.5, 0.5, 0), (0.5, 0, 0.5)]
    frames = [FIRST, *(curved(trial(1500, seed, own)) for seed, own in enumerate(arms, 3))]
    assert "no more than chance explains" in said_of_waves(list(map(bumpy, frames)), KEYS)["waves"]


def test_the_wave_that_changed_is_named_among_several():
    frames = [trial(700, seed, effect=effect) for seed, effect in enumerate([1, 4, 1, -2])]
    assert "more good in wave '2' than in wave '4'" in said_of_waves(frames, KEYS)["effect_changed"]


def test_waves_that_a_covariate_tells_apart_are_said_to_be_untested():
    frames = [trial(600, 1).assign(region="north"), trial(600, 2).assign(region="south")]
    assert "too few draws among like people" in said_of_waves(frames, KEYS)["waves"]


@pytest.mark.parametrize("controls_cost", [True, False])
def test_a_dearer_treatment_is_told(controls_cost):
    first, second = with_cost(trial(600, 1), 1, 0), with_cost(trial(600, 2), 2, 0, price=1.5)
    frames = [
        frame.assign(c=frame.c * ((frame.t != "none") | controls_cost)) for frame in (first, second)
    ]
    assert (
        "cost more in wave '2' than in wave '1'" in said_of_waves(frames, COSTED)["effect_changed"]
    )
