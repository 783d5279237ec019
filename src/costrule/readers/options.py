"""The keys that say how to read a table. This module imports nothing heavy."""

from collections.abc import Iterable
from dataclasses import MISSING, dataclass, field, replace
from typing import Any, Literal

from costrule.readers.names import folded

Names = tuple[str, ...]


def key(purpose: str, description: str, default: Any = MISSING, **limits: float) -> Any:
    """A config key. The manual and `costrule init` group the keys by `purpose`."""
    metadata = {"purpose": purpose, "description": description, **limits}
    return field(default=default, metadata=metadata)


_FILE = "Reading the file"


@dataclass(frozen=True, kw_only=True)
class Reading:
    """How to read a table, where the file does not say."""

    missing_values: Names | dict[str, Names] = key(
        _FILE, "Further codes that mean missing, by column, as in {income: [-999]}, or for all.", ()
    )
    sheet: str | None = key(_FILE, "The sheet of a workbook, by name or by number from 1.", None)
    encoding: str | None = key(_FILE, "A text file's encoding, such as cp1250.", None)
    delimiter: str | None = key(_FILE, "The character between a text file's columns, or tab.", None)
    decimal: Literal[".", ","] | None = key(_FILE, "The decimal mark of numbers as text.", None)
    date_order: Literal["dmy", "mdy"] | None = key(_FILE, "How to read 01/02/2024.", None)

    def with_codes(self, more: Names | dict[str, Names], columns: Iterable[str]) -> "Reading":
        """For these columns alone, with further codes that mean missing."""
        other = Reading(missing_values=more)
        codes = {name: (*self.missing_codes(name), *other.missing_codes(name)) for name in columns}
        return replace(self, missing_values=codes)

    def missing_codes(self, column: str) -> Names:
        if not isinstance(self.missing_values, dict):
            return tuple(self.missing_values)
        listed = self.missing_values.items()
        return tuple(code for name, own in listed if folded(name) == folded(column) for code in own)
