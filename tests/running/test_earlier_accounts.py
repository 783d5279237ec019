"""What a list is promised by a rule of an earlier format."""

import json

import numpy as np
import pandas as pd
import pytest

import costrule
from support import FIXTURES

TOTALS = {"gain": "expected_gain", "spend": "expected_extra_cost"}
WAYS = [{}, {"seed": 1}, {"total": 150}, {"total": 150, "seed": 1}, {"holdout": 0.2, "seed": 1}]
RULES = [
    "format-2/results/rule.json",
    "format-3/results/rule.json",
    "format-3/check/advice.json",
    "format-3/limits.json",
    "format-3/households.json",
    "format-3/barred.json",
    "format-3/judged_under_limits.json",
]


def people_of(file):
    folder = FIXTURES / file.partition("/")[0]
    return pd.read_csv(folder / "next_year.csv", dtype={"person": str}, keep_default_na=False)


def sum_of_rows(scored, column):
    """Each person's expected value of each treatment, times their chance of it or their draw."""
    arms = [name.partition(".")[2] for name in scored if name.startswith(f"{column}.")]
    assert len(arms) == 3
    given = [scored["arm"] == a if "treat" in scored else scored[f"probability.{a}"] for a in arms]
    return np.sum(np.array(given) * scored[[f"{column}.{arm}" for arm in arms]].to_numpy().T)


@pytest.mark.parametrize("file", RULES)
def test_a_lists_account_is_the_sum_of_its_rows(file):
    rule, people = costrule.load_rule(FIXTURES / file), people_of(file)
    for option in json.loads((FIXTURES / file).read_text()).get("options", ["rule", "simple"]):
        for way in WAYS:
            scored = rule.predict(people, option=option, **way)
            account, case = scored.attrs["account"], (option, way)
            treated = scored["treat" if "seed" in way else "treat_probability"].sum()
            assert account["treated"] == pytest.approx(treated, abs=1e-9), case
            is_withheld = option.startswith("ranking:") and way.keys() & {"total", "holdout"}
            for name in ["spend"] if is_withheld else TOTALS:
                expected = sum_of_rows(scored, TOTALS[name])
                assert account[name] == pytest.approx(expected, abs=1e-9), case
                assert account[f"{name}_lower"] <= account[name] <= account[f"{name}_upper"], case


@pytest.mark.parametrize("simple", [False, True])
def test_a_rule_of_format_1_counts_the_treated_and_promises_nothing(simple):
    people = pd.read_csv(FIXTURES / "format-1" / "scored.csv", dtype={"person": str})
    scored = costrule.load_rule(FIXTURES / "format-1" / "results").predict(people, simple=simple)
    account = scored.attrs["account"]
    assert account["treated"] == pytest.approx(scored["treat_probability"].sum(), abs=1e-9)
    assert not set(TOTALS.values()) & set(scored)
    assert np.isnan(
        [account[name + end] for name in TOTALS for end in ("", "_lower", "_upper")]
    ).all()


def test_a_ranking_promises_a_gain_only_at_its_own_cut():
    """It saved one mean gain for those above its cut, which says nothing of other people."""
    rule, people = costrule.load_rule(FIXTURES / "format-3" / "results"), people_of("format-3")
    for way, is_withheld in (({}, False), ({"total": 150}, True)):
        scored = rule.predict(people, option="ranking:risk", **way)
        account = scored.attrs["account"]
        gains = [account[name] for name in ("gain", "gain_lower", "gain_upper")]
        gains += [*scored.filter(like="expected_gain").to_numpy().ravel()]
        assert set(np.isnan(gains)) == {is_withheld}
        assert account["spend"] > 0
