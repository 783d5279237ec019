"""Numbers and names as a reader meets them."""

import json
import re

import numpy as np
import pytest
from click.testing import CliRunner

import costrule
from costrule.base import phrases
from costrule.cli.main import main
from costrule.learners.features import Features, describe
from costrule.learners.shallow import grow
from support import QUICK, first_page, run, said, trial, warnings_of


def page_of(result, folder):
    result.report(folder / "report.html")
    return (folder / "report.html").read_text()


@pytest.mark.parametrize(
    ("numbers", "text"),
    [
        ((13_564.2, 7_512.3, 19_616.1), "14,000 (8,000 to 20,000)"),
        ((3_331.4, 3_211.2, 3_451.6), "3,330 (3,210 to 3,450)"),
        ((4.123, 2.912, 5.334), "4.1 (2.9 to 5.3)"),
        ((1.22, 0.02, 2.42), "1.22 (0.02 to 2.42)"),
        ((1_000, 1_000, 1_000), "1,000"),
    ],
)
def test_an_estimate_has_the_digits_that_its_error_justifies(numbers, text):
    assert phrases.span(*numbers) == text


def test_a_split_at_zero_is_at_zero():
    values = np.random.default_rng(0).normal(size=2000)
    values[np.abs(values) < 0.2] *= 5
    people = Features([describe("x", values, False)], [values], 2000)
    assert (
        grow(people, np.arange(2000), 1.0 * (values[None] > 0), np.ones(2000), 1, ())["at_most"]
        == 0
    )


def test_prices_alone_and_room_for_all(tmp_path):
    frame, keys = trial(600, lambda f: 1)
    result = costrule.analyze(frame, **keys, prices={1: 2}, budget=3, population=20_000)
    assert "all 20,000 people" in said(result)
    assert "20,000 of 20,000" not in said(result)
    assert not re.search(r"\bin cost\b|to cost per", page_of(result, tmp_path))


def test_an_active_control_is_named_and_nothing_is_spent(tmp_path):
    frame, keys = trial(600, lambda f: -1, lambda f: -1, names=["aspirin", "_new", "old"])
    result = costrule.analyze(frame, **keys, cost="t", budget=0.5)
    assert "Do not spend. Keep everybody on aspirin." in first_page(result)
    assert "comes to" not in said(result)
    page = page_of(result, tmp_path)
    assert "treating nobody" not in page
    plane = re.search(r'aria-label="The cost-effectiveness plane".*?</svg>', page, re.DOTALL)[0]
    assert "_new for everybody" in plane


def test_a_saving_raises_no_warning_unless_only_the_controls_have_a_cost():
    frame, keys = trial(1000, lambda f: 1)
    cost = np.random.default_rng(0).gamma(4, 25, 1000)
    for costs, warns in ((cost - 30 * frame["t"], False), (cost * (1 - frame["t"]), True)):
        result = costrule.analyze(frame.assign(c=costs), **keys, cost="c", budget=200)
        assert ("extra_cost_at_or_below_zero" in warnings_of(result)) == warns


@pytest.mark.parametrize("key", ["labels", "units"])
def test_a_mistyped_column_is_pointed_out(study, key):
    keys = {**QUICK, "covariates": ["x", "income"], key: {"incme": "pay", "y": "days"}}
    result = costrule.analyze(study.rename(columns={"z": "income"}), **keys)
    assert (
        "'incme', which is not used. It was ignored. Did you mean 'income'?"
        in warnings_of(result)["unused_labels"]
    )


def test_a_warning_that_casts_doubt_stands_beside_the_advice(study):
    result = costrule.analyze(
        study.assign(household=study.index % 20), **QUICK, cluster="household"
    )
    assert "Caution: The study rests on few people or groups" in first_page(result)
    assert "Warning: There are 20 clusters" in said(result)


def test_yes_and_no_are_the_arms_that_init_says_they_are(study, tmp_path):
    worded = study.assign(t=np.where(study["t"], "Yes", "No"))
    worded.to_csv(tmp_path / "study.csv", index=False)
    CliRunner().invoke(
        main, ["init", str(tmp_path / "study.csv"), "--out", str(tmp_path / "c.yaml")]
    )
    assert """"t": 'No' or 'Yes', read as 0 or 1""" in (tmp_path / "c.yaml").read_text()
    expected = costrule.analyze(study, **QUICK).estimates
    assert costrule.analyze(worded, **QUICK).estimates.equals(expected)


def test_a_total_budget_is_rounded_per_person_and_the_command_says_for_how_many(tmp_path):
    frame, keys = trial(600, lambda f: 1)
    result = costrule.analyze(frame, **keys, prices={1: 900}, total_budget=1.3e6, population=3000)
    assert "subject to a budget of 433 per person" in page_of(result, tmp_path)
    assert "the budget allows for 3,000 people" in said(result)
    shown = map(phrases.exact_or_rounded, (1234.56, 0.00012345, 1e6 / 3, 0.1 * 3, np.inf))
    assert list(shown) == ["1,234.56", "0.00012345", "333,333", "0.3", "inf"]


def test_a_german_file_in_a_code_page_gets_the_verdict_that_it_would_in_any_other(tmp_path):
    frame, keys = trial(600, lambda f: 1, names=["nein", "ja"])
    frame.assign(ort="Köln").to_csv(tmp_path / "pilot.csv", index=False, encoding="cp1252")
    keys |= {"prices": {"ja": 1}, "budget": 2, "labels": {"t": "the offer"}}
    (tmp_path / "c.yaml").write_text(json.dumps({**keys, "data": "pilot.csv"}))
    printed = " ".join(run(tmp_path, config="c.yaml").stdout.split())
    assert "pilot.csv is not UTF-8" in printed
    assert "Go ahead: give the offer to everybody." in printed
    assert "compared with treating nobody" in printed
