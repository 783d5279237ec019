"""The table that one stage hands to the next."""

import itertools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Generic, TypedDict, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

Columns = dict[str, NDArray[Any]]
Value = TypeVar("Value")


class NoNotes(TypedDict):
    """Any table will do as a plain `Table`, but then none of its notes can be read."""


if TYPE_CHECKING:
    import typing_extensions

    Notes = typing_extensions.TypeVar("Notes", default=NoNotes, covariant=True)
else:  # A type variable takes no default before Python 3.13.
    Notes = TypeVar("Notes", covariant=True)


@dataclass(frozen=True)
class Table(Generic[Notes]):
    """Named arrays of one length, and JSON notes. Without pandas, a light stage starts at once.

    A column holds numbers, text, or documents such as fitted models, which are stored as JSON.
    `views/notes.py` has the type of each table's notes.
    """

    columns: Columns = field(default_factory=dict)
    notes: Notes = field(default_factory=lambda: cast("Notes", {}))
    _derived: dict[Any, Any] = field(default_factory=dict, repr=False, compare=False)
    _lasting: dict[Any, Any] = field(default_factory=dict, repr=False, compare=False)

    @staticmethod
    def of_records(records: Sequence[Mapping[str, Any]]) -> "Table":
        columns = {}
        for name in records[0] if records else ():
            values = [record[name] for record in records]
            plain = not isinstance(values[0], str | dict)
            columns[name] = np.array(values, dtype=None if plain else object)
        return Table(columns)

    @staticmethod
    def of_splits(splits: Sequence[Columns]) -> "Table":
        """One block of rows per random split. `row` counts the people, unless it is given."""
        sizes = [len(next(iter(columns.values()))) for columns in splits]
        stacked: Columns = {
            "split": np.repeat(np.arange(len(splits), dtype=np.int16), sizes),
            "row": np.concatenate([np.arange(size, dtype=np.int32) for size in sizes]),
        }
        for name in splits[0]:
            blocks = [columns[name] for columns in splits]
            stacked[name] = blocks[0] if len(blocks) == 1 else np.concatenate(blocks)
        return Table(stacked)

    def noting(self, notes: Value) -> "Table[Value]":
        """The same columns, with these notes."""
        return Table(self.columns, notes)

    def __reduce__(self) -> tuple[Any, ...]:
        return Table, (self.columns, self.notes)  # What was derived can hold handles to libraries.

    def __getitem__(self, name: str) -> NDArray[Any]:
        return self.columns[name]

    def __contains__(self, name: str) -> bool:
        return name in self.columns

    def __len__(self) -> int:
        return len(next(iter(self.columns.values()), ()))

    def splits(self) -> list[Columns]:
        """The blocks of a table made by `of_splits`."""
        split = self["split"]
        edges = np.searchsorted(split, np.arange(split[-1] + 2, dtype=split.dtype))
        return [
            {name: values[start:end] for name, values in self.columns.items()}
            for start, end in itertools.pairwise(edges)
        ]

    def records(self) -> list[dict[str, Any]]:
        rows = zip(*(values.tolist() for values in self.columns.values()), strict=True)
        return [dict(zip(self.columns, row, strict=True)) for row in rows]

    def derived(self, key: Any, compute: Callable[[], Value]) -> Value:
        """Something computed from this table, kept for other stages in the same process."""
        return _kept(self._derived, key, compute)

    def lasting(self, key: Any, compute: Callable[[], Value]) -> Value:
        """The same for what rests only on this table, and on the tables and keys that made it.

        That holds in any run which has the table, so a what-if keeps it.
        """
        return _kept(self._lasting, key, compute)

    def for_another_run(self) -> "Table[Notes]":
        """Without what was derived from it, which may rest on this run's other keys."""
        return Table(self.columns, self.notes, {}, self._lasting)


def _kept(known: dict[Any, Any], key: Any, compute: Callable[[], Value]) -> Value:
    if key not in known:
        known.setdefault(key, compute())  # Of two threads, the first one's counts.
    value: Value = known[key]
    return value
