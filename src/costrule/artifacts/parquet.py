"""Tables as Parquet artifacts."""

import json
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from costrule.artifacts.storage import FORMAT_VERSION, check_format_version
from costrule.artifacts.table import Table
from costrule.base.errors import InputError

_VALUES_TRIED = 1_000


def _holds_documents(values: np.ndarray) -> bool:
    return len(values) > 0 and isinstance(values[0], dict)


def arrow_columns(table: Table) -> dict[str, pa.Array]:
    return {
        name: values
        if isinstance(values, pa.Array)
        else pa.array(
            [json.dumps(each) for each in values] if _holds_documents(values) else values,
            pa.string() if values.dtype == object else None,
        )
        for name, values in table.columns.items()
    }


def _compression(values: np.ndarray | pa.Array) -> str:
    """Predictions and row numbers do not compress, and trying takes a light stage long."""
    if not isinstance(values, np.ndarray) or values.dtype.kind not in "fi":
        return "lz4"
    tried = values[:: 1 + len(values) // _VALUES_TRIED]
    return "lz4" if 2 * len(np.unique(tried)) < len(tried) else "none"


def write_table(table: Table, sink: BinaryIO, *, nullable: bool = False, **metadata: str) -> None:
    """Users' files are `nullable`, as is usual. Others are not, which is three times as quick."""
    stamps = {"format_version": str(FORMAT_VERSION), "notes": json.dumps(table.notes), **metadata}
    if documents := [name for name, values in table.columns.items() if _holds_documents(values)]:
        stamps["json_columns"] = json.dumps(documents)
    columns = arrow_columns(table)
    fields = [pa.field(n, v.type, nullable or v.null_count > 0) for n, v in columns.items()]
    arrow = pa.table(columns, pa.schema(fields, stamps))
    nested = any(pa.types.is_nested(field.type) for field in arrow.schema)
    with pq.ParquetWriter(
        sink,
        arrow.schema,
        compression="lz4" if nested else {n: _compression(v) for n, v in table.columns.items()},
        use_dictionary=[field.name for field in fields if not pa.types.is_primitive(field.type)],
        write_statistics=False,
        store_schema=nullable,  # It keeps the time zones and durations of a user's columns.
    ) as writer:
        writer.write_table(arrow)
        writer.add_key_value_metadata(stamps)


def parquet_bytes(table: Table, *, nullable: bool = False, **metadata: str) -> memoryview:
    write_table(table, sink := pa.BufferOutputStream(), nullable=nullable, **metadata)
    return memoryview(sink.getvalue())


def read_table(path: Path) -> Table[Any]:
    try:
        return _read(path, path)
    except (pa.ArrowInvalid, OSError, json.JSONDecodeError) as error:
        raise InputError(f"{path} is damaged or missing, and cannot be read: {error}") from None


def table_of_bytes(content: bytes) -> Table[Any]:
    return _read(pa.BufferReader(content), Path("a table"))


def _read(source: Path | pa.NativeFile, path: Path) -> Table[Any]:
    with pq.ParquetFile(source, thrift_string_size_limit=2**31 - 1) as file:
        metadata = file.metadata.metadata or {}
        check_format_version(metadata.get(b"format_version", b"").decode(), path)
        # Column by column, so that Arrow's copy of the table is never held whole.
        columns = {
            name: file.reader.read_column(index).to_numpy()
            for index, name in enumerate(file.schema_arrow.names)
        }
    for name in json.loads(metadata.get(b"json_columns", b"[]")):
        columns[name] = np.array([json.loads(text) for text in columns[name]], dtype=object)
    return Table(columns, json.loads(metadata.get(b"notes", b"{}")))
