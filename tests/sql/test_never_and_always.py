"""Nobody slips past a never or an always in silence, by a blank or by a misspelling."""

import functools
import json

import numpy as np
import pandas as pd
import pytest

import costrule
from costrule import StudyWarning
from support import AGES_AND_DATES, FIXTURES, QUICK, with_ages_and_dates

pytestmark = pytest.mark.xdist_group("sql")


def people(sites):
    rows = np.arange(max(sites, 400))
    site = np.array([f"Site {each}" for each in rows % sites], object)
    return pd.DataFrame({"number": rows, "x": np.sin(rows), "site": site, "grade": rows % 3})


@functools.cache
def learned(sites, has_gaps=False, bound="at_most"):
    frame, generator = people(sites), np.random.default_rng(0)
    frame["t"] = generator.integers(0, 2, len(frame))
    frame["y"] = generator.normal(frame["t"] * (1 + frame["x"]), 0.2)
    if has_gaps:
        frame.loc[0, "site"] = None
    limits = [
        {"among": {"site": "Site 1"}, bound: int(bound == "at_least")},
        {"among": {"grade": 2}, "at_most": 0},
    ]
    keys = {**QUICK, "cost": "t", "covariates": ["x", "grade"]}
    return costrule.analyze(frame, **keys, limits=limits[: 1 + (sites > 100)]).rule


def with_site(sites, value):
    frame = people(sites)
    frame.loc[1, "site"] = value
    return frame


def assert_same(engine, rule, frame):
    dialect, run = engine
    found = run(frame, rule.to_sql("new people", dialect)).sort_values(frame.columns[0])
    wanted = rule.predict(frame)["treat_probability"]
    np.testing.assert_allclose(found["treat_probability"], wanted, atol=1e-9)


def test_a_misspelling_is_noticed_among_two_thousand_values(engine):
    (dialect, run), rule, frame = engine, learned(2_000), with_site(2_000, "Siet 1")
    assert_same(engine, rule, people(2_000))
    with pytest.raises(RuntimeError, match="a value that the study did not have: Siet 1"):
        run(frame, rule.to_sql("new people", dialect))
    with pytest.warns(StudyWarning, match="'Siet 1', which the study did not"):
        rule.predict(frame)


def test_with_more_values_the_export_warns_and_a_blank_still_stops_the_query(engine):
    (dialect, run), rule = engine, learned(2_001)
    with pytest.warns(StudyWarning, match="does not keep the values that the column 'site' had"):
        query = rule.to_sql("new people", dialect)
    with pytest.raises(RuntimeError, match="'site' has no value"):
        run(with_site(2_001, None), query)
    assert_same(engine, rule, with_site(2_001, "Site 9999"))
    with pytest.warns(StudyWarning, match="does not keep the values"):
        rule.predict(people(2_001))


@pytest.mark.parametrize("bound", ["at_most", "at_least"])
@pytest.mark.parametrize("blank", [None, "", " ", "N/A"])
def test_a_blank_is_loud_where_the_study_had_none(engine, blank, bound):
    (dialect, run), rule, frame = engine, learned(5, bound=bound), with_site(5, blank)
    with pytest.raises(RuntimeError, match="'site' has no value"):
        run(frame, rule.to_sql("new people", dialect))
    with pytest.warns(StudyWarning, match="no value in 1 row.* The study had no such rows"):
        rule.predict(frame)


def test_a_blank_is_scored_where_the_study_had_some(engine):
    rule = learned(5, has_gaps=True)
    with pytest.warns(StudyWarning, match="does not stop at a missing value in the column 'site'"):
        assert_same(engine, rule, with_site(5, None))


def test_a_rule_of_format_3_still_scores_a_blank(engine, tmp_path):
    document = json.loads((FIXTURES / "format-3" / "limits.json").read_text())
    document["limits"]["stated"][1] |= {
        "low": None,
        "high": 0,
    }  # The north's floor becomes a never.
    for prices in (each.get("prices") for each in (document, *document["options"].values())):
        if prices:
            del prices["first"][2], prices["among_ties"][2]
    (tmp_path / "rule.json").write_text(json.dumps(document))
    rule = costrule.load_rule(tmp_path / "rule.json")
    frame = pd.read_csv(FIXTURES / "format-3" / "next_year.csv").reset_index()
    frame.loc[:3, "region"] = None
    with pytest.warns(StudyWarning, match="does not stop at a missing value"):
        assert_same(engine, rule, frame)


def test_the_checking_query_counts_what_a_limit_would_stop_at(engine):
    (dialect, run), frame = engine, with_site(2_001, None)
    frame.loc[:2, "grade"] = 7
    found = run(frame, learned(2_001).to_sql("new people", dialect, check=True))
    counts = found.set_index("column_name")[["missing_values", "unseen_values"]].T.to_dict("list")
    assert counts == {"x": [0, 0], "grade": [0, 3], "site": [1, 0]}


@pytest.mark.parametrize("among", [among for among, _ in AGES_AND_DATES], ids=str)
def test_a_range_bars_the_same_people_and_stops_at_a_missing_value(engine, among):
    limit = {"among": among, "at_most": 0}
    rule = costrule.analyze(with_ages_and_dates(0), **QUICK, limits=limit).rule
    frame = with_ages_and_dates(1)[["x", "z", "age", "joined"]].reset_index()
    assert_same(engine, rule, frame)
    assert_same(engine, rule, frame.astype({"age": str, "joined": str}))
    column = next(iter(among))
    frame[column] = frame[column].where(frame.index != 3)
    with pytest.raises(Exception, match=f"the column '{column}' has a missing"):
        engine[1](frame, rule.to_sql("new people", engine[0]))
