"""Read a user's Parquet file, or a folder of parts."""

from pathlib import Path
from urllib.parse import unquote

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from costrule.readers import limits, names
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
    # Each part may spell a name in its own way, or lack a column that was added later.
    spellings = [_spellings(meta, wanted, part) for meta, part in zip(metas, parts, strict=True)]
    for part, spelled in zip(parts, spellings, strict=True):
        limits.enforce(path.name, "bytes when unpacked", size)
        size += _text_bytes(part, list(spelled), limits.LIMITS["bytes when unpacked"] - size)
    limits.enforce(path.name, "bytes when unpacked", size)
    tables = []
    for part, meta, named, spelled in zip(parts, metas, keys, spellings, strict=True):
        # In nanoseconds, Spark's dates beyond the year 2262 would wrap around.
        with pq.ParquetFile(part, pre_buffer=False, coerce_int96_timestamp_unit="us") as file:
            table = file.read(list(spelled), use_threads=False)
        table = table.rename_columns([spelled[name] for name in table.column_names])
        for key in header[len(own) :]:
            value = None if named.get(key) == "__HIVE_DEFAULT_PARTITION__" else named.get(key)
            table = table.append_column(
                key, pa.repeat(pa.scalar(value, pa.string()), meta.num_rows)
            )
        tables.append(table)
    table = pa.concat_tables(tables, promote_options="permissive")
    columns = {key: plain_column(table[header[place]], place) for key, place in positions.items()}
    return Source(path.name, columns, np.arange(table.num_rows), request.reading)


def _spellings(meta: pq.FileMetaData, wanted: list[str], part: Path) -> dict[str, str]:
    """The wanted names, by what this part calls them."""
    own = meta.schema.to_arrow_schema().names
    return {own[place]: name for name, place in names.locate(own, (), wanted, part.name).items()}


def _text_bytes(path: Path, wanted: list[str], most: int) -> int:
    """Once every copy of a repeated text is written out. Counting stops beyond `most`."""
    with pq.ParquetFile(path) as file:
        schema, meta = file.schema, file.metadata
        places = [
            i
            for i in range(len(schema))
            if schema.column(i).physical_type == "BYTE_ARRAY" and schema.column(i).path in wanted
        ]
        texts = [schema.column(place).path for place in places]
        chunks = (meta.row_group(g).column(p) for g in range(meta.num_row_groups) for p in places)
        delta = any("DELTA" in encoding for chunk in chunks for encoding in chunk.encodings)
    total = 0
    with pq.ParquetFile(path, read_dictionary=None if delta else texts) as file:
        for batch in (
            file.iter_batches(256 if delta else 2**20, columns=texts, use_threads=False)
            if texts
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
