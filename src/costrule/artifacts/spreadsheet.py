"""Tables as CSV that is safe to open in a spreadsheet."""

import codecs

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from costrule.artifacts.parquet import arrow_columns
from costrule.artifacts.table import Table
from costrule.base.parallel import in_threads

# Text that a spreadsheet would run. A plain signed number is harmless.
_FORMULA = r"^\s*[=+@\t\r-]"
_NUMBER = r"^[+-]?\d[\d.,]*([eE][+-]?\d+)?%?$"
_ROWS_AT_ONCE = 50_000


def _inert(text: pa.Array) -> pa.Array:
    risky = pc.and_not(
        pc.match_substring_regex(text, _FORMULA), pc.match_substring_regex(text, _NUMBER)
    )
    return pc.if_else(risky, pc.binary_join_element_wise("'", text, ""), text)


def csv_bytes(table: Table, threads: int = 1, header: bool = True) -> bytes:
    """Text that starts like a formula gets an apostrophe in front, which keeps it text."""
    arrays = [_inert(a) if pa.types.is_string(a.type) else a for a in arrow_columns(table).values()]
    names = _inert(pa.array(list(table.columns), pa.string())).to_pylist()
    whole = pa.Table.from_arrays(arrays, names)

    def lines(start: int) -> pa.Buffer:
        options = pyarrow.csv.WriteOptions(include_header=header and start == 0)
        pyarrow.csv.write_csv(
            whole.slice(start, _ROWS_AT_ONCE), sink := pa.BufferOutputStream(), options
        )
        return sink.getvalue()

    content = b"".join(in_threads(lines, range(0, len(whole) or 1, _ROWS_AT_ONCE), threads))
    # Without the mark, Excel reads letters beyond ASCII in a code page.
    return content if content.isascii() else codecs.BOM_UTF8 + content
