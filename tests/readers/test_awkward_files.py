"""Times, labels, spreadsheets' habits, containers, and files that unpack to far more."""

import datetime
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pyreadstat
import pytest
import xlsxwriter

import costrule
from costrule import InputError
from costrule.config.checking import check_reading
from costrule.readers import limits
from costrule.readers.arms import read_arms
from costrule.readers.companions import table_hash
from costrule.readers.covariates import learn_coding
from costrule.readers.files import read_file
from costrule.readers.source import Request
from support import FIXTURES, QUICK, assert_same_numbers

pytestmark = pytest.mark.lowest
FILES = FIXTURES / "files"
NEW_YEAR = (datetime.date(2020, 1, 1) - datetime.date(1970, 1, 1)).days


def read(path, columns=("x",), **reading):
    return read_file(path, Request(columns, check_reading(reading)))


def x_of(path, **reading):
    return learn_coding(read(path, **reading), "x", False)


@pytest.mark.parametrize(
    ("name", "kind", "start"),
    [
        ("duration_ns.parquet", "number", [0, 1]),
        ("duration_us.parquet", "number", [0, 1]),
        ("duration.xlsx", "number", [0, 1 / 24]),
        ("duration.sav", "number", np.arange(20, 30) / 24),
        ("date_format.dta", "date", [NEW_YEAR, NEW_YEAR + 1]),
        ("date_format.xpt", "date", [NEW_YEAR, NEW_YEAR + 1]),
    ],
)
def test_times_are_read_in_days(name, kind, start):
    coding, values = x_of(FILES / name)
    assert (coding.kind, len(values)) == (kind, 60)
    np.testing.assert_allclose(values[: len(start)], start)


@pytest.mark.parametrize(
    ("suffix", "form", "stored"),
    [
        *(
            (".dta", form, value)
            for form, value in {"%tm": 720, "%tq": 240, "%th": 120, "%tw": 3120}.items()
        ),
        (".dta", "%tcDDmonCCYY_HH:MM", 21915 * 86_400_000),
        (".xpt", "DATETIME20.", 21915 * 86_400),
        (".xpt", "DDMMYYS10.", 21915),
        (".sav", "MOYR8", (NEW_YEAR + 141_428) * 86_400),
    ],
)
def test_other_formats_of_dates(tmp_path, suffix, form, stored):
    write = {
        ".dta": pyreadstat.write_dta,
        ".xpt": pyreadstat.write_xport,
        ".sav": pyreadstat.write_sav,
    }
    path = tmp_path / f"a{suffix}"
    write[suffix](
        pd.DataFrame({"x": [stored, np.nan], "n": 1.0}),
        str(path),
        variable_format={"x": form},
        column_labels=["Enrolled", "N"],
    )
    np.testing.assert_array_equal(x_of(path)[1], [NEW_YEAR, np.nan])
    assert read(path).columns["x"].title == "Enrolled"


def test_durations_as_text(tmp_path):
    (tmp_path / "a.csv").write_text(
        'x,n\n36:00:00,1\n2 days 06:00:00,1\n"1 day, 0:00:00",1\nNA,1\n'
    )
    np.testing.assert_array_equal(x_of(tmp_path / "a.csv")[1], [1.5, 2.25, 1, np.nan])


def test_a_code_stored_in_four_bytes():
    assert np.isnan(x_of(FILES / "float32_code.dta", missing_values=[-99.9])[1]).sum() == 3


def test_labels_of_text_values():
    arms = read_arms(read(FILES / "string_labels.sav", ["t"]), "t", "Treated", None)
    assert (arms.names, list(arms.codes[:2])) == (["Control", "Treated"], [0, 1])


@pytest.mark.parametrize("name", ["coloured_cells.xlsx", "zipped.csv.zip"])
def test_all_rows_and_no_more(name):
    assert np.isfinite(x_of(FILES / name)[1]).sum() == len(read(FILES / name)) == 60


def test_merged_cells_and_formulas(tmp_path):
    np.testing.assert_array_equal(x_of(FILES / "merged_values.xlsx")[1], np.arange(60) // 10)
    with pytest.raises(InputError, match="formulas with no computed value in column 'x'"):
        read(FILES / "uncomputed_formulas.xlsx")
    book = openpyxl.Workbook()
    for cell, value in {
        "C3": "n",
        "D3": "x",
        "E3": "f",
        "C4": 1,
        "D4": 7,
        "E4": "=1+1",
        "C5": 2,
    }.items():
        book.active[cell] = value
    book.active.merge_cells("D4:D5")
    book.save(tmp_path / "a.xlsx")
    assert list(x_of(tmp_path / "a.xlsx")[1]) == [7, 7]
    with pytest.raises(InputError, match="cell E4"):
        read(tmp_path / "a.xlsx", ["f"])


def test_a_folder_of_parquet_parts(tmp_path):
    for part in range(12):
        (folder := tmp_path / "table" / f"wave={part // 6}").mkdir(parents=True, exist_ok=True)
        pd.DataFrame({"x": [part]}).to_parquet(folder / f"part-{part}.parquet")
    (tmp_path / "table" / "_SUCCESS").touch()
    source, before = read(tmp_path / "table", ["x", "wave"]), table_hash(tmp_path / "table")
    assert list(learn_coding(source, "x", False)[1]) == list(range(12))
    assert list(learn_coding(source, "wave", False)[1]) == [0] * 6 + [1] * 6
    (folder / "part-11.parquet").unlink()
    assert table_hash(tmp_path / "table") != before


def test_an_archive_of_two_tables_is_refused(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr("a.csv", "x\n1\n")
        archive.writestr("b.csv", "x\n2\n")
    with pytest.raises(InputError, match=r"holds 'a\.csv', 'b\.csv'"):
        read(tmp_path / "a.zip")


@pytest.mark.parametrize("form", ["dictionary", "delta", "xlsx"])
def test_copies_of_a_long_text_count_towards_the_limit(tmp_path, monkeypatch, form):
    table, path = pa.table({"x": ["a" * 30_000] * 1_000}), tmp_path / "a.parquet"
    if form == "xlsx":
        with xlsxwriter.Workbook(path := tmp_path / "a.xlsx") as book:
            book.add_worksheet().write_column(0, 0, ["x", *table["x"].to_pylist()])
    else:
        delta = {"use_dictionary": False, "column_encoding": "DELTA_BYTE_ARRAY"}
        pq.write_table(table, path, **(delta if form == "delta" else {}))
    assert len(read(path)) == 1_000
    monkeypatch.setitem(limits.LIMITS, "bytes when unpacked", 10_000_000)
    with pytest.raises(InputError, match="bytes when unpacked"):
        read(path)


@pytest.mark.parametrize("library", ["arrow", "polars"])
def test_other_libraries_frames(study, library):
    study["z"] = pd.Categorical(study["z"].map({0: "a", 1: "b"}))
    other = (
        pa.table(study) if library == "arrow" else pytest.importorskip("polars").from_pandas(study)
    )
    ours, theirs = costrule.analyze(study, **QUICK), costrule.analyze(other, **QUICK)
    assert_same_numbers(ours, theirs, 0)
    pd.testing.assert_frame_equal(ours.predict(study), theirs.predict(other))
