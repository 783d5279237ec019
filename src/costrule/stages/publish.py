"""Stage publish: the final files. They are replaced together, so they always come from one run."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from costrule.artifacts.parquet import parquet_bytes
from costrule.artifacts.spreadsheet import csv_bytes
from costrule.artifacts.storage import json_bytes
from costrule.artifacts.table import Table


@dataclass(frozen=True)
class Publication:
    tables: Mapping[str, Table]
    saved: Table
    page: Table

    def files(self, run: str) -> Iterator[tuple[str, bytes | memoryview]]:
        """Each file's name and content. `run` stamps them as belonging together."""
        for name, table in self.tables.items():
            yield f"{name}.parquet", parquet_bytes(Table(table.columns), run=run)
        yield "estimates.csv", csv_bytes(self.tables["estimates"])
        yield "rule.json", json_bytes({**self.saved.notes["rule"], "run": run}, indent=None)
        yield "report.html", self.page["html"][0].encode()


def publish(saved: Table, page: Table, learners_table: Table, **tables: Table) -> Publication:
    return Publication({**tables, "learners": learners_table}, saved, page)
