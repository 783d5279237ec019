"""Stage publish: the final files. They are replaced together, so they always come from one run."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from costrule.artifacts.parquet import parquet_bytes
from costrule.artifacts.spreadsheet import csv_bytes
from costrule.artifacts.storage import json_bytes
from costrule.artifacts.table import Table
from costrule.policy.saved import ADVICE, RULE


@dataclass(frozen=True)
class Publication:
    tables: Mapping[str, Table]
    saved: Table
    page: Table
    threads: int

    def files(self, run: str) -> Iterator[tuple[str, bytes | memoryview]]:
        """Each file's name and content. `run` stamps them as belonging together."""
        for name, table in self.tables.items():
            yield f"{name}.parquet", parquet_bytes(Table(table.columns), nullable=True, run=run)
            yield f"{name}.csv", csv_bytes(table, self.threads)
        saved = {**self.saved["rule"][0], "run": run}
        yield RULE if "tree" in saved else ADVICE, json_bytes(saved, indent=None)
        yield "report.html", self.page["html"][0].encode()


def publish(saved: Table, page: Table, *, threads: int, **tables: Table | None) -> Publication:
    present = {name: own for name, own in tables.items() if own is not None and own.columns}
    return Publication(present, saved, page, threads)
