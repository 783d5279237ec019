"""Limits that pick people by a range of numbers or dates."""

import datetime

import numpy as np
import pandas as pd
import pytest

import costrule
from costrule import InputError, StudyWarning
from support import AGES_AND_DATES, QUICK, with_ages_and_dates


@pytest.mark.parametrize(("among", "query"), AGES_AND_DATES, ids=str)
def test_a_range_does_what_a_column_that_marks_its_people_does(among, query, tmp_path):
    frame, people = with_ages_and_dates(0), with_ages_and_dates(1)
    frame["marked"], people["marked"] = frame.eval(query), people.eval(query)
    ranged, marked = (
        costrule.analyze(frame, **QUICK, limits=[{"among": each, "at_most": 0}])
        for each in (among, {"marked": True})
    )
    pd.testing.assert_frame_equal(ranged.estimates, marked.estimates)
    ranged.rule.save(tmp_path / "rule.json")
    as_text = people.assign(joined=people["joined"].dt.strftime("%d/%m/%Y %H:%M"))
    chances = costrule.load_rule(tmp_path / "rule.json").predict(as_text)["treat_probability"]
    assert chances.equals(marked.predict(people)["treat_probability"])
    assert chances[people["marked"]].max() == 0 < chances.mean()


def test_a_range_is_named_in_words_and_a_missing_value_is_pointed_out():
    among = {"age": {"at_least": 80}, "joined": {"at_most": datetime.date(2024, 1, 20)}}
    result = costrule.analyze(
        with_ages_and_dates(0), **QUICK, limits={"among": among, "at_most": 0}
    )
    name = "treated: never, where age is at least 80 and joined is 2024-01-20 or earlier"
    assert list(result.limits["limit"]) == [name]
    with pytest.warns(StudyWarning, match="'age' has no value in .* The study had no such rows"):
        result.predict(with_ages_and_dates(1).assign(age=lambda f: f["age"].where(f.index > 0)))


@pytest.mark.parametrize(
    ("among", "message"),
    [
        ({"age": {"over": 80}}, "Give at_least, at_most or both"),
        ({"age": {"at_least": "old"}}, "as numbers or as dates"),
        ({"age": {"at_least": np.nan}}, "as numbers or as dates"),
        ({"joined": {"at_least": "2024-01-05", "at_most": 9}}, "as numbers or as dates"),
        ({"age": {"at_least": 80, "at_most": 60}}, "from 80 down to 60"),
        ({"age": {"at_least": 200}}, "covers nobody"),
        ({"age": {"at_least": "2024-01-05"}}, "'age' has .* which is not a date"),
        ({"joined": {"at_least": 2024}}, "'joined' holds values of the type timestamp"),
    ],
    ids=str,
)
def test_a_range_that_cannot_be_meant_is_refused(among, message):
    with pytest.raises(InputError, match=message):
        costrule.analyze(with_ages_and_dates(0), **QUICK, limits=[{"among": among, "at_most": 0}])
