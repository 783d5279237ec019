"""Columns as a file for the user: Parquet, CSV or an Excel workbook."""

import io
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


def exported(columns: Mapping[str, Any], suffix: str) -> bytes | memoryview:
    """A column is a numpy array or an Arrow one."""
    table = Table(dict(columns))
    if suffix == ".parquet":
        return parquet_bytes(table, nullable=True)
    return csv_bytes(table) if suffix == ".csv" else _workbook(table)


def _workbook(table: Table) -> bytes:
    """Text is written as text, so none of it becomes a formula, a number or a link."""
    import xlsxwriter

    arrays = arrow_columns(table)
    if len(table) > _SHEET_ROWS or len(arrays) > _SHEET_COLUMNS:
        raise InputError(
            "The list is too large for a sheet of Excel.\nWrite it as .csv or .parquet."
        )
    options = {"strings_to_formulas": False, "strings_to_urls": False, "constant_memory": True}
    options |= {"remove_timezone": True, "default_date_format": "yyyy-mm-dd"}  # type: ignore[dict-item]
    with xlsxwriter.Workbook(content := io.BytesIO(), options) as book:
        sheet = book.add_worksheet("scored")
        rows = (
            zip(*(c.to_pylist() for c in b.columns), strict=True)
            for b in pa.table(arrays).to_batches(10_000)
        )
        for line, row in enumerate(r for batch in ([tuple(arrays)], *rows) for r in batch):
            for place, value in enumerate(row):
                if isinstance(value, int) and abs(value) >= _EXACT_DIGITS:
                    value = str(value)  # Excel would round a long identifier.
                if isinstance(value, str) and len(value) > _CELL_LETTERS:
                    raise InputError(
                        "A text is too long for a cell of Excel.\nWrite the list as .csv."
                    )
                if isinstance(value, str | bytes | list | dict):
                    sheet.write_string(line, place, str(value))
                elif value is not None and not (
                    isinstance(value, float) and not math.isfinite(value)
                ):
                    sheet.write(line, place, value)
    return content.getvalue()
