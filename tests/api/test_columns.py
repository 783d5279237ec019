"""Columns written in other ways give the numbers of the clean ones."""

import numpy as np
import pandas as pd
import pytest

import costrule
from support import QUICK, assert_same_numbers, small_study

CLEAN = costrule.analyze(small_study(), **QUICK)


@pytest.mark.parametrize(
    ("arms", "treated"),
    [
        ((False, True), None),
        (("FALSE", "True"), None),
        ((2, 1), 1),
        ((1, 2), "2"),
        (("usual", "Drug"), "drug "),
    ],
)
def test_labelled_arms(study, arms, treated):
    study["t"] = [arms[arm] for arm in study["t"]]
    assert_same_numbers(costrule.analyze(study, **QUICK, treated=treated), CLEAN, 0)


@pytest.mark.parametrize(
    "write",
    [
        lambda z: z == 1,
        lambda z: z.map({0: "no", 1: "Yes"}),
        lambda z: z.astype("Int64"),
        lambda z: z.astype("category"),
    ],
)
def test_a_flag_in_any_type(study, write):
    assert_same_numbers(costrule.analyze(study.assign(z=write(study["z"])), **QUICK), CLEAN, 0)


def test_constant_empty_and_duplicated_covariates_change_nothing(study):
    study = study.assign(one=1, blank=np.nan, copy=study["x"], word="a")
    keys = {**QUICK, "covariates": ["one", "x", "z", "blank", "copy", "word"]}
    assert_same_numbers(costrule.analyze(study, **keys), CLEAN, 0)


def test_any_characters_in_names(study):
    names = {"x": 'a "b", [c]: {d}\n', "z": 2019, "y": " Résultat "}
    keys = {**QUICK, "covariates": [names["x"], 2019], "outcome": "résultat"}
    assert_same_numbers(costrule.analyze(study.rename(columns=names), **keys), CLEAN, 0)


def test_the_spelling_of_levels_changes_nothing(study):
    codes = np.random.default_rng(0).choice(5, 400, p=[0.4, 0.3, 0.2, 0.095, 0.005])
    keys = {**QUICK, "covariates": ["x", "z", "g"]}
    coded = costrule.analyze(
        study.assign(g=np.where(codes == 3, np.nan, codes)), **keys, categorical="g"
    )
    for names in (["e", "d", "c", None, "a"], ["Zürich", "b", "None", "", "=1"]):
        assert_same_numbers(
            costrule.analyze(study.assign(g=np.array(names)[codes]), **keys), coded, 0
        )


@pytest.mark.parametrize(
    "form", [None, "%Y-%m-%d", "%d.%m.%Y", "%m/%d/%Y", "%d %b %Y", "%B %d, %Y"]
)
def test_a_date_is_its_number_of_days(study, form):
    days = 19_000 + (100 * study["x"]).round()
    dates = pd.to_datetime(days, unit="D")
    written = costrule.analyze(study.assign(x=dates.dt.strftime(form) if form else dates), **QUICK)
    assert_same_numbers(written, costrule.analyze(study.assign(x=days), **QUICK), 0)


def test_the_frame_is_left_alone_and_identifiers_are_kept(study):
    shuffled = study.sample(frac=1, random_state=0)
    before = shuffled.copy()
    result = costrule.analyze(shuffled, **QUICK, id="person", minimize=True)
    pd.testing.assert_frame_equal(shuffled, before)
    assert list(result.assignments["person"]) == list(shuffled["person"])
