"""Read a user's Parquet file."""

from pathlib import Path

import numpy as np
import pyarrow.parquet as pq

from costrule.readers import limits
from costrule.readers.source import Request, Source, plain_column


def read_parquet(path: Path, request: Request) -> Source:
    with pq.ParquetFile(path) as file:
        header, meta = file.schema_arrow.names, file.metadata
        positions = request.locate(header, path.name)
        limits.enforce_shape(path.name, meta.num_rows, len(header), len(positions))
        groups = (meta.row_group(index) for index in range(meta.num_row_groups))
        limits.enforce(path.name, "bytes when unpacked", sum(g.total_byte_size for g in groups))
        table = file.read(
            sorted({header[place] for place in positions.values()}), use_threads=False
        )
    columns = {key: plain_column(table[header[place]], place) for key, place in positions.items()}
    return Source(path.name, columns, np.arange(table.num_rows), request.reading)
