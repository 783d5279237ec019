"""A column from cells that each have a type of their own, as in a spreadsheet."""

import datetime
import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import pyarrow as pa

from costrule.readers.source import Column

_THREE_DECIMALS = re.compile(r"-?\d{1,3}\.\d{3}")


def cell_text(cell: Any) -> str:
    if cell is None:
        return ""
    if isinstance(cell, float):
        text = str(int(cell)) if cell.is_integer() and abs(cell) < 1e16 else repr(float(cell))
        # A fourth decimal keeps a true number from looking like one with a thousands separator.
        return text + "0" if _THREE_DECIMALS.fullmatch(text) else text
    return cell.isoformat() if isinstance(cell, datetime.date) else str(cell)


def column_of_cells(cells: Sequence[Any], position: int) -> Column:
    """Numbers if all cells hold one, and otherwise text that reads back as the same values."""
    if all(type(cell) is float or cell is None or cell == "" for cell in cells):
        return Column(
            pa.array([None if cell == "" else cell for cell in cells], pa.float64()), position
        )
    text = pa.array([cell_text(cell) for cell in cells], pa.large_string())
    original = _typed(cells, text)
    if any(isinstance(cell, datetime.timedelta | datetime.time) for cell in cells):
        in_days = column_of_cells([_days(cell) for cell in cells], position)
        return replace(in_days, stored=text, original=original)
    return Column(text, position, original=original)


def _typed(cells: Sequence[Any], text: pa.Array) -> pa.Array:
    """As dates, times or booleans if all cells are of one such type, and otherwise as they read."""
    kinds = {type(cell) for cell in cells if cell is not None and cell != ""}
    if kinds == {datetime.date, datetime.datetime}:  # A sheet gives midnight as a date.
        return pa.array(
            [datetime.datetime.fromisoformat(c) if c else None for c in text.to_pylist()]
        )
    if len(kinds) == 1 and kinds < {
        bool,
        datetime.date,
        datetime.datetime,
        datetime.time,
        datetime.timedelta,
    }:
        return pa.array([None if cell == "" else cell for cell in cells])
    if float in kinds:
        return pa.array([f"{c:.15g}" if type(c) is float else cell_text(c) for c in cells])
    return text


def _days(cell: Any) -> Any:
    if isinstance(cell, datetime.time):
        cell = datetime.datetime.combine(datetime.date.min, cell, None) - datetime.datetime.min
    return cell.total_seconds() / 86_400 if isinstance(cell, datetime.timedelta) else cell
