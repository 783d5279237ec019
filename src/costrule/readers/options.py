"""The keys that say how to read a table. This module imports nothing heavy."""

from dataclasses import MISSING, dataclass, field
from typing import Any, Literal

Names = tuple[str, ...]


def key(description: str, default: Any = MISSING, **limits: float) -> Any:
    return field(default=default, metadata={"description": description, **limits})


@dataclass(frozen=True, kw_only=True)
class Reading:
    """How to read a table, where the file does not say."""

    sheet: str | None = key("The sheet of an Excel workbook, by name or by number from 1.", None)
    encoding: str | None = key("A text file's encoding, such as cp1250.", None)
    delimiter: str | None = key("The character between a text file's columns, or tab.", None)
    decimal: Literal[".", ","] | None = key("The decimal mark of numbers written as text.", None)
    date_order: Literal["dmy", "mdy"] | None = key("How to read a date such as 01/02/2024.", None)
    missing_values: Names = key("Further values that mean missing, such as -999.", ())
