"""A table that was stacked by hand, with no key `wave`, gets a message that names it."""

import pandas as pd
import pytest
from wave_studies import KEYS, scored_list, trial

import costrule
from support import QUICK, small_study, warnings_of

TRIAL, LIST = trial(900, 1), scored_list(900, 2, baseline=2)
STACKED = pd.concat([TRIAL.assign(year=2025), LIST.assign(year=2026)], ignore_index=True)


def names_wave(result):
    warnings = result.diagnostics.query("level == 'warning'").message
    return warnings.str.contains("set wave", case=False).any()


def test_a_trial_on_top_of_a_list_is_refused_without_wave():
    assert names_wave(costrule.analyze(STACKED, **KEYS | {"randomized": False}))
    for keys in ({}, {"strata": "year"}):
        with pytest.raises(costrule.InputError, match="Set wave"):
            costrule.analyze(STACKED, **KEYS | keys)
    with pytest.raises(costrule.InputError, match="set wave"):
        costrule.analyze(
            STACKED, **KEYS, propensity={n: f"probability.{n}" for n in KEYS["prices"]}
        )


@pytest.mark.parametrize(("more", "randomized"), [([], True), (["year"], False)])
def test_without_the_lists_chances_a_warning_names_wave(more, randomized):
    frame = STACKED[[*TRIAL.columns, *more]]
    result = costrule.analyze(frame, **KEYS | {"randomized": randomized})
    assert names_wave(result)


def test_chances_that_were_filled_in_must_be_used():
    frame = STACKED.drop(columns="year").fillna({"treat_probability": 2 / 3}).fillna(1 / 3)
    assert names_wave(costrule.analyze(frame, **KEYS | {"randomized": False}))
    given = {arm: f"probability.{arm}" for arm in KEYS["prices"]}
    assert not names_wave(costrule.analyze(frame, **KEYS, propensity=given))


def test_a_column_that_only_predicts_the_arm_stops_no_observational_study():
    frame = small_study(600)
    frame["treat_probability"] = frame["p"].where(frame.index % 30 > 0)
    assert "wave" in warnings_of(costrule.analyze(frame, **QUICK))["stacked"]
    as_a_covariate = {**QUICK, "covariates": ["x", "z", "treat_probability"]}
    assert "stacked" not in warnings_of(costrule.analyze(frame, **as_a_covariate))
