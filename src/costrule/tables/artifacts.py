"""Tables as Parquet artifacts, and as CSV that is safe to open in a spreadsheet."""

import codecs
import json
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import pyarrow.parquet as pq

from costrule.errors import InputError
from costrule.storage import FORMAT_VERSION, check_format_version
from costrule.tables.table import Table

# Text that a spreadsheet would run. A plain signed number is harmless.
_FORMULA = r"^\s*[=+@\t\r-]"
_NUMBER = r"^[+-]?\d+(\.\d+)?$"


def _arrow(table: Table) -> dict[str, pa.Array]:
    return {
        name: pa.array(values, pa.string() if values.dtype == object else None)
        for name, values in table.columns.items()
    }


def parquet_bytes(table: Table, **metadata: str) -> memoryview:
    stamps = {"format_version": str(FORMAT_VERSION), "notes": json.dumps(table.notes), **metadata}
    arrow = pa.table(_arrow(table), metadata=stamps)
    # Predictions do not compress, and trying takes longer than a light stage's own work.
    repetitive = [name for name, values in table.columns.items() if values.dtype.kind != "f"]
    sink = pa.BufferOutputStream()
    with pq.ParquetWriter(
        sink,
        arrow.schema,
        compression="lz4",
        use_dictionary=[name for name in repetitive if name != "row"],
        write_statistics=False,
        store_schema=False,
    ) as writer:
        writer.write_table(arrow)
        writer.add_key_value_metadata(stamps)
    return memoryview(sink.getvalue())


def read_table(path: Path) -> Table:
    try:
        return _read(path, path)
    except (pa.ArrowInvalid, OSError, json.JSONDecodeError) as error:
        raise InputError(f"{path} is damaged or missing, and cannot be read: {error}") from None


def table_of_bytes(content: bytes) -> Table:
    return _read(pa.BufferReader(content), Path("a table"))


def _read(source: Path | pa.NativeFile, path: Path) -> Table:
    with pq.ParquetFile(source, thrift_string_size_limit=2**31 - 1) as file:
        metadata = file.metadata.metadata or {}
        check_format_version(metadata.get(b"format_version", b"").decode(), path)
        # Column by column, so that Arrow's copy of the table is never held whole.
        columns = {
            name: file.reader.read_column(index).to_numpy()
            for index, name in enumerate(file.schema_arrow.names)
        }
    return Table(columns, json.loads(metadata.get(b"notes", b"{}")))


def _inert(text: pa.Array) -> pa.Array:
    risky = pc.and_not(
        pc.match_substring_regex(text, _FORMULA), pc.match_substring_regex(text, _NUMBER)
    )
    return pc.if_else(risky, pc.binary_join_element_wise("'", text, ""), text)


def csv_bytes(table: Table) -> bytes:
    """Text that starts like a formula gets an apostrophe in front, which keeps it text."""
    arrays = [_inert(a) if pa.types.is_string(a.type) else a for a in _arrow(table).values()]
    names = _inert(pa.array(list(table.columns), pa.string())).to_pylist()
    sink = pa.BufferOutputStream()
    pyarrow.csv.write_csv(pa.Table.from_arrays(arrays, names), sink)
    content: bytes = sink.getvalue().to_pybytes()
    # Without the mark, Excel reads letters beyond ASCII in a code page.
    return content if content.isascii() else codecs.BOM_UTF8 + content
