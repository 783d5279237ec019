"""Read a user's Parquet file, or a folder of parts."""

from pathlib import Path
from urllib.parse import unquote

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from costrule.readers import limits
from costrule.readers.companions import parquet_parts
from costrule.readers.source import Request, Source, plain_column


def read_parquet(path: Path, request: Request) -> Source:
    parts = parquet_parts(path) if path.is_dir() else [path]
    metas = [pq.read_metadata(part) for part in parts]
    # A part's folders may be named column=value.
    keys = [
        dict(unquote(each).split("=", 1) for each in p.relative_to(path).parts[:-1] if "=" in each)
        for p in parts
    ]
    own = metas[0].schema.to_arrow_schema().names
    header = [*own, *(key for key in keys[0] if key not in own)]
    positions = request.locate(header, path.name)
    limits.enforce_shape(
        path.name, sum(meta.num_rows for meta in metas), len(header), len(positions)
    )
    size = sum(
        meta.row_group(index).total_byte_size
        for meta in metas
        for index in range(meta.num_row_groups)
    )
    wanted = sorted({header[place] for place in positions.values()}.intersection(own))
    for part in parts:
        limits.enforce(path.name, "bytes when unpacked", size)
        size += _text_bytes(part, wanted, limits.LIMITS["bytes when unpacked"] - size)
    limits.enforce(path.name, "bytes when unpacked", size)
    tables = []
    for part, meta, named in zip(parts, metas, keys, strict=True):
        with pq.ParquetFile(part, pre_buffer=False) as file:
            table = file.read(wanted, use_threads=False)
        for key in header[len(own) :]:
            value = None if named.get(key) == "__HIVE_DEFAULT_PARTITION__" else named.get(key)
            table = table.append_column(
                key, pa.repeat(pa.scalar(value, pa.string()), meta.num_rows)
            )
        tables.append(table)
    table = pa.concat_tables(tables, promote_options="permissive")
    columns = {key: plain_column(table[header[place]], place) for key, place in positions.items()}
    return Source(path.name, columns, np.arange(table.num_rows), request.reading)


def _text_bytes(path: Path, wanted: list[str], most: int) -> int:
    """Once every copy of a repeated text is written out. Counting stops beyond `most`."""
    with pq.ParquetFile(path) as file:
        schema, meta = file.schema, file.metadata
        places = [
            i
            for i in range(len(schema))
            if schema.column(i).physical_type == "BYTE_ARRAY" and schema.column(i).path in wanted
        ]
        names = [schema.column(place).path for place in places]
        chunks = (meta.row_group(g).column(p) for g in range(meta.num_row_groups) for p in places)
        delta = any("DELTA" in encoding for chunk in chunks for encoding in chunk.encodings)
    total = 0
    with pq.ParquetFile(path, read_dictionary=None if delta else names) as file:
        for batch in (
            file.iter_batches(256 if delta else 2**20, columns=names, use_threads=False)
            if names
            else ()
        ):
            for column in batch.columns:
                coded = pa.types.is_dictionary(column.type)
                total += (
                    pc.sum(pc.binary_length(column.dictionary).take(column.indices)).as_py() or 0
                    if coded
                    else column.nbytes
                )
            if total > most:
                break
    return total
