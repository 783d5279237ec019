"""A user's table once it is read, the same for every file format, before values are interpreted."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

import numpy as np
import pyarrow as pa

from costrule.base.arrays import Integers
from costrule.base.errors import InputError
from costrule.readers import names
from costrule.readers.options import Reading

Value = TypeVar("Value")
_MOST_ALIKE = 10


@dataclass(frozen=True)
class Request:
    """Which columns to read, and how."""

    required: Sequence[str] | None
    """None for every column."""
    reading: Reading = field(default_factory=Reading)
    optional: Sequence[str] = ()
    keep_empty_rows: bool = False
    """Whether a row of empty cells is a person, in a file with none but the required columns."""

    others: bool = False
    """Whether to read every other column too."""
    like: re.Pattern[str] | None = None
    """Also read the first few other columns whose names are like this."""
    every: re.Pattern[str] | None = None
    """Also read all other columns whose names are like this."""

    def locate(self, header: Sequence[str], source: str) -> dict[str, int]:
        found = names.locate(header, self.required or (), self.optional, source)
        if self.required is None or self.others:
            taken = set(found.values())
            for position, name in enumerate(header):
                if name.strip() and position not in taken:
                    found[f"{name}.{position + 1}" if name in found else name] = position
        elif self.like:
            taken = set(found.values())
            alike = [
                (n, at) for at, n in enumerate(header) if at not in taken and self.like.search(n)
            ]
            found |= {name: at for name, at in alike[:_MOST_ALIKE] if name not in found}
        for position, name in enumerate(header if self.every else ()):
            if self.every and self.every.search(name) and position not in found.values():
                found.setdefault(name, position)
        return found

    def matches(self, cells: Sequence[str]) -> int:
        """How many of the required columns a row of cells names."""
        found = {names.folded(cell) for cell in cells}
        return sum(names.folded(name) in found for name in self.required or ())


@dataclass(frozen=True)
class Column:
    values: pa.Array
    position: int
    labels: Mapping[float | str, str] = field(default_factory=dict)
    """Value labels, as Stata and SPSS keep them."""
    categorical: bool = False
    """Whether the file itself declares the column a category."""
    title: str | None = None
    """Its variable label."""
    stored: pa.Array | None = None
    """Of times that were converted to days, the values as the file has them."""
    original: pa.Array | None = None
    """The values with their own type, where `values` have another. `score --keep` writes these."""


def _data_row(row: int) -> str:
    return f"row {row + 1}"


@dataclass(frozen=True)
class Source:
    name: str
    """What messages call it."""
    columns: Mapping[str, Column]
    """By the name that was asked for."""
    rows: Integers
    """Each row's position among the file's rows of data, from 0."""
    reading: Reading
    describe_row: Callable[[int], str] = _data_row
    delimiter: str | None = None
    notes: list[str] = field(default_factory=list)
    """What had to be assumed in reading it. The user is told."""
    settled: dict[tuple[str, str], Any] | None = None
    """In a long list, what its earlier batches showed of a column, by the key that would say it."""

    def __len__(self) -> int:
        return len(self.rows)

    def cell(self, name: str, index: int) -> str:
        """A value and its place, for a message."""
        value = self.columns[name].values[int(index)].as_py()
        shown = "no value" if value in (None, "") or value != value else repr(value)
        return f"Column {name!r} has {shown} in {self.describe_row(int(self.rows[index]))}"

    def require(self, name: str, fine: np.ndarray, remedy: str) -> None:
        """Refuse the first cell of the column that is not `fine`."""
        if not fine.all():
            raise InputError(f"{self.cell(name, int(fine.argmin()))}.\n{remedy}")

    def same(self, name: str, *others: str) -> bool:
        """Whether any of the other names is this column's, however it is spelled."""
        return any(self.columns[name].position == self.columns[o].position for o in others)

    def earlier(self, name: str, key: str) -> Any:
        return (self.settled or {}).get((name, key))

    def settle(self, name: str, key: str, value: Value) -> Value:
        """Keep what was inferred of a column, since one batch must not be read unlike another."""
        if self.settled is not None and self.settled.setdefault((name, key), value) != value:
            raise InputError(
                f"From {self.describe_row(int(self.rows[0]))} on, column {name!r} is written "
                f"unlike the rows before it.\nWrite them alike, or set {key}."
            )
        return value

    def note(self, message: str) -> None:
        if message not in self.notes:
            self.notes.append(message)

    def keep(self, kept: np.ndarray) -> "Source":
        if kept.all():
            return self
        mask = pa.array(kept)
        columns = {
            name: replace(
                column,
                values=column.values.filter(mask),
                stored=column.stored and column.stored.filter(mask),
                original=column.original and column.original.filter(mask),
            )
            for name, column in self.columns.items()
        }
        return replace(self, columns=columns, rows=self.rows[kept])


def plain_column(values: pa.Array | pa.ChunkedArray, position: int) -> Column:
    """One contiguous array, with a dictionary's values written out, and durations in days."""
    categorical = pa.types.is_dictionary(values.type)
    if categorical:
        # The copies of a text may not fit a narrower type, and a view cannot be copied at all.
        if values.type.value_type in (pa.string(), pa.string_view()):
            values = values.cast(pa.dictionary(values.type.index_type, pa.large_string()))
        values = values.cast(values.type.value_type)
    if is_text(values) or pa.types.is_null(values.type):
        values = values.cast(pa.large_string())
    if isinstance(values, pa.ChunkedArray):
        values = values.chunk(0) if values.num_chunks == 1 else values.combine_chunks()
    if pa.types.is_duration(values.type) or pa.types.is_time(values.type):
        stored = values.cast(pa.int32() if values.type.bit_width == 32 else pa.int64())
        in_a_day = 86_400 * 1000 ** ("s", "ms", "us", "ns").index(values.type.unit)
        days = stored.to_numpy(zero_copy_only=False) / in_a_day
        return Column(
            pa.array(days), position, categorical=categorical, stored=stored, original=values
        )
    return Column(values, position, categorical=categorical)


def is_text(values: pa.Array) -> bool:
    kind = values.type
    return kind in (pa.string(), pa.large_string(), pa.string_view())
