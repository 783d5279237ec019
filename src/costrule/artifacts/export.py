"""Columns as a file for the user: Parquet, CSV or an Excel workbook."""

import contextlib
import datetime
import decimal
import io
import json
import math
from collections.abc import Mapping
from typing import Any

import pyarrow as pa

from costrule.artifacts.parquet import arrow_columns, parquet_bytes
from costrule.artifacts.spreadsheet import csv_bytes
from costrule.artifacts.table import Table
from costrule.base.errors import InputError

_SHEET_ROWS, _SHEET_COLUMNS, _CELL_LETTERS = 2**20 - 1, 2**14, 2**15 - 1
_EXACT_DIGITS = 10**15
_TIMES = {
    datetime.datetime: "yyyy-mm-dd hh:mm:ss",
    datetime.date: "yyyy-mm-dd",
    datetime.time: "hh:mm:ss",
}


def exported(columns: Mapping[str, Any], suffix: str) -> bytes | memoryview:
    """A column is a numpy array or an Arrow one."""
    if suffix == ".parquet":
        return parquet_bytes(Table(dict(columns)), nullable=True)
    cells = as_cells(columns, suffix)
    if suffix == ".csv":
        return csv_bytes(cells)
    from xlsxwriter.exceptions import FileCreateError

    try:
        return _workbook(cells)
    except FileCreateError as error:  # It wraps the OSError from its temporary files.
        raise error.args[0] from None


def as_cells(columns: Mapping[str, Any], suffix: str) -> Table:
    return Table(
        {
            n: _as_cells(own, suffix) if isinstance(own, pa.Array) else own
            for n, own in columns.items()
        }
    )


def _as_cells(values: pa.Array, suffix: str) -> pa.Array:
    """As text, where the format has no type that holds the values."""
    kind = values.type
    if pa.types.is_floating(kind) and suffix == ".csv":
        with contextlib.suppress(pa.ArrowInvalid):  # A long identifier would get an exponent.
            return values.cast(pa.int64())
    if kind == pa.float32():  # So that 0.1 does not become 0.10000000149.
        return values.cast(pa.string()).cast(pa.float64())
    zoned = pa.types.is_timestamp(kind) and kind.tz is not None
    if zoned or (pa.types.is_timestamp(kind) and kind.unit == "ns" and _finer_than_us(values)):
        return values.cast(pa.string())
    if pa.types.is_duration(kind) or not (pa.types.is_primitive(kind) or kind == pa.string()):
        return pa.array(map(_spelled, values.to_pylist()), pa.string())
    return values


def _finer_than_us(values: pa.Array) -> bool:
    return not values.cast(pa.timestamp("us"), safe=False).cast(values.type).equals(values)


def _spelled(value: Any) -> str | None:
    if isinstance(value, list | dict):
        return json.dumps(value, ensure_ascii=False, default=_spelled)
    if isinstance(value, bytes):
        return value.hex()
    if isinstance(value, decimal.Decimal):
        return f"{value:f}"
    return None if value is None else str(value)


def _workbook(table: Table) -> bytes:
    """Text is written as text, so none of it becomes a formula, a number or a link."""
    import xlsxwriter

    arrays = arrow_columns(table)
    if len(table) > _SHEET_ROWS or len(arrays) > _SHEET_COLUMNS:
        raise InputError(
            "The list is too large for a sheet of Excel.\nWrite it as .csv or .parquet."
        )
    options = {"strings_to_formulas": False, "strings_to_urls": False, "constant_memory": True}
    with xlsxwriter.Workbook(content := io.BytesIO(), options) as book:
        sheet = book.add_worksheet("scored")
        formats = {kind: book.add_format({"num_format": own}) for kind, own in _TIMES.items()}
        rows = (
            zip(*(c.to_pylist() for c in b.columns), strict=True)
            for b in pa.table(arrays).to_batches(10_000)
        )
        for line, row in enumerate(r for batch in ([tuple(arrays)], *rows) for r in batch):
            for place, value in enumerate(row):
                value = _for_excel(value)
                if isinstance(value, str) and len(value) > _CELL_LETTERS:
                    raise InputError(
                        "A text is too long for a cell of Excel.\nWrite the list as .csv."
                    )
                if isinstance(value, str):
                    sheet.write_string(line, place, value)
                elif value is not None:
                    shape = next(
                        (f for kind, f in formats.items() if isinstance(value, kind)), None
                    )
                    sheet.write(line, place, value, shape)
    return content.getvalue()


def _for_excel(value: Any) -> Any:
    """It would round a long identifier, and has no infinity and no dates before March 1900."""
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    if isinstance(value, int | float) and _EXACT_DIGITS <= abs(value) < 2**64:
        return str(int(value))
    if isinstance(value, datetime.date) and (value.year, value.month) < (1900, 3):
        return value.isoformat()
    return value
