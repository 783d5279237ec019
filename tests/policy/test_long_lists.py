"""A list that is scored in batches, against the same list scored whole."""

import re

import pandas as pd
import pytest

import costrule
from costrule import InputError
from costrule.cli.score import Choices, score_file
from costrule.policy import long_list
from costrule.readers import batches, delimited
from support import SEVERAL, several_arms

pytestmark = pytest.mark.xdist_group("long lists")


@pytest.fixture(scope="module")
def rule(tmp_path_factory):
    path = tmp_path_factory.mktemp("long") / "rule.json"
    keys = {**SEVERAL, "learners": ["ridge"], "rankings": "z", "id": "person"}
    costrule.analyze(several_arms().reset_index(names="person"), **keys).rule.save(path)
    return path


def people():
    frame = several_arms(3000, seed=1)[["x", "z"]].sort_values("x", ignore_index=True)
    return frame.assign(person=[*map(str, range(2999)), "007"])


def in_batches(monkeypatch):
    monkeypatch.setattr(batches, "MOST_ROWS_AT_ONCE", 1000)
    monkeypatch.setattr(batches, "ROWS_IN_A_BATCH", 400)
    monkeypatch.setattr(delimited, "_BATCH", 100)
    monkeypatch.setattr(delimited, "_BLOCK", 2000)


def score(rule, path, suffix=".parquet", **given):
    out = path.with_name(f"scored{suffix}")
    score_file(rule, path, out, Choices(**{**dict.fromkeys(Choices.__annotations__), **given}), {})
    return pd.read_parquet(out) if suffix == ".parquet" else pd.read_csv(out, dtype={"person": str})


@pytest.mark.parametrize(
    ("suffix", "given"),
    [
        (".csv", {"seed": 1, "keep": True, "reasons": 1}),
        (".parquet", {"total": 2000}),
        (".csv", {"total": 2000, "option": "simple"}),
        (".parquet", {"total": 900, "option": "random"}),
        (".csv", {"total": 900, "option": "ranking:z"}),
        (".csv", {"total": 1e9}),
        (".parquet", {"total": 900, "rank": True, "holdout": 0.1, "seed": 1}),
    ],
)
def test_batches_give_the_same_list_and_account(rule, tmp_path, monkeypatch, capsys, suffix, given):
    path = tmp_path / f"people{suffix}"
    getattr(people(), f"to_{suffix[1:]}")(path, index=False)
    whole, said = score(rule, path, **given), capsys.readouterr()
    in_batches(monkeypatch)
    pd.testing.assert_frame_equal(score(rule, path, **given), whole, rtol=0, atol=1e-8)
    again = capsys.readouterr()
    assert again.out == said.out
    assert again.err == said.err


@pytest.mark.parametrize("given", [{}, {"total": 900}, {"total": 900, "option": "random"}])
def test_a_holdout_in_batches_has_the_whole_lists_chances(
    rule, tmp_path, monkeypatch, capsys, given
):
    people().to_parquet(path := tmp_path / "people.parquet")
    whole, said = score(rule, path, seed=1, holdout=0.3, **given), capsys.readouterr().out
    in_batches(monkeypatch)
    monkeypatch.delattr(batches.Batches, "whole")
    scored = score(rule, path, seed=1, holdout=0.3, **given)
    pd.testing.assert_frame_equal(*(each.filter(like="probab") for each in (scored, whole)))
    spend = scored["expected_extra_cost"].sum()
    assert 0.97 < spend / whole["expected_extra_cost"].sum() < 1.01
    assert spend <= given.get("total", spend)
    assert scored["holdout"].mean() == pytest.approx(0.3, abs=0.03)
    figures = re.findall(r"cost a gain of about \S+|detect a gain of roughly \S+", said)
    again = capsys.readouterr().out
    assert len(figures) == 2 and all(each in again for each in figures)


def test_a_list_that_changes_between_the_passes_is_refused(rule, tmp_path, monkeypatch):
    in_batches(monkeypatch)
    people().to_csv(path := tmp_path / "people.csv", index=False)
    cut_for = long_list.cut_for

    def meanwhile(*arguments):
        people()[::-1][1:].to_csv(path, index=False)
        return cut_for(*arguments)

    monkeypatch.setattr(long_list, "cut_for", meanwhile)
    with pytest.raises(costrule.InputError, match="changed while it was read"):
        score(rule, path, total=2000)
    assert list(tmp_path.iterdir()) == [path]


def test_a_drawn_list_keeps_to_the_total_and_a_csv_has_one_header(rule, tmp_path, monkeypatch):
    in_batches(monkeypatch)
    people().to_csv(path := tmp_path / "people.csv", index=False)
    scored = score(rule, path, ".csv", option="simple", total=2000, seed=1)
    assert scored["person"].tolist() == people()["person"].tolist()
    assert 1980 < scored["expected_extra_cost"].sum() <= 2000


def test_a_late_fault_names_its_row_and_leaves_no_file(rule, tmp_path, monkeypatch):
    in_batches(monkeypatch)
    frame, path = people().astype(str), tmp_path / "people.csv"
    frame.loc[2500, "person"] = "two\nlines"
    frame.assign(x=frame["x"].mask(frame.index == 2900, "tall")).to_csv(path, index=False)
    with pytest.raises(InputError, match=r"'tall' in row 2901 \(line 2903"):
        score(rule, path)
    assert [each.name for each in tmp_path.iterdir()] == ["people.csv"]


def test_a_batch_is_read_as_the_earlier_ones_were(rule, tmp_path, monkeypatch):
    in_batches(monkeypatch)
    frame, path = people().assign(x=["0,5"] * 600 + ["1,250"] * 2400), tmp_path / "people.csv"
    frame.to_csv(path, index=False)
    assert (
        score(rule, path, reasons=2).iloc[-1].filter(like="reason").str.contains("x is 1.25:").any()
    )
    frame.assign(x=["1,250"] * 2400 + ["0,5"] * 600).to_csv(path, index=False)
    with pytest.raises(InputError, match="unlike the rows before it"):
        score(rule, path)
