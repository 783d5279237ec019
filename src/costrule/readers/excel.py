"""Read a sheet of an Excel or OpenDocument workbook."""

import bisect
import itertools
import zipfile
from collections.abc import Iterable
from pathlib import Path

import numpy as np
from python_calamine import CalamineSheet, CalamineWorkbook

from costrule.base.errors import InputError, did_you_mean, listing
from costrule.readers import limits
from costrule.readers.cells import cell_text, column_of_cells
from costrule.readers.header import ROWS_SEARCHED, find_header
from costrule.readers.names import folded
from costrule.readers.source import Request, Source
from costrule.readers.workbook_xml import check_size, merged_in_ods, uncomputed_formulas


def read_excel(path: Path, request: Request) -> Source:
    if zipfile.is_zipfile(path):
        check_size(path)
    with path.open("rb") as file:
        workbook = CalamineWorkbook.from_filelike(file)
    sheet, notes = _choose_sheet(workbook, path.name, request)
    name = f"Sheet {sheet.name!r} of {path.name}"
    top = _top(sheet)
    index, _ = find_header(top, request)
    positions = request.locate(top[index], name)
    limits.enforce_shape(name, sheet.height - index - 1, sheet.width, len(positions))
    offset = (sheet.end or (0, 0))[1] + 1 - len(top[index])
    formulas = uncomputed_formulas(path, sheet.name)
    for key, place in positions.items():
        if place + offset in formulas:
            raise InputError(
                f"{name} has formulas with no computed value in column {key!r}, as in cell "
                f"{formulas[place + offset]}.\nOpen it in a spreadsheet program, and save it again."
            )
    keep_empty = request.keep_empty_rows and len(request.required or ()) >= len(top[index])

    lines: list[int] = []
    cells: dict[int, list[object]] = {place: [] for place in positions.values()}
    for line, row in enumerate(sheet.iter_rows(), start=1):
        if line > index + 1 and (keep_empty or any(str(cell).strip() for cell in row)):
            lines.append(line)
            for place, column in cells.items():
                column.append(row[place])
    is_ods = path.suffix.lower() == ".ods"
    merged = merged_in_ods(path, sheet.name) if is_ods else sheet.merged_cell_ranges
    _spread_merged(sheet, merged or (), cells, lines, offset)
    columns = {key: column_of_cells(cells[place], place) for key, place in positions.items()}

    def describe_row(row: int) -> str:
        return f"row {row + 1} (row {lines[row]} of the sheet)"

    return Source(name, columns, np.arange(len(lines)), request.reading, describe_row, None, notes)


def _top(sheet: CalamineSheet) -> list[list[str]]:
    rows = itertools.islice(sheet.iter_rows(), ROWS_SEARCHED)
    return [[cell_text(cell) for cell in row] for row in rows]


def _spread_merged(
    sheet: CalamineSheet,
    merged: Iterable[tuple[tuple[int, int], tuple[int, int]]],
    cells: dict[int, list[object]],
    lines: list[int],
    offset: int,
) -> None:
    """A merged cell shows its value in each of its rows, and holds it in the first."""
    for (top, left), (bottom, right) in merged:
        first, last = bisect.bisect_left(lines, top + 1), bisect.bisect_right(lines, bottom + 1)
        if first < last and lines[first] == top + 1:
            own = cells.get(left - offset)
            for place in (p for p in cells if left <= p + offset <= right):
                value = (
                    own[first]
                    if own
                    else next(itertools.islice(sheet.iter_rows(), top, None))[left - offset]
                )
                cells[place][first:last] = [value] * (last - first)


def _choose_sheet(
    workbook: CalamineWorkbook, name: str, request: Request
) -> tuple[CalamineSheet, list[str]]:
    names, chosen = workbook.sheet_names, request.reading.sheet
    if chosen is not None:
        matching = [each for each in names if folded(each) == folded(chosen)]
        if not matching and chosen.isdigit() and 1 <= int(chosen) <= len(names):
            matching = [names[int(chosen) - 1]]
        if not matching:
            raise InputError(
                f"{name} has no sheet {chosen!r}.{did_you_mean(chosen, names)}\n"
                f"Set sheet to one of {listing(names)}."
            )
        names = matching[:1]
    sheets = [sheet for sheet in map(workbook.get_sheet_by_name, names) if sheet.end is not None]
    if not sheets:
        raise InputError(f"{name} is empty, or its chosen sheet is.\nCheck the file, and sheet.")
    if len(sheets) == 1:
        return sheets[0], []
    matches = [find_header(_top(sheet), request)[1] for sheet in sheets]
    best = [sheet for sheet, count in zip(sheets, matches, strict=True) if count == max(matches)]
    if len(best) > 1:
        raise InputError(
            f"{name} has several sheets that could hold the table: "
            f"{listing(sheet.name for sheet in best)}.\nSet sheet to the one to read."
        )
    note = f"Of the sheets of {name}, {best[0].name!r} has the columns. To read another, set sheet."
    return best[0], [note]
