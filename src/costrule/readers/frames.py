"""Read a table in memory: from pandas, or from polars or another library that speaks Arrow."""

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa

from costrule.base.errors import InputError
from costrule.readers import limits
from costrule.readers.cells import column_of_cells
from costrule.readers.source import Column, Request, Source, plain_column

if TYPE_CHECKING:
    import pandas as pd


def read_frame(frame: Any, request: Request) -> Source:
    import pandas as pd

    if not isinstance(frame, pd.DataFrame):
        return _read_arrow(frame, request)
    name, index = "The table", frame.index
    positions = request.locate([str(label) for label in frame.columns], name)
    limits.enforce_shape(name, len(frame), frame.shape[1], len(positions))
    columns = {
        key: column_of_series(frame.iloc[:, place], place) for key, place in positions.items()
    }

    def describe_row(row: int) -> str:
        return f"row {row + 1} (index {index[row]})"

    return Source(name, columns, np.arange(len(frame)), request.reading, describe_row)


def _read_arrow(frame: Any, request: Request) -> Source:
    if not (hasattr(frame, "__arrow_c_stream__") and hasattr(frame, "columns")):
        kind = f"{type(frame).__module__.partition('.')[0]}.{type(frame).__name__}"
        remedy = "Call its collect() first." if hasattr(frame, "collect") else "Convert it to one."
        raise InputError(
            f"Expected a pandas DataFrame, a polars one or an Arrow table, and got a {kind}.\n"
            f"{remedy}"
        )
    # polars has types that Arrow lacks, so only the columns that are used are converted.
    is_polars = hasattr(frame, "to_series")
    table = frame if is_polars else pa.table(frame)
    header = table.columns if is_polars else table.column_names
    positions = request.locate(header, "The table")
    limits.enforce_shape("The table", len(table), len(header), len(positions))
    column = partial(_from_polars, table) if is_polars else table.column
    columns = {key: plain_column(column(place), place) for key, place in positions.items()}
    return Source("The table", columns, np.arange(len(table)), request.reading)


def _from_polars(frame: Any, place: int) -> pa.Array:
    series = frame.to_series(place)
    return (series.cast(str) if str(series.dtype).endswith("Int128") else series).to_arrow()


def column_of_series(series: "pd.Series[Any]", position: int) -> Column:
    if str(series.dtype).startswith("period"):
        series = series.dt.start_time
    try:
        values = pa.array(series, from_pandas=True)
        if not isinstance(getattr(values.type, "value_type", values.type), pa.ExtensionType):
            return plain_column(values, position)
    except (pa.ArrowException, TypeError, OverflowError):
        pass  # Mixed types, which are read cell by cell.
    cells = series.astype(object).where(series.notna(), None).tolist()
    return replace(column_of_cells(cells, position), categorical=series.dtype == "category")
