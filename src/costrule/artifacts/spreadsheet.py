"""Tables as CSV that is safe to open in a spreadsheet."""

import codecs

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from costrule.artifacts.parquet import arrow_columns
from costrule.artifacts.table import Table

# Text that a spreadsheet would run. A plain signed number is harmless.
_FORMULA = r"^\s*[=+@\t\r-]"
_NUMBER = r"^[+-]?\d+(\.\d+)?$"


def _inert(text: pa.Array) -> pa.Array:
    risky = pc.and_not(
        pc.match_substring_regex(text, _FORMULA), pc.match_substring_regex(text, _NUMBER)
    )
    return pc.if_else(risky, pc.binary_join_element_wise("'", text, ""), text)


def csv_bytes(table: Table) -> bytes:
    """Text that starts like a formula gets an apostrophe in front, which keeps it text."""
    arrays = [_inert(a) if pa.types.is_string(a.type) else a for a in arrow_columns(table).values()]
    names = _inert(pa.array(list(table.columns), pa.string())).to_pylist()
    sink = pa.BufferOutputStream()
    pyarrow.csv.write_csv(pa.Table.from_arrays(arrays, names), sink)
    content: bytes = sink.getvalue().to_pybytes()
    # Without the mark, Excel reads letters beyond ASCII in a code page.
    return content if content.isascii() else codecs.BOM_UTF8 + content
