"""Read CSV, TSV and other delimited text, gzipped or not."""

import codecs
import csv
import io
import itertools
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from costrule.base.errors import InputError
from costrule.readers import limits
from costrule.readers.encodings import GUESSED, code_page_readings, known_encoding
from costrule.readers.header import ROWS_SEARCHED, filled, find_header
from costrule.readers.scan import Scan, open_bytes, refuse_mixed_encodings, scan
from costrule.readers.source import Request, Source, plain_column

_DELIMITERS = (",", ";", "\t", "|", " ")
_SPELLED = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}
_BATCH, _BLOCK = 50_000, 2**20
_BLOCK_OF_A_WHOLE_FILE = 2**22
"""Larger blocks are quicker to join, but pyarrow holds dozens of them as it reads ahead."""

Part = list[pa.Array]
"""Some rows of the wanted columns."""
_MOST_EMPTY_ROWS_AT_THE_END = 20
"""So many may be people of whom nothing is known."""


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
    return TextFile.of(path, request, any_length=False).whole()


@dataclass(frozen=True)
class TextFile:
    """One whose layout is known, and none of whose rows has been kept."""

    path: Path
    request: Request
    found: Scan
    layout: Layout
    positions: dict[str, int]

    @classmethod
    def of(cls, path: Path, request: Request, any_length: bool = True) -> "TextFile":
        csv.field_size_limit(limits.LIMITS["bytes in one line"])
        found = scan(path, any_length)
        if found.encoding is None and not request.reading.encoding:
            refuse_mixed_encodings(path)
        layout = _layout(path, found, request)
        limits.enforce(path.name, "columns", len(layout.header))
        return cls(path, request, found, layout, request.locate(layout.header, path.name))

    @property
    def rows(self) -> int:
        """Its lines, but the header's."""
        return self.found.lines - self.layout.header_line

    @property
    def _keeps_empty(self) -> bool:
        request = self.request
        return request.keep_empty_rows and len(request.required or ()) >= len(self.layout.header)

    def whole(self) -> Source:
        cells = self.found.lines * len(self.positions)
        limits.enforce(self.path.name, "cells in the columns used", cells)
        return next(self.batches(None))

    def batches(self, size: int | None) -> Iterator[Source]:
        """Of at least so many rows, but for the last. They share their notes."""
        notes, held, start = list[str](), list[Part](), 0
        if self.found.encoding is None and not self.request.reading.encoding:
            notes.append(
                f"{self.path.name} {GUESSED} {self.layout.encoding}. Check that its letters look "
                "right, and set encoding to confirm or correct that."
            )
        parts = self._parts(notes, _BLOCK if size else _BLOCK_OF_A_WHOLE_FILE)
        for part in _without_an_empty_end(parts, notes) if self._keeps_empty else parts:
            if size and (count := sum(len(each[0]) for each in held)) >= size:
                yield self._source(held, start, notes)
                start += count
            held.append(part)
        yield self._source(held, start, notes)

    def _parts(self, notes: list[str], block: int) -> Iterator[Part]:
        """By the fast path for as long as that holds, and then row by row."""
        wanted, done = sorted(set(self.positions.values())), 0
        for part in _regular(self.path, self.found, self.layout, wanted, self._keeps_empty, block):
            if part is None:
                records = _records(self.path, self.layout, self._keeps_empty, notes)
                yield from _any(itertools.islice(records, done, None), wanted)
                return
            done += len(part[0])
            yield part

    def _source(self, parts: list[Part], start: int, notes: list[str]) -> Source:
        """It empties `parts`, so that the text is not held twice."""
        places, path, layout = sorted(set(self.positions.values())), self.path, self.layout
        text = {place: [part[index] for part in parts] for index, place in enumerate(places)}
        parts.clear()
        columns = {
            at: plain_column(pa.chunked_array(text.pop(at), pa.string()), at) for at in places
        }

        def describe_row(row: int) -> str:
            records = _records(path, layout, self._keeps_empty, [])
            return (
                f"row {row + 1} (line {next(itertools.islice(records, row, None))[0]} of the file)"
            )

        rows = start + np.arange(len(columns[places[0]].values))
        named = {name: columns[place] for name, place in self.positions.items()}
        return Source(
            path.name, named, rows, self.request.reading, describe_row, layout.delimiter, notes
        )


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


def _regular(
    path: Path, found: Scan, layout: Layout, wanted: list[int], keep_empty: bool, block: int
) -> Iterator[Part | None]:
    """The fast path, for lines that are each one full row. It gives None at any other."""
    if layout.delimiter == " ":
        yield None
    names = [str(place) for place in range(len(layout.header))]
    try:
        with _body(path, layout) as stream:
            for batch in pyarrow.csv.open_csv(
                stream,
                pyarrow.csv.ReadOptions(column_names=names, use_threads=False, block_size=block),
                pyarrow.csv.ParseOptions(delimiter=layout.delimiter, newlines_in_values=True),
                pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
            ):
                if found.has_quotes and any(map(_has_loose_quoting, batch.columns)):
                    yield None
                rows = batch if keep_empty else _without_empty_rows(batch)
                yield [rows.column(place) for place in wanted]
    except pa.ArrowInvalid:
        yield None


def _body(path: Path, layout: Layout) -> pa.NativeFile:
    """The rows of data, as UTF-8."""
    stream = open_bytes(path)
    if layout.encoding not in ("utf-8", "utf-8-sig"):
        stream = pa.transcoding_input_stream(stream, layout.encoding, "utf-8")
    stream.read(
        len(layout.preamble.encode("utf-8-sig" if layout.encoding == "utf-8-sig" else "utf-8"))
    )
    return stream


def _has_loose_quoting(column: pa.Array) -> bool:
    """A line break in a cell may be a quote left open, and a quote after a space needs care."""
    cells = np.frombuffer(column.buffers()[2] or b"", np.uint8)
    if not np.any((cells == ord('"')) | (cells <= ord("\r"))):  # Far quicker than the pattern.
        return False
    return bool(pc.any(pc.match_substring_regex(column, r'[\r\n]|^ +"')).as_py())


def _without_empty_rows(batch: pa.RecordBatch) -> pa.RecordBatch:
    empty = np.ones(len(batch), dtype=bool)
    for column in batch.columns:
        empty &= pc.utf8_length(pc.utf8_trim_whitespace(column)).to_numpy() == 0
        if not empty.any():
            return batch
    return batch.filter(pa.array(~empty))


def _without_an_empty_end(parts: Iterator[Part], notes: list[str]) -> Iterator[Part]:
    """Leave out a long run of empty rows at the end, as a spreadsheet writes down to its last."""
    empty: list[Part] = []
    for part in parts:
        lengths = sum(pc.utf8_length(pc.utf8_trim_whitespace(each)).to_numpy() for each in part)
        if end := int(np.flatnonzero(lengths).max(initial=-1)) + 1:
            yield from [*empty, [column[:end] for column in part]]
            empty = []
        empty.append([column[end:] for column in part])
    if (count := sum(len(part[0]) for part in empty)) > _MOST_EMPTY_ROWS_AT_THE_END:
        notes.append(f"The table's last {count:,} rows are empty, so they were left out.")
    else:
        yield from empty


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


def _any(records: Iterator[tuple[int, list[str]]], wanted: list[int]) -> Iterator[Part]:
    while batch := [cells for _, cells in itertools.islice(records, _BATCH)]:
        yield [pa.array([cells[place] for cells in batch], pa.string()) for place in wanted]
