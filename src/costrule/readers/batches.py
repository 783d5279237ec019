"""Read a long list a batch at a time, with no limit on its rows. CSV and Parquet can be."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from costrule.base.errors import InputError
from costrule.readers.companions import files_of
from costrule.readers.files import format_of, read_file, reading_errors
from costrule.readers.margins import without_margins
from costrule.readers.source import Request, Source

MOST_ROWS_AT_ONCE, MOST_CELLS_AT_ONCE = 1_000_000, 25_000_000
"""A list up to this size is read whole, as a study is."""
ROWS_IN_A_BATCH, CELLS_IN_A_BATCH = 250_000, 2_500_000
_LEAST_ROWS_IN_THE_LAST_BATCH = 10
"""A row of totals shows only beside the rows above it."""


@dataclass(frozen=True)
class Batches:
    """Each pass over it reads the file anew."""

    rows: int
    """Of a text file, the number of lines."""
    is_long: bool
    read: Callable[[], Iterator[Source]]

    def whole(self) -> Source:
        return joined(list(self.read()))


def batches_of(path: Path, request: Request) -> Batches:
    if (kind := format_of(path)) in ("text", "Parquet"):
        from costrule.readers.delimited import TextFile
        from costrule.readers.parquet import ParquetTable

        with reading_errors(path, kind):
            file = (TextFile if kind == "text" else ParquetTable).of(path, request)
        width, stamp = len(file.positions), _stamp(path)
        if file.rows > MOST_ROWS_AT_ONCE or file.rows * width > MOST_CELLS_AT_ONCE:
            size = max(min(ROWS_IN_A_BATCH, CELLS_IN_A_BATCH // width), 1)
            return Batches(
                file.rows, True, partial(_checked, partial(file.batches, size), path, kind, stamp)
            )
        with reading_errors(path, kind):
            source = without_margins(file.whole()) if kind == "text" else file.whole()
    else:
        source = read_file(path, request)
    return Batches(len(source), False, lambda: iter([source]))


def _checked(
    read: Callable[[], Iterator[Source]], path: Path, kind: str, stamp: object
) -> Iterator[Source]:
    """All share their notes, and must agree on what was inferred, such as a decimal mark."""
    settled: dict[tuple[str, str], Any] = {}
    with reading_errors(path, kind):
        batches = filter(len, read())
        if (source := next(batches, None)) is None:
            raise InputError(f"{path.name} has column names, but no rows.\nCheck that it is whole.")
        while source is not None:
            following = next(batches, None)
            if _stamp(path) != stamp:
                raise InputError(f"{path.name} changed while it was read.\nScore it again.")
            if kind == "text":
                if following is not None and len(following) < _LEAST_ROWS_IN_THE_LAST_BATCH:
                    source, following = joined([source, following]), next(batches, None)
                is_first, is_last = source.rows[0] == 0, following is None
                source = without_margins(source, is_first, is_last, None if is_first else read)
            yield replace(source, settled=settled)
            source = following


def _stamp(path: Path) -> object:
    return [(each.stat().st_size, each.stat().st_mtime_ns) for each in files_of(path)]


def joined(batches: Sequence[Source]) -> Source:
    first = batches[0]
    if len(batches) == 1:
        return first
    columns = {}
    for name, column in first.columns.items():
        fields = [
            field
            for field in ("values", "stored", "original")
            if getattr(column, field) is not None
        ]
        parts = {
            field: [getattr(each.columns[name], field) for each in batches] for field in fields
        }
        try:
            columns[name] = replace(
                column, **{n: pa.concat_arrays(own) for n, own in parts.items()}
            )
        except pa.ArrowException:
            raise InputError(
                f"The parts of {first.name} hold {name!r} in different types.\nWrite them alike."
            ) from None
    return replace(first, columns=columns, rows=np.concatenate([each.rows for each in batches]))
