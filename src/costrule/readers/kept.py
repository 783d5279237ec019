"""A file's own columns, to be written out again beside the scores."""

import contextlib

import pyarrow as pa
import pyarrow.compute as pc

from costrule.readers.source import Source, is_text

# A number that reads back the same. Anything else, such as 007, stays text.
_PLAIN = r"^(-?(0|[1-9]\d{0,14})(\.\d{1,17})?)?$"


def kept_columns(source: Source) -> dict[str, pa.Array]:
    columns = {}
    for name, column in sorted(source.columns.items(), key=lambda item: item[1].position):
        values = column.values
        if is_text(values) and pc.all(pc.match_substring_regex(values, _PLAIN)).as_py():
            values = pc.if_else(pc.equal(values, ""), pa.scalar(None, values.type), values)
            with contextlib.suppress(pa.ArrowInvalid):
                values = values.cast(pa.float64())
                values = values.cast(pa.int64())
        columns[name] = values.cast(pa.string()) if is_text(values) else values
    return columns
