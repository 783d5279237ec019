"""A file's own columns, to be written out again beside the scores, as they came."""

import contextlib

import pyarrow as pa
import pyarrow.compute as pc

from costrule.readers.source import Column, Source, is_text

# A spreadsheet holds 15 digits.
_PLAIN = r"^(-?[\d.]{1,15})?$"


def kept_columns(source: Source) -> dict[str, pa.Array]:
    columns = {}
    for name, column in sorted(source.columns.items(), key=lambda item: item[1].position):
        values = _labelled(column) if column.labels else column.original or column.values
        if source.delimiter:
            point = source.reading.decimal != "," and source.delimiter != ";"
            values = _as_numbers(values, pa.float64() if point else pa.int64())
        columns[name] = values.cast(pa.string()) if is_text(values) else values
    return columns


def _labelled(column: Column) -> pa.Array:
    def shown(value: object) -> str | None:
        plain = f"{value:.17g}" if isinstance(value, float) and value.is_integer() else str(value)
        return None if value is None else column.labels.get(value, plain)  # type: ignore[call-overload]

    return pa.array(map(shown, column.values.to_pylist()), pa.string())


def _as_numbers(text: pa.Array, widest: pa.DataType) -> pa.Array:
    """A text file has no types. Its column becomes numbers only if those are spelled the same."""
    if not pc.all(pc.match_substring_regex(text, _PLAIN)).as_py():
        return text
    known = pc.if_else(pc.equal(text, ""), pa.scalar(None, text.type), text)
    for kind in (pa.int64(), widest):
        with contextlib.suppress(pa.ArrowInvalid):
            if (numbers := known.cast(kind)).cast(text.type).equals(known):
                return numbers
    return text
