"""A what-if is a new run, with less work."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from sklearn.linear_model import LinearRegression

import costrule
from costrule.running.declared import STAGES
from support import QUICK, SEVERAL, several_arms, small_study

pytestmark = pytest.mark.filterwarnings("ignore::costrule.StudyWarning")

FRAME = several_arms(400).assign(more=lambda frame: np.sin(np.arange(len(frame))))
KEYS = {**SEVERAL, "learners": ["ridge"], "prices": {"call": 0.2, "letter": 0.1}, "threads": 1}
TABLES = ("estimates", "options", "assignments", "diagnostics", "limits", "groups", "sensitivity")
CAP = {"arm": "visit", "at_most": 0.05}
# Each change, and the keys that a new run needs for it if they are others.
DECISIONS = {
    "budget": ({"budget": 0.6}, None),
    "total": (
        {"total_budget": 700, "population": 1000},
        {"budget": None, "total_budget": 700, "population": 1000},
    ),
    "price": ({"prices": {"Letter": 0.9}}, {"prices": {"call": 0.2, "letter": 0.9}}),
    "value": ({"outcome_value": 1.2, "budget": None}, None),
    "limit": ({"limits": [CAP, {"among": {"z": 0}, "at_least": 0.5}]}, None),
    "words": ({"population": 5000, "labels": {"y": "sales"}, "groups": ["z"]}, None),
}
OTHERS = {
    "covariates": {"covariates": pd.Series(["x", "z", "more"])},
    "seed": {"seed": 3},
    "reading": {"minimize": True, "cluster": "household"},
    "effects": {"rule_covariates": ["x"], "effect_learner": "dr"},
}


@pytest.fixture(scope="module")
def result():
    return costrule.analyze(FRAME, **KEYS)


def assert_same(first, second, tables=TABLES):
    for name in tables:
        pd.testing.assert_frame_equal(getattr(first, name), getattr(second, name), check_exact=True)
    assert repr(first.summary) == repr(second.summary)
    assert repr(first) == repr(second)


@pytest.mark.parametrize("case", DECISIONS)
def test_a_new_decision_equals_a_new_run_and_fits_no_model(result, case, stages_run):
    changes, in_full = DECISIONS[case]
    repr(scenario := result.what_if(**changes))
    assert not [stage for stage in stages_run if STAGES[stage].fits_models]
    assert_same(scenario, costrule.analyze(FRAME, **{**KEYS, **(in_full or changes)}))


@pytest.mark.parametrize("case", OTHERS)
def test_any_other_key_equals_a_new_run(result, case):
    assert_same(result.what_if(**OTHERS[case]), costrule.analyze(FRAME, **KEYS | OTHERS[case]))


def test_changes_add_up_and_can_be_taken_back(result, tmp_path):
    first = result.what_if(total_budget=700, population=1000, limits=[CAP])
    assert first.what_if(population=2000).summary["budget"] == 0.35
    assert first.what_if(prices={"call": None})._pipeline.settings.prices == {"letter": 0.1}
    assert len(first.what_if(limits={"at_most": 0.3}).limits) == 1
    back, fresh = (
        first.what_if(budget=1, population=None, limits=None),
        costrule.analyze(FRAME, **KEYS),
    )
    assert_same(result, fresh)
    assert_same(back, fresh, (*TABLES, "curve", "importance", "draws"))
    for name, each in (("back", back), ("fresh", fresh)):
        each.rule.save(tmp_path / name)
    assert (tmp_path / "back").read_bytes() == (tmp_path / "fresh").read_bytes()


def test_a_model_that_was_not_yet_needed_is_fitted_once_for_all_scenarios(stages_run):
    result = costrule.analyze(FRAME, **KEYS, benchmark_covariates=["x"])
    for budget in (0.5, 0.7):
        repr(result.what_if(budget=budget))
    assert stages_run.count("benchmark") == stages_run.count("tree") == 1


def test_later_changes_to_the_frame_and_the_keys_do_not_reach_it():
    frame, covariates, model = FRAME.copy(), ["x", "z"], LinearRegression()
    result = costrule.analyze(frame, **KEYS | {"covariates": covariates, "learners": [model]})
    frame.loc[:, "y"] = 0.0
    covariates.pop()
    model.set_params(fit_intercept=False)
    changes = {"seed": 1, "groups": ["z"]}
    fresh = costrule.analyze(FRAME, **KEYS | changes | {"learners": [LinearRegression()]})
    assert_same(result.what_if(**changes), fresh)


@pytest.mark.parametrize("kind", [pd.DataFrame, pa.Table.from_pandas])
def test_a_pickle_holds_no_unused_column_and_no_earlier_result(kind):
    result = costrule.analyze(kind(FRAME.assign(note="a private remark")), **KEYS)
    scenario = result.what_if(budget=0.6)
    stored = pickle.dumps(scenario)
    assert b"a private remark" not in stored
    assert len(stored) < 1.05 * len(pickle.dumps(result))
    again, whole = (each.what_if(groups=["z"]) for each in (pickle.loads(stored), scenario))
    pd.testing.assert_frame_equal(again.estimates, whole.estimates, check_exact=True)
    with pytest.raises(costrule.InputError, match=r"was pickled.*'more'"):
        pickle.loads(stored).what_if(groups=["more"])


def test_a_rule_can_be_judged_replaced_and_dropped(result):
    other = result.what_if(budget=0.4).rule
    judged = result.what_if(rule=result.rule).what_if(rule=other).what_if(level=0.9)
    assert_same(judged, costrule.analyze(FRAME, **KEYS, rule=other, level=0.9))
    assert_same(judged.what_if(rule=None, level=None), result)


def test_one_price_is_merged_as_that_of_the_treatment():
    keys = {**KEYS, "control": None, "budget": 2, "prices": 0.5}
    scenario = costrule.analyze(small_study(), **keys).what_if(prices={0: 0.1})
    assert_same(scenario, costrule.analyze(small_study(), **keys | {"prices": {0: 0.1, 1: 0.5}}))


def test_only_new_warnings_are_given(result):
    with pytest.warns(costrule.StudyWarning, match="nothing_like_it"):
        warned = result.what_if(labels={"nothing_like_it": "a slip"})
    with warnings.catch_warnings():
        warnings.simplefilter("error", costrule.StudyWarning)
        warned.what_if(tree_depth=2)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"budgte": 1}, "Unknown key 'budgte'. Did you mean 'budget'"),
        ({"budget": "much"}, "budget is 'much'"),
        ({"budget": None}, "The key budget is missing"),
        ({"budget": -5}, "below"),
        ({"total_budget": 100}, "total_budget needs population"),
        ({"budget": 1, "total_budget": 100, "population": 10}, "disagree"),
        ({"prices": {"vist": 1}}, "Did you mean 'visit'"),
        ({"covariates": ["x", "age"]}, "'age'"),
        ({"data": "study.csv"}, "what_if takes no key data"),
        ({"threads": 0}, "threads is 0"),
    ],
)
def test_a_bad_key_is_explained(result, changes, message):
    with pytest.raises(costrule.InputError, match=message):
        result.what_if(**changes)


def test_a_change_to_an_array_that_an_arrow_table_shares_does_not_reach_a_what_if(study):
    arrays = {name: study[name].to_numpy(copy=True) for name in "xztcy"}
    result = costrule.analyze(pa.table(arrays), **QUICK)
    arrays["y"] *= 2
    assert result.what_if(groups=["z"]).estimates.equals(result.estimates)
