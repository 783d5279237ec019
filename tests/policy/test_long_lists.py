"""A list that is scored in batches, against the same list scored whole."""

import re

import numpy as np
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
    figures = re.findall(r"gives up about \S+|detect a gain of about \S+", said)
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


@pytest.fixture(scope="module")
def limited(tmp_path_factory):
    path, study = tmp_path_factory.mktemp("limited") / "rule.json", several_arms()
    study["town"] = np.where(study.index % 3, "Leeds", "York")
    limits = [{"among": {"town": "York"}, "at_most": 0}]
    costrule.analyze(study, **SEVERAL | {"learners": ["ridge"], "limits": limits}).rule.save(path)
    return path


def test_every_row_is_checked_as_in_a_short_list(limited, tmp_path, monkeypatch, capsys):
    frame, path = people().assign(town="York"), tmp_path / "people.parquet"
    frame.loc[[1001, 1002], "town"], frame.loc[2800:, "town"] = ["Yrok", None], "Hull"
    frame.loc[1777, "z"] = 1e6
    frame.to_parquet(path)
    score(limited, path)
    said = capsys.readouterr()
    assert all(each in said.err for each in ("'Yrok', 'Hull'", "in 1 row", "such as 1,000,000"))
    in_batches(monkeypatch)
    score(limited, path)
    assert capsys.readouterr() == said


def test_a_list_with_only_new_values_is_refused_and_leaves_no_file(limited, tmp_path, monkeypatch):
    in_batches(monkeypatch)
    people().assign(town="Hull").to_parquet(path := tmp_path / "people.parquet")
    with pytest.raises(InputError, match="would cover nobody"):
        score(limited, path)
    assert list(tmp_path.iterdir()) == [path]


def test_kept_columns_have_the_types_of_a_short_list(rule, tmp_path, monkeypatch):
    late = np.arange(3000) > 2000
    frame = people().assign(empty=np.where(late, "2.5", ""), whole=np.where(late, "0.5", "1"))
    frame["word"] = np.select([late, frame.index > 1000], ["tall", "0.5"], "1")
    frame.to_csv(path := tmp_path / "people.csv", index=False)
    whole = score(rule, path, keep=True)
    assert whole["empty"].dtype == whole["whole"].dtype == float
    in_batches(monkeypatch)
    pd.testing.assert_frame_equal(score(rule, path, keep=True), whole)


@pytest.mark.parametrize("is_long", [False, True])
def test_parts_may_differ_in_their_columns_and_dictionaries(rule, tmp_path, monkeypatch, is_long):
    (path := tmp_path / "parts").mkdir()
    frame = people().assign(town="York")
    frame[:1500].astype({"town": "category"}).to_parquet(path / "1.parquet", index=False)
    frame[1500:].assign(later=7).to_parquet(path / "2.parquet", index=False)
    if is_long:
        in_batches(monkeypatch)
    scored = score(rule, path, keep=True)
    assert (scored["town"] == "York").all()
    assert scored["later"].fillna(0).tolist() == [0] * 1500 + [7] * 1500


@pytest.mark.parametrize("is_long", [False, True])
@pytest.mark.parametrize("columns", [["x", "z"], ["x", "z", "person"]])
@pytest.mark.parametrize("end", ["empty rows", "sums"])
def test_rows_below_the_people_are_left_out(rule, tmp_path, monkeypatch, is_long, columns, end):
    frame, path = people()[columns].assign(x=lambda each: each["x"].abs()), tmp_path / "people.csv"
    more = "," * (len(columns) - 2)
    below = (
        f",{more}\n" * 4000 if end == "empty rows" else f"{frame.x.sum()},{frame.z.sum()}{more}\n"
    )
    path.write_text(frame.to_csv(index=False) + below)
    if is_long:
        in_batches(monkeypatch)
    assert len(score(rule, path, total=900)) == 3000


def test_units_that_change_between_batches_are_refused(rule, tmp_path, monkeypatch):
    in_batches(monkeypatch)
    frame = people().assign(x=["$1"] * 1000 + [""] * 1000 + ["€1"] * 1000)
    frame.to_csv(path := tmp_path / "people.csv", index=False)
    with pytest.raises(InputError, match="mixes the units"):
        score(rule, path)


@pytest.mark.parametrize("option", ["rule", "simple", "everybody:call"])
def test_the_order_of_a_long_list_changes_nobodys_arm(rule, tmp_path, monkeypatch, option):
    people().to_parquet(path := tmp_path / "people.parquet")
    whole = score(rule, path, option=option, total=900, seed=1).set_index("person")["arm"]
    in_batches(monkeypatch)
    people().sample(frac=1, random_state=0).to_parquet(path)
    shuffled = score(rule, path, option=option, total=900, seed=1).set_index("person")["arm"]
    pd.testing.assert_series_equal(shuffled[whole.index], whole)


@pytest.mark.parametrize(
    "given", [{"option": "random"}, {"holdout": 0.2}, {"option": "simple", "holdout": 0.2}]
)
@pytest.mark.parametrize("seed", range(5))
def test_the_order_of_a_balanced_draw_changes_nobodys_arm(rule, given, seed):
    frames = people()[:600], people()[:600].sample(frac=1, random_state=seed)
    first, second = (
        costrule.load_rule(rule).predict(each, total=200, seed=seed, **given) for each in frames
    )
    pd.testing.assert_series_equal(second["arm"].sort_index(), first["arm"])
