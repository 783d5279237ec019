"""The same table, however it was saved."""

import csv
import gzip
import io
import shutil
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pyreadstat
import pytest

import costrule
from costrule import InputError
from costrule.artifacts.spreadsheet import csv_bytes
from costrule.artifacts.table import Table
from costrule.config.checking import check_reading
from costrule.policy.scoring import Scorer
from costrule.readers import limits
from costrule.readers.arms import read_arms
from costrule.readers.companions import table_hash
from costrule.readers.covariates import Coding, apply_coding, learn_coding
from costrule.readers.files import read_file
from costrule.readers.labels import read_identifiers
from costrule.readers.numbers import read_numbers
from costrule.readers.source import Request
from support import FIXTURES, QUICK

pytestmark = pytest.mark.lowest
SAS = FIXTURES / "sas"
FRAME = pd.DataFrame(
    {
        "id": ["007", "008", "010"],
        "cost": [1234.5, np.nan, -0.25],
        "town": ["Zürich", "a, b", "Zürich"],
    }
)
TEXT = FRAME.to_csv(index=False)
EUROPEAN = FRAME.to_csv(index=False, sep=";", decimal=",")


def read(path, content=None, columns=tuple(FRAME), **reading):
    if content is not None:
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_file(path, Request(columns, check_reading(reading)))


def assert_is_the_frame(source):
    assert list(read_identifiers(source, "id")) == ["007", "008", "010"]
    np.testing.assert_array_equal(read_numbers(source, "cost"), FRAME["cost"])
    coding, codes = learn_coding(source, "town", False)
    assert (coding.levels, list(codes)) == (["Zürich", "a, b"], [0, 1, 0])


SAVED = {
    "plain.csv": TEXT,
    "bom.csv": TEXT.encode("utf-8-sig"),
    "utf16.txt": FRAME.to_csv(index=False, sep="\t").encode("utf-16"),
    "utf16-no-mark.csv": TEXT.encode("utf-16-be"),
    "windows.csv": TEXT.replace("\n", "\r\n").encode("cp1252"),
    "old-mac.csv": TEXT.replace("\n", "\r"),
    "no-last-line-end.csv": TEXT.rstrip(),
    "semicolons.csv": EUROPEAN,
    "declared.csv": "sep=;\n" + EUROPEAN,
    "pipes.txt": FRAME.to_csv(index=False, sep="|"),
    "spaces.txt": 'id   cost town\n007 1234.5  Zürich\n008 NA "a, b"\n 010 -0.25 Zürich \n',
    "zipped.csv.gz": gzip.compress(EUROPEAN.encode("utf-16")),
    "empty-rows.csv": "\n" + TEXT.replace("\n008", "\n\n,,\n  \n008") + ",,\n",
    "title.csv": 'Trial export,,\n"Printed on\nMonday"\n\n' + TEXT,
    "footnote.csv": TEXT + "\nSource: the registry\n",
    "header.CSV": TEXT.replace("id,cost,town", " ID ,Cost\u00a0,TOWN"),
    "padded.csv": TEXT.replace(",1234", ", 1234").replace(',"a', ', "a'),
    "quoted.csv": FRAME.to_csv(index=False, quoting=csv.QUOTE_ALL),
    "trailing.csv": TEXT.replace("h\n", "h,\n"),
    "dollars.csv": TEXT.replace("1234.5", '"$1,234.50"').replace("-0.25", "($0.25)"),
    "euros.csv": EUROPEAN.replace("1234,5", "1.234,50 €").replace("-0,25", "−0,25 €"),
    "french.csv": EUROPEAN.replace("1234,5", "1\u202f234,5"),
    "full-width.csv": TEXT.replace("1234.5", "１２３４．５"),
    "swiss.csv": TEXT.replace("1234.5", "CHF 1'234.5"),
    **{
        f"missing-{i}.csv": TEXT.replace("008,", f"008,{w}")
        for i, w in enumerate(["NA", "n/a", ".", "NULL", "#N/A", "None", "-", ".a"])
    },
}


@pytest.mark.parametrize("name", SAVED)
def test_text_files(tmp_path, name):
    assert_is_the_frame(read(tmp_path / name, SAVED[name]))


@pytest.mark.parametrize(
    ("name", "write"),
    [
        ("a.parquet", lambda path: FRAME.astype({"town": "category"}).to_parquet(path)),
        ("a.xlsx", lambda path: FRAME.to_excel(path, index=False, startrow=2, startcol=1)),
        ("a.dta", lambda path: FRAME.to_stata(path, write_index=False, version=118)),
        ("a.sav", lambda path: pyreadstat.write_sav(FRAME, str(path))),
        ("a.xpt", lambda path: pyreadstat.write_xport(FRAME, str(path))),
        ("a.sas7bdat", lambda path: shutil.copy(SAS / "trial.sas7bdat", path)),
    ],
)
def test_binary_files_whole_and_truncated(tmp_path, name, write):
    write(path := tmp_path / name)
    assert_is_the_frame(read(path))
    whole = path.read_bytes()
    with pytest.raises(InputError, match=name):
        read(path, whole[: len(whole) // 2 + 1])
    with pytest.raises(InputError, match="extension does not match"):
        read(tmp_path / "mislabelled.csv", whole)
    with pytest.raises(InputError, match="extension may not match"):
        read(path, TEXT)


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("id;cost;town\n1;2,5;a\n2;3,5;b\n3;0,0;a\n", ["id", "cost", "town"]),
        ("id;cost\n1;2,5\n2;3,5\n3;0,0\n", ["id", "cost"]),
        ("id\tcost\ty\n1\t2,5\t1,0\n2\t3,5\t1,0\n3\t0,0\t1,0\n", ["id", "cost", "y"]),
        ("id;cost, EUR;town\n1;2,5;a\n2;3,5;b\n3;0,0;a\n", ["id", "cost, EUR", "town"]),
        ("Trial\nid;cost;town\n1;2,5;a\n2;3,5;b\n3;0,0;a\n", ["id", "cost", "town"]),
        ("Trial; 2024\nid,tags\n1,a;b\n2,a;c\n3,b;c\n", ["id", "tags"]),
        ("Our own trial\nid,name\n1,a b c\n2,d e f\n3,g h i\n", ["id", "name"]),
    ],
)
def test_the_delimiter_is_found_where_no_column_is_named(tmp_path, text, names):
    source = read(tmp_path / "a.csv", text, None)
    assert (list(source.columns), len(source)) == (names, 3)


def test_a_code_page_is_found_by_the_column_names_and_reported(tmp_path):
    source = read(tmp_path / "a.csv", "цена;город\n1;Тверь\n".encode("cp1251"), ["цена", "город"])
    assert learn_coding(source, "город", False)[0].levels == ["Тверь"]
    assert "cp1251" in source.notes[0]
    assert "set encoding" in source.notes[0]


def test_one_line_in_a_code_page_among_utf8_is_named(tmp_path):
    mixed = ("région,n\n" + "Süd,1\nEst,2\n" * 4).encode() + "Süd,3\n".encode("cp1252")
    with pytest.raises(InputError, match="mostly UTF-8, but line 10 "):
        read(tmp_path / "a.csv", mixed, ["région", "n"])


def test_a_code_page_that_is_partly_valid_utf8_is_read(tmp_path):
    source = read(
        tmp_path / "a.csv", "性别,n\n女,1\n女,2\n男,3\n女,4\n".encode("gbk"), ["性别", "n"]
    )
    assert learn_coding(source, "性别", False)[0].levels == ["女", "男"]


def test_the_choice_of_sheet(tmp_path):
    with pd.ExcelWriter(path := tmp_path / "a.xlsx") as writer:
        pd.DataFrame({"about": ["a trial"]}).to_excel(writer, sheet_name="Notes")
        FRAME.to_excel(writer, sheet_name="Wave 1", index=False)
        FRAME.assign(cost=0).to_excel(writer, sheet_name="Wave 2", index=False)
    assert_is_the_frame(read(path, sheet="wave 1"))
    assert_is_the_frame(read(path, sheet=2))
    with pytest.raises(InputError, match=r"'Wave 1', 'Wave 2'\.\nSet sheet"):
        read(path)


def test_a_sheet_with_text_among_numbers_names_the_row(tmp_path):
    book = openpyxl.Workbook()
    for row, (a, b) in enumerate([("a", "b"), (1.234, 1), ("n/a", "oops"), (987, 2)], start=4):
        book.active.cell(row, 2, a), book.active.cell(row, 3, b)
    book.save(tmp_path / "a.xlsx")
    source = read(tmp_path / "a.xlsx", columns=["a", "b"])
    np.testing.assert_array_equal(read_numbers(source, "a"), [1.234, np.nan, 987])
    with pytest.raises(InputError, match="row 6 of the sheet"):
        read_numbers(source, "b")


@pytest.mark.parametrize("suffix", [".sav", ".dta"])
def test_value_labels_and_declared_missing_values(tmp_path, suffix):
    frame = pd.DataFrame({"arm": [1, 2, 2, 1], "region": [3, 1, 2, 1], "age": [30, 99, 41, 52]})
    labels = {"arm": {1: "Control", 2: "Offer"}, "region": {1: "North", 2: "South", 3: "West"}}
    path = tmp_path / f"a{suffix}"
    if suffix == ".sav":
        pyreadstat.write_sav(
            frame, str(path), variable_value_labels=labels, missing_ranges={"age": [99]}
        )
    else:
        frame["age"] = [30, "a", 41, 52]
        pyreadstat.write_dta(
            frame, str(path), variable_value_labels=labels, missing_user_values={"age": ["a"]}
        )
    source = read(path, columns=list(frame))
    assert (
        list(read_arms(source, "arm", "offer", None).codes)
        == list(read_arms(source, "arm", "2", None).codes)
        == [0, 1, 1, 0]
    )
    np.testing.assert_array_equal(read_numbers(source, "age"), [30, np.nan, 41, 52])
    coding, codes = learn_coding(source, "region", False)
    assert (coding.kind, list(codes)) == ("category", [1, 0, 2, 0])
    words = read(tmp_path / "new.csv", "region\nwest\n1\nEast\n", ["region"])
    assert list(apply_coding(words, coding)) == [1, 0, 3]
    by_words = Coding("region", "category", ["South", "West", "North"])
    assert list(apply_coding(source, by_words)) == [1, 2, 0, 2]


@pytest.mark.parametrize("catalog", ["trial.sas7bcat", "formats.sas7bcat", "FORMATS.SAS7BCAT"])
def test_a_sas_catalog_gives_the_labels_and_counts_as_data(tmp_path, catalog):
    path = shutil.copy(SAS / "trial.sas7bdat", tmp_path / "trial.sas7bdat")
    alone = table_hash(path)
    shutil.copy(SAS / "formats.sas7bcat", tmp_path / catalog)
    assert list(read_arms(read(path, columns=["arm"]), "arm", "offer", None).codes) == [0, 1, 1]
    labelled = table_hash(path)
    (tmp_path / catalog).write_bytes(b"not a catalog")
    assert f"labels in {catalog} could not be read" in read(path).notes[0]
    assert len({alone, labelled, table_hash(path)}) == 3


@pytest.mark.parametrize(
    ("text", "reading", "expected"),
    [
        ("a;b\n1.234;x\n987;y\n", {}, "two ways.*\nSet decimal"),
        ("a\tb\n1,234\tx\n2,500\ty\n", {}, "two ways.*\nSet decimal"),
        ("a;b\n1.234;x\n987;y\n", {"decimal": ","}, [1234, 987]),
        ("a;b\n1.234;x\n987;y\n", {"decimal": "."}, [1.234, 987]),
        ("a;b\n1.234;0,5\n987;1\n", {}, [1234, 987]),
        ("a;b\n1,234;0,5\n987;1\n", {}, [1.234, 987]),
        ('a,b\n"1,234",0.5\n987,1\n', {}, [1234, 987]),
        ("a,b\n12%,1\n-999,1\n", {"missing_values": -999}, [0.12, np.nan]),
        ("a,b\n$1,1\n€2,1\n", {}, "mixes the units"),
        ("a;b\n1,5;1\n2,5;1\n3.5;1\n", {}, r"'3.5' in row 3 \(line 4"),
        ("title\na,b\n1,1\n\n2,1\nlots,1\n", {}, r"'lots' in row 3 \(line 6"),
        ("a,b\n01/02/2024,1\n03/04/2024,1\n", {}, "Set date_order"),
        ("a,b\n01/02/1970,1\n03/01/1970,1\n", {"date_order": "dmy"}, [31, 2]),
        ("a,b\n01/02/1970,1\n01/13/1970,1\n", {}, [1, 12]),
    ],
)
def test_what_can_be_read_in_two_ways(tmp_path, text, reading, expected):
    source = read(tmp_path / "a.csv", text, ["a", "b"], **reading)
    if isinstance(expected, str):
        with pytest.raises(InputError, match=expected):
            learn_coding(source, "a", False)
    else:
        np.testing.assert_array_equal(learn_coding(source, "a", False)[1], expected)


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.csv", b"", "is empty"),
        ("a.csv", b"\xef\xbb\xbf\n \n", "is empty"),
        ("a.csv", TEXT[:-12], "Line 4 .* has 2 values.*\n.*truncated"),
        ("a.csv", TEXT.replace('"a, b"', "a, b"), "Line 3 .* has 4 values"),
        ("a.csv", TEXT.replace('"a, b"', '"a'), "quotation mark .* line 3"),
        ("a.csv.gz", gzip.compress(TEXT.encode() * 50, mtime=0)[:-20], "truncated"),
        ("a.csv", bytes(range(256)) * 9, "binary data"),
        ("a.json", "{}", "no extension of a format"),
    ],
)
def test_broken_files(tmp_path, name, content, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path / name, content)


@pytest.mark.parametrize(
    "what", ["rows", "columns", "bytes when unpacked", "cells in the columns used"]
)
@pytest.mark.parametrize("name", ["a.csv.gz", "a.parquet", "a.xlsx"])
def test_limits(tmp_path, monkeypatch, what, name):
    write = {"gz": "to_csv", "parquet": "to_parquet", "xlsx": "to_excel"}[name.split(".")[-1]]
    getattr(pd.concat([FRAME] * 50), write)(tmp_path / name, index=False)
    monkeypatch.setitem(limits.LIMITS, what, 2)
    with pytest.raises(InputError, match=f"limit of 2 {what}"):
        read(tmp_path / name)


def test_a_huge_sheet_is_refused_before_it_is_opened(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.xlsx", "w") as archive:
        archive.writestr(
            "xl/worksheets/sheet1.xml",
            '<worksheet><dimension ref="A1:GH1000000"/><row><c r="GH1000000"><v>1</v></c></row>',
        )
    with pytest.raises(InputError, match="cells in one sheet"):
        read(tmp_path / "a.xlsx")


def test_too_many_levels(study, monkeypatch):
    monkeypatch.setitem(limits.LIMITS, "levels", 100)
    with pytest.raises(InputError, match="'name' has more than the limit of 100 levels"):
        costrule.analyze(
            study.assign(name="p" + study["person"]), **{**QUICK, "covariates": "name"}
        )


def test_a_person_with_no_values_keeps_their_row_when_scored(study, tmp_path):
    scorer = Scorer.of(costrule.analyze(study, **QUICK).rule._document)
    (tmp_path / "new.csv").write_text("x,z\n1,0\n,\n2,1\n\n")
    assert len(read_file(tmp_path / "new.csv", scorer.request(check_reading({})))) == 3


def test_no_formula_in_a_csv_that_we_write():
    text = ["=1+1", "+A1", "-A1", "@SUM(A1)", "\t=1", "-5", "a=b", 'é,"']
    table = Table({"=name": np.array(text, dtype=object), "gain": -np.ones(8)})
    rows = list(csv.reader(io.StringIO(csv_bytes(table).decode("utf-8-sig"))))
    assert [row[0] for row in rows] == ["'=name", *(f"'{t}" for t in text[:5]), *text[5:]]
    assert float(rows[1][1]) == -1


@pytest.mark.parametrize("count", [0, 1, 100_000, 100_001])
def test_a_csv_written_in_threads_has_one_header_and_every_row_in_order(count):
    written = csv_bytes(Table({"row": np.arange(count)}), threads=3)
    assert written.decode().split() == ['"row"', *map(str, range(count))]
