"""Read CSV, TSV and other delimited text, gzipped or not."""

import codecs
import csv
import io
import itertools
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from costrule.base.errors import InputError
from costrule.readers import limits
from costrule.readers.encodings import code_page_readings, known_encoding
from costrule.readers.header import ROWS_SEARCHED, filled, find_header
from costrule.readers.scan import Scan, open_bytes, refuse_mixed_encodings, scan
from costrule.readers.source import Request, Source, plain_column

_DELIMITERS = (",", ";", "\t", "|", " ")
_SPELLED = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}
_BATCH = 50_000


@dataclass(frozen=True)
class Layout:
    encoding: str
    delimiter: str
    header: list[str]
    preamble: str
    """The text up to the first row of data."""
    header_line: int
    matches: int
    regular: float
    """The share of the first rows that are as wide as the header."""


def read_delimited(path: Path, request: Request) -> Source:
    csv.field_size_limit(limits.LIMITS["bytes in one line"])
    found = scan(path)
    guessed = found.encoding is None and not request.reading.encoding
    if guessed:
        refuse_mixed_encodings(path)
    layout = _layout(path, found, request)
    limits.enforce(path.name, "columns", len(layout.header))
    positions = request.locate(layout.header, path.name)
    limits.enforce(path.name, "cells in the columns used", found.lines * len(positions))
    wanted = sorted(set(positions.values()))
    keep_empty = request.keep_empty_rows and len(request.required or ()) >= len(layout.header)

    notes: list[str] = []
    text = _read_regular(path, found, layout, wanted, keep_empty)
    if text is None:
        text = _read_any(_records(path, layout, keep_empty, notes), wanted)
    if guessed:
        notes.append(
            f"{path.name} is not UTF-8, and was read as {layout.encoding}. If its letters look "
            "wrong, set encoding."
        )
    columns = {place: plain_column(text.pop(place), place) for place in wanted}

    def describe_row(row: int) -> str:
        line, _ = next(itertools.islice(_records(path, layout, keep_empty, []), row, None))
        return f"row {row + 1} (line {line} of the file)"

    rows = np.arange(len(next(iter(columns.values())).values))
    named = {name: columns[place] for name, place in positions.items()}
    return Source(path.name, named, rows, request.reading, describe_row, layout.delimiter, notes)


def _reader(lines: Iterable[str], delimiter: str, strict: bool = False) -> Iterator[list[str]]:
    if delimiter == " ":
        lines = (line.strip() for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)


def _layout(path: Path, found: Scan, request: Request) -> Layout:
    chosen = request.reading.encoding and known_encoding(request.reading.encoding)
    marked = found.encoding not in (None, "utf-8")
    if encoding := (found.encoding if marked else chosen or found.encoding):
        readings = [(encoding, codecs.getincrementaldecoder(encoding)().decode(found.head))]
    else:
        readings = list(code_page_readings(found.head))
    layouts = []
    for encoding, text in readings:
        if not text.strip():
            raise InputError(f"{path.name} is empty.\nCheck that it was saved or copied in full.")
        lines = list(itertools.islice(io.StringIO(text, newline=""), ROWS_SEARCHED))
        layouts += [
            _with_delimiter(encoding, lines, delimiter, request)
            for delimiter in _delimiters(lines[0], request.reading.delimiter)
        ]
        if any(layout.matches == len(request.required or ()) for layout in layouts):
            break
    return max(layouts, key=_plausibility)


def _plausibility(layout: Layout) -> tuple[float, ...]:
    """Decimal commas also split each row evenly, but into fewer parts, and seldom the header."""
    if len(layout.header) < 2 or layout.regular <= 0.5:
        return (layout.matches,)
    shape = layout.regular, -layout.header_line, len(layout.header)
    return layout.matches, layout.delimiter != " ", *shape


def _delimiters(first_line: str, given: str | None) -> tuple[str, ...]:
    if given is not None:
        delimiter = _SPELLED.get(given.lower(), given)
        if len(delimiter) != 1 or not delimiter.isascii() or delimiter in '"\r\n':
            raise InputError(f"delimiter is {given!r}.\nGive one character, such as ; or tab.")
        return (delimiter,)
    declared = re.fullmatch(r'"?sep=([,;\t|])"?[\r\n]*', first_line)
    return (declared[1],) if declared else _DELIMITERS


def _with_delimiter(encoding: str, lines: list[str], delimiter: str, request: Request) -> Layout:
    reader = _reader(lines, delimiter)
    rows, ends = [], []
    for cells in reader:
        rows.append(cells)
        ends.append(reader.line_num)  # type: ignore[attr-defined]
    index, matches = find_header(rows, request)
    widths = [len(cells) for cells in rows[index:] if filled(cells)] or [0]
    regular = widths.count(widths[0]) / len(widths)
    preamble = "".join(lines[: ends[index]])
    return Layout(encoding, delimiter, rows[index], preamble, ends[index], matches, regular)


def _open_text(path: Path, encoding: str) -> io.TextIOWrapper:
    return io.TextIOWrapper(open_bytes(path), encoding, newline="")


def _read_regular(
    path: Path, found: Scan, layout: Layout, wanted: list[int], keep_empty: bool
) -> dict[int, pa.ChunkedArray] | None:
    """The fast path, for files whose every line is one full row. None for any other."""
    if layout.delimiter == " ":
        return None
    names = [str(place) for place in range(len(layout.header))]
    chunks: dict[int, list[pa.Array]] = {place: [] for place in wanted}
    try:
        with _body(path, layout) as stream:
            for batch in pyarrow.csv.open_csv(
                stream,
                pyarrow.csv.ReadOptions(column_names=names, use_threads=False, block_size=2**22),
                pyarrow.csv.ParseOptions(delimiter=layout.delimiter, newlines_in_values=True),
                pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
            ):
                if found.has_quotes and any(map(_has_loose_quoting, batch.columns)):
                    return None
                rows = batch if keep_empty else _without_empty_rows(batch)
                for place in wanted:
                    chunks[place].append(rows.column(place))
    except pa.ArrowInvalid:
        return None
    return {place: pa.chunked_array(parts, pa.string()) for place, parts in chunks.items()}


def _body(path: Path, layout: Layout) -> pa.NativeFile:
    """The rows of data, as UTF-8."""
    if layout.encoding in ("utf-8", "utf-8-sig"):
        stream = open_bytes(path)
        stream.read(len(layout.preamble.encode(layout.encoding)))
        return stream
    recoded = pa.BufferOutputStream()
    with _open_text(path, layout.encoding) as text:
        text.read(len(layout.preamble))
        while block := text.read(2**22):
            recoded.write(block.encode())
    return pa.BufferReader(recoded.getvalue())


def _has_loose_quoting(column: pa.Array) -> bool:
    """A line break in a cell may be a quote left open, and a quote after a space needs care."""
    return bool(pc.any(pc.match_substring_regex(column, r'[\r\n]|^ +"')).as_py())


def _without_empty_rows(batch: pa.RecordBatch) -> pa.RecordBatch:
    empty = np.ones(len(batch), dtype=bool)
    for column in batch.columns:
        empty &= pc.utf8_length(pc.utf8_trim_whitespace(column)).to_numpy() == 0
        if not empty.any():
            return batch
    return batch.filter(pa.array(~empty))


def _records(
    path: Path, layout: Layout, keep_empty: bool, notes: list[str]
) -> Iterator[tuple[int, list[str]]]:
    """Each row of data with its line. A row that does not fit the header is an error."""
    width = len(layout.header)
    named = max(place for place, name in enumerate(layout.header) if name.strip()) + 1
    line, remark, after_gap = layout.header_line, None, False
    with _open_text(path, layout.encoding) as text:
        text.read(len(layout.preamble))
        reader = _reader((row for row in text if row != "\x1a"), layout.delimiter, strict=True)
        try:
            for cells in reader:
                start, line = line + 1, layout.header_line + reader.line_num  # type: ignore[attr-defined]
                if not any(map(str.strip, cells)) and not (keep_empty and len(cells) == width):
                    after_gap = True
                elif len(cells) >= named and not filled(cells[width:]):
                    if remark:
                        raise _ragged(path, *remark, width)
                    after_gap = False
                    yield start, cells + [""] * (width - len(cells))
                elif len(cells) < named and (after_gap or cells[0].startswith("#")):
                    remark = remark or (start, len(cells))  # Allowed only below the table.
                else:
                    raise _ragged(path, start, len(cells), width)
        except csv.Error as error:
            raise InputError(
                f"{path.name} has a quotation mark that is not closed properly, from line "
                f"{line + 1} ({error}).\nCorrect that line, and check that the file is whole."
            ) from None
    if remark:
        notes.append(
            f"The text below the table, from line {remark[0]} of {path.name}, was ignored."
        )


def _ragged(path: Path, line: int, cells: int, width: int) -> InputError:
    cause = (
        "The file may be truncated. Complete or remove the line."
        if cells < width
        else "Put quotes around a value that contains the delimiter, or name every column."
    )
    return InputError(
        f"Line {line} of {path.name} has {cells} values, and the header has {width}.\n{cause}"
    )


def _read_any(
    records: Iterator[tuple[int, list[str]]], wanted: list[int]
) -> dict[int, pa.ChunkedArray]:
    chunks: Mapping[int, list[pa.Array]] = {place: [] for place in wanted}
    while batch := [cells for _, cells in itertools.islice(records, _BATCH)]:
        for place in wanted:
            chunks[place].append(pa.array([cells[place] for cells in batch], pa.string()))
    return {place: pa.chunked_array(parts, pa.string()) for place, parts in chunks.items()}
