"""Read a user's Parquet file, or a folder of parts."""

import itertools
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import unquote

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from costrule.base.errors import InputError
from costrule.readers import limits, names
from costrule.readers.companions import parquet_parts
from costrule.readers.source import Request, Source, plain_column


def read_parquet(path: Path, request: Request) -> Source:
    return ParquetTable.of(path, request).whole()


@dataclass(frozen=True)
class _Part:
    path: Path
    meta: pq.FileMetaData
    keys: dict[str, str | None]
    """Its folders may be named column=value."""
    spelled: dict[str, str]
    """Each part may spell a name in its own way, or lack a column that was added later."""
    plain: Collection[str]
    """The folded names of the columns that some part holds without a dictionary."""

    def open(self, **options: int) -> pq.ParquetFile:
        # In nanoseconds, Spark's dates beyond the year 2262 would wrap around.
        return pq.ParquetFile(
            self.path, pre_buffer=False, coerce_int96_timestamp_unit="us", **options
        )

    def completed(self, table: pa.Table, rows: int) -> pa.Table:
        table = table.rename_columns([self.spelled[name] for name in table.column_names])
        for place, field in enumerate(table.schema):
            if pa.types.is_dictionary(field.type) and names.folded(field.name) in self.plain:
                table = table.set_column(
                    place, field.name, table[place].cast(field.type.value_type)
                )
        for key, value in self.keys.items():
            table = table.append_column(key, pa.repeat(pa.scalar(value, pa.string()), rows))
        return table


@dataclass(frozen=True)
class ParquetTable:
    """One whose columns are known, and none of whose rows has been read."""

    path: Path
    request: Request
    parts: list[_Part]
    header: list[str]
    positions: dict[str, int]

    @classmethod
    def of(cls, path: Path, request: Request) -> "ParquetTable":
        files = parquet_parts(path) if path.is_dir() else [path]
        metas = [pq.read_metadata(file) for file in files]
        keys = [
            dict(
                unquote(each).split("=", 1)
                for each in p.relative_to(path).parts[:-1]
                if "=" in each
            )
            for p in files
        ]
        schemas = [meta.schema.to_arrow_schema() for meta in metas]
        own = _with_further(schemas[0].names, (name for each in schemas for name in each.names))
        header = _with_further(own, (key for each in keys for key in each))
        plain = {
            names.folded(field.name)
            for field in itertools.chain(*schemas)
            if not pa.types.is_dictionary(field.type)
        }
        positions, parts = request.locate(header, path.name), []
        wanted = sorted({header[place] for place in positions.values()}.intersection(own))
        for file, meta, named in zip(files, metas, keys, strict=True):
            known = {
                key: value for key, value in named.items() if value != "__HIVE_DEFAULT_PARTITION__"
            }
            values = {key: known.get(key) for key in header[len(own) :]}
            parts.append(_Part(file, meta, values, _spellings(meta, wanted, file), plain))
        return cls(path, request, parts, header, positions)

    @property
    def rows(self) -> int:
        return sum(part.meta.num_rows for part in self.parts)

    def whole(self) -> Source:
        name, most = self.path.name, limits.LIMITS["bytes when unpacked"]
        limits.enforce_shape(name, self.rows, len(self.header), len(self.positions))
        groups = (p.meta.row_group(i) for p in self.parts for i in range(p.meta.num_row_groups))
        size, tables = sum(group.total_byte_size for group in groups), []
        for part in self.parts:
            limits.enforce(name, "bytes when unpacked", size)
            size += _text_bytes(part.path, list(part.spelled), most - size)
        limits.enforce(name, "bytes when unpacked", size)
        for part in self.parts:
            with part.open() as file:
                table = file.read(list(part.spelled), use_threads=False)
            tables.append(part.completed(table, part.meta.num_rows))
        return self._source(self._joined(tables), 0, [])

    def batches(self, size: int) -> Iterator[Source]:
        """Of at most so many rows, in types that hold every part's. They share their notes."""
        empty, start, notes = [], 0, list[str]()
        for part in self.parts:
            with part.open() as file:
                empty.append(
                    part.completed(file.schema_arrow.empty_table().select(list(part.spelled)), 0)
                )
        common = self._joined(empty)
        for part in self.parts:
            with part.open(buffer_size=2**20) as file:
                for batch in file.iter_batches(size, columns=list(part.spelled), use_threads=False):
                    table = part.completed(pa.Table.from_batches([batch]), len(batch))
                    yield self._source(
                        self._joined([common, table]),
                        start,
                        notes,
                    )
                    start += len(batch)

    def _joined(self, tables: list[pa.Table]) -> pa.Table:
        try:
            return pa.concat_tables(tables, promote_options="permissive")
        except pa.ArrowTypeError as error:
            raise InputError(
                f"The parts of {self.path.name} hold a column in different types ({error}).\nWrite "
                "them alike."
            ) from None

    def _source(self, table: pa.Table, start: int, notes: list[str]) -> Source:
        columns = {
            key: plain_column(table[self.header[at]], at) for key, at in self.positions.items()
        }
        rows = start + np.arange(table.num_rows)
        return Source(self.path.name, columns, rows, self.request.reading, notes=notes)


def _with_further(first: list[str], others: Iterable[str]) -> list[str]:
    """The first names, and then each other name that is new, whatever its spelling."""
    known = {names.folded(name): name for name in first}
    count = len(known)
    for name in others:
        known.setdefault(names.folded(name), name)
    return [*first, *list(known.values())[count:]]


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
