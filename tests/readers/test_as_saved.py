"""Files as spreadsheets, survey tools and data lakes save them."""

import datetime
import decimal
import zipfile

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pyreadstat
import pytest
import xlsxwriter

from costrule import InputError
from costrule.config import checking
from costrule.policy.judged import request_of
from costrule.readers.arms import read_arms
from costrule.readers.covariates import learn_coding
from costrule.readers.files import read_file
from costrule.readers.frames import read_frame
from costrule.readers.numbers import read_numbers
from costrule.readers.source import Request
from costrule.stages.prepare import prepare
from support import KEYS, small_study


def read(tmp_path, text, required=None):
    (tmp_path / "table.csv").write_text(text)
    return read_file(tmp_path / "table.csv", Request(required))


def warned(path, **keys):
    settings = checking.check({**KEYS, **keys})
    tables = prepare(read_file(path, request_of(settings, None)), settings)
    found = tables["people"].notes["facts"]["findings"]
    return " ".join(each["message"] for each in found if each["level"] == "warning")


@pytest.mark.parametrize(
    "cells", [(" $142.22 ", " $-   "), (" 142.22 ", " -   "), ("142.22 €", "- €")]
)
def test_an_accounting_dash_is_0(tmp_path, cells):
    source = read(tmp_path, "x,y\n1,{}\n2,{}\n".format(*cells))
    assert list(read_numbers(source, "y")) == [142.22, 0]


def test_a_bare_dash_among_amounts_that_are_never_0_gets_a_question(tmp_path):
    frame = small_study(60).astype({"c": object})
    frame.loc[:4, "c"] = "-"
    frame.to_csv(path := tmp_path / "study.csv")
    assert "Does a dash mean 0?" in warned(path)
    assert "dash" not in warned(path, missing_values={"c": ["-"]})


def test_codes_that_are_labelled_as_no_answer_are_named(tmp_path):
    frame = small_study(60).assign(y=np.resize([1.0, 2, 3, 4, 5, 6, 7, 8, 9], 60))
    labels = {"y": {8: "Don't know", 9: "Refused"}}
    pyreadstat.write_dta(frame, path := str(tmp_path / "s.dta"), variable_value_labels=labels)
    assert "9 ('Refused') in 12 rows" in warned(tmp_path / path)
    assert "Refused" not in warned(tmp_path / path, missing_values={"y": [8, 9]})


@pytest.mark.parametrize(
    ("cells", "kind"),
    [
        ('1|"1,3"|"2,4"|3', "category"),
        ('"1,2,4"|2', "category"),
        ('"1,5"|"2,5"|3', "number"),
        ('"1,3"|"4,2"', "number"),
    ],
)
def test_ticked_boxes_are_no_decimals(tmp_path, cells, kind):
    source = read(tmp_path, "x,t\n" + "".join(f"{cell},1\n" for cell in cells.split("|")))
    assert learn_coding(source, "x", categorical=False)[0].kind == kind


def test_the_spellings_of_a_dose_are_one_arm(tmp_path):
    arms = read_arms(read(tmp_path, 't,x\n0,1\n0.5,1\n0.50,1\n"0,5",1\n1.5,1\n'), "t", None, "0")
    assert (arms.names, list(arms.codes)) == (["0", "0.5", "1.5"], [0, 1, 1, 1, 2])


def test_a_survey_tools_further_headers_are_no_people(tmp_path):
    source = read(
        tmp_path, 't,x\nCondition,Your age\n"{""ImportId"":""t""}","{""ImportId"":""Q1""}"\n0,31\n'
    )
    assert list(read_numbers(source, "x")) == [31]


@pytest.mark.parametrize("last", ["Total,21", "Grand total:,7", "All regions,21", ",21"])
@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
def test_a_total_is_left_out_with_a_word(tmp_path, last, suffix):
    rows = [*zip("abcdef", range(1, 7), strict=True), (last.split(",")[0], int(last.split(",")[1]))]
    frame, path = pd.DataFrame(rows, columns=["name", "x"]), tmp_path / f"list.{suffix}"
    (frame.to_csv if suffix == "csv" else frame.to_excel)(path, index=False)
    source = read_file(path, Request(["name", "x"]))
    assert list(read_numbers(source, "x")) == [1, 2, 3, 4, 5, 6]
    assert "row 7" in source.notes[0]


def test_a_person_is_not_taken_for_a_total(tmp_path):
    assert len(read(tmp_path, "kind,x\ntotal,1\npartial,2\ntotal,3\n")) == 3


def test_a_row_per_event_and_a_worded_outcome_say_what_to_do(tmp_path):
    frame = small_study(60)
    pd.concat([frame.assign(y=np.nan), frame.assign(t=np.nan)]).to_csv(path := tmp_path / "s.csv")
    with pytest.raises(InputError, match="A person needs one row"):
        warned(path, id="person")
    frame.assign(y=np.where(frame["y"] > 0, "good", "poor")).to_csv(path)
    with pytest.raises(InputError, match="code its levels as numbers"):
        warned(path)


def test_formulas_that_were_never_computed_are_refused(tmp_path):
    with xlsxwriter.Workbook(path := tmp_path / "s.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["x", "c", "d"])
        sheet.write_row(1, 0, [3, "=2*A2"])
        sheet.write_formula(1, 2, "=2*A2", None, 6)
    with pytest.raises(InputError, match="formulas"):
        read_file(path, Request(["c"]))
    assert list(read_numbers(read_file(path, Request(["d"])), "d")) == [6]


def test_merged_cells_in_an_open_document_sheet_fill_their_rows(tmp_path):
    def cell(text, more=""):
        start = f'<table:table-cell office:value-type="string" {more}>'
        return f"{start}<text:p>{text}</text:p></table:table-cell>"

    rows = [
        cell("x") + cell("site"),
        cell("a") + cell("north", 'table:number-rows-spanned="2"'),
        cell("b") + "<table:covered-table-cell/>",
    ]
    spaces = " ".join(
        f'xmlns:{n}="urn:oasis:names:tc:opendocument:xmlns:{n}:1.0"'
        for n in ("office", "table", "text")
    )
    with zipfile.ZipFile(path := tmp_path / "s.ods", "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        body = "".join(f"<table:table-row>{row}</table:table-row>" for row in rows)
        sheet = f'<table:table table:name="S">{body}</table:table>'
        archive.writestr(
            "content.xml",
            f"<office:document-content {spaces}>{sheet}</office:document-content>",
        )
    assert read_file(path, Request(["site"])).columns["site"].values.to_pylist() == ["north"] * 2


@pytest.mark.parametrize("log", ["_delta_log/0.json", "metadata/v1.metadata.json"])
def test_a_versioned_table_is_refused(tmp_path, log):
    (tmp_path / log).parent.mkdir()
    (tmp_path / log).write_text("{}")
    pq.write_table(pa.table({"x": [1]}), tmp_path / "part.parquet")
    with pytest.raises(InputError, match="Export its present rows"):
        read_file(tmp_path, Request(["x"]))


def test_a_folder_with_a_link_another_spelling_a_far_date_and_a_decimal_arm(tmp_path):
    far, table = datetime.datetime(9999, 12, 31), tmp_path / "table"
    for folder, name, dose in ((table / "k=1", "x", "0"), (tmp_path / "elsewhere", "X", "0.5")):
        folder.mkdir(parents=True)
        part = {
            name: [7],
            "day": [far],
            "t": pa.array([decimal.Decimal(dose)], pa.decimal128(38, 10)),
        }
        pq.write_table(pa.table(part), folder / "p.parquet", use_deprecated_int96_timestamps=True)
    (table / "k=2").symlink_to(tmp_path / "elsewhere")
    (table / "k=3").symlink_to(table)
    source = read_file(table, Request(["x", "day", "t"]))
    assert list(read_numbers(source, "x")) == [7, 7]
    assert source.columns["day"].values.to_pylist() == [far, far]
    assert read_arms(source, "t", None, None).names == ["0", "0.5"]


def test_polars_wide_integers_and_categories():
    pl = pytest.importorskip("polars")
    frame = pl.DataFrame(
        {
            "big": pl.Series([1, 2], dtype=pl.Int128),
            "kind": pl.Series(["a", "b"], dtype=pl.Categorical),
        }
    )
    assert list(read_numbers(read_frame(frame, Request(["big"])), "big")) == [1, 2]
    for table in (frame, pa.table(frame.select("kind"))):
        assert read_frame(table, Request(["kind"])).columns["kind"].values.to_pylist() == ["a", "b"]
