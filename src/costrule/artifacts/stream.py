"""Write a long list as CSV or Parquet, a batch at a time."""

import codecs
from collections.abc import Iterable, Mapping
from typing import Any, BinaryIO

import pyarrow as pa
import pyarrow.parquet as pq

from costrule.artifacts.export import as_cells
from costrule.artifacts.parquet import arrow_columns
from costrule.artifacts.spreadsheet import csv_bytes
from costrule.artifacts.storage import FORMAT_VERSION
from costrule.artifacts.table import Table


class TypeChangedError(Exception):
    """A column does not fit the type that it had in the first batch."""

    def __init__(self, name: str, wider: pa.DataType) -> None:
        self.name, self.wider = name, wider


def write_batches(batches: Iterable[Mapping[str, Any]], suffix: str, sink: BinaryIO) -> None:
    (_write_parquet if suffix == ".parquet" else _write_csv)(batches, sink)


def _write_csv(batches: Iterable[Mapping[str, Any]], sink: BinaryIO) -> None:
    """A list this long is for no spreadsheet, so it needs no mark of its encoding."""
    for count, columns in enumerate(batches):
        content = csv_bytes(as_cells(columns, ".csv"), header=not count)
        sink.write(content.removeprefix(codecs.BOM_UTF8))


def _write_parquet(batches: Iterable[Mapping[str, Any]], sink: BinaryIO) -> None:
    writer = None
    try:
        for columns in batches:
            table = pa.table(arrow_columns(Table(dict(columns))))
            if writer is None:
                schema = table.schema.with_metadata({"format_version": str(FORMAT_VERSION)})
                texts = [field.name for field in schema if not pa.types.is_primitive(field.type)]
                writer = pq.ParquetWriter(sink, schema, compression="lz4", use_dictionary=texts)
            for wanted, found in zip(writer.schema, table.schema, strict=True):
                types = {found.type, wanted.type}
                wider = pa.float64() if types == {pa.int64(), pa.float64()} else pa.string()
                if len(types) > 1 and wanted.type != wider:
                    raise TypeChangedError(found.name, wider)
            writer.write_table(table.cast(writer.schema))
    finally:
        if writer is not None:
            writer.close()
