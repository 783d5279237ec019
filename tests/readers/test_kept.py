"""A column that `score --keep` carries over comes out as it went in, or as text."""

import csv
import datetime
import decimal
import errno
import io
import uuid

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pyreadstat
import pytest
import xlsxwriter
from python_calamine import CalamineWorkbook

from costrule.artifacts.export import exported
from costrule.readers.files import read_file
from costrule.readers.kept import kept_columns
from costrule.readers.source import Request
from costrule.running.messages import explain

SUFFIXES = (".csv", ".parquet", ".xlsx")
NOON = datetime.datetime(2024, 2, 29, 12, 30, 15)


def carried(path, suffix):
    """By column, as other libraries read the result."""
    content = bytes(exported(kept_columns(read_file(path, Request(None))), suffix))
    if suffix == ".parquet":
        return pq.read_table(pa.BufferReader(content)).to_pydict()
    if suffix == ".csv":
        rows = csv.reader(io.StringIO(content.decode("utf-8-sig")))
    else:
        rows = CalamineWorkbook.from_filelike(io.BytesIO(content)).get_sheet_by_index(0).to_python()
    return {name: values for name, *values in zip(*rows, strict=True)}


def shown(cell):
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)


@pytest.mark.parametrize("suffix", SUFFIXES)
@pytest.mark.parametrize("delimiter", ",;")
def test_any_spelling_in_a_text_file_survives(tmp_path, suffix, delimiter):
    generator = np.random.default_rng(0)
    shapes = (
        "{}",
        "-{}",
        "0{}",
        "{}.10",
        "{}.5",
        "1.{:03}",
        "-{},25",
        "{}e3",
        "9007199254740993{}",
        "é{}",
    )
    columns = {
        f"c{index}": [generator.choice(own).format(generator.integers(1, 999)) for _ in range(4)]
        for index, own in enumerate(generator.choice(shapes, (60, 2)))
    }
    pd.DataFrame(columns).to_csv(path := tmp_path / "list.csv", sep=delimiter, index=False)
    assert {n: list(map(shown, own)) for n, own in carried(path, suffix).items()} == columns


TYPED = {
    "time": (pa.array([NOON.time()]), "12:30:15"),
    "zoned": (pa.array([NOON], pa.timestamp("ms", "Europe/Paris")), "2024-02-29 13:30:15.000+0100"),
    "duration": (pa.array([datetime.timedelta(days=2, hours=1)]), "2 days, 1:00:00"),
    "list": (pa.array([["a", "é"]]), '["a", "é"]'),
    "struct": (pa.array([{"a": 1}]), '{"a": 1}'),
    "uuid": (pa.array([uuid.UUID(int=5).bytes], pa.uuid()), str(uuid.UUID(int=5))),
    "long": (pa.array([2**62 + 1]), "4611686018427387905"),
    "double": (pa.array([1234567890123456.0]), "1234567890123456"),
    "amount": (pa.array([decimal.Decimal("250.10")]), "250.10"),
    "digits": (pa.array(["12"]), "12"),
    "single": (pa.array([0.1], pa.float32()), "0.1"),
    "early": (pa.array([datetime.date(1850, 1, 2)]), "1850-01-02"),
}


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_any_type_in_parquet_survives_or_is_spelled_out(tmp_path, suffix):
    table = pa.table({name: values for name, (values, _) in TYPED.items()})
    pq.write_table(table, path := tmp_path / "list.parquet")
    found = carried(path, suffix)
    if suffix == ".parquet":
        assert repr(found) == repr(table.to_pydict())
    else:
        spelled = {name: shown(cell).removesuffix(".000000") for name, (cell,) in found.items()}
        assert spelled == {name: text for name, (_, text) in TYPED.items()}


@pytest.mark.parametrize("suffix", [".parquet", ".xlsx"])
def test_a_sheets_dates_times_and_booleans_keep_their_types(tmp_path, suffix):
    cells = {"day": NOON.date(), "when": NOON, "time": NOON.time(), "flag": True, "code": "007"}
    options = {"default_date_format": "yyyy-mm-dd hh:mm:ss"}
    with xlsxwriter.Workbook(path := tmp_path / "list.xlsx", options) as book:
        sheet = book.add_worksheet()
        for row, own in enumerate((cells, cells.values())):
            sheet.write_row(row, 0, list(own))
    assert repr(carried(path, suffix)) == repr({name: [cell] for name, cell in cells.items()})


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_value_labels_are_written_for_their_codes(tmp_path, suffix):
    frame, labels = pd.DataFrame({"region": [1.0, 3.0]}), {"region": {1: "North"}}
    pyreadstat.write_sav(frame, str(path := tmp_path / "list.sav"), variable_value_labels=labels)
    assert carried(path, suffix) == {"region": ["North", "3"]}


def test_a_full_disk_under_a_workbook_is_the_error_that_a_csv_gets(monkeypatch):
    store = xlsxwriter.Workbook._store_workbook

    def full(book):
        store(book)
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(xlsxwriter.Workbook, "_store_workbook", full)
    with pytest.raises(OSError, match="No space") as raised:
        exported({"score": np.ones(3)}, ".xlsx")
    assert "the disk is full" in explain(raised.value)
