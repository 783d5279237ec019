"""`costrule score`: apply a saved rule to a file of new people."""

import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from costrule.artifacts.storage import write_whole
from costrule.base.errors import InputError
from costrule.base.phrases import counted, percent
from costrule.config import checking
from costrule.running import process
from costrule.running.folder import MANIFEST
from costrule.running.graph import FINAL_FILES
from costrule.running.saved import read_rule


def score_file(
    output: Path,
    new: Path,
    out: Path,
    identifier: str | None,
    simple: bool,
    seed: int | None,
    reading: Mapping[str, Any],
) -> None:
    if out.suffix.lower() not in (".csv", ".parquet"):
        raise InputError(f"--out is {out}.\nGive a file name that ends in .csv or .parquet.")
    own = out.resolve().is_relative_to((output / "stages").resolve())
    kept = (new, *(output / name for name in (*FINAL_FILES, MANIFEST)))
    if own or out.resolve() in [path.resolve() for path in kept]:
        raise InputError(f"--out is {out}, which would overwrite an input.\nChoose another name.")
    rule = read_rule(output)

    process.skip_imports_for_reading(new)
    from costrule.artifacts.parquet import parquet_bytes
    from costrule.artifacts.spreadsheet import csv_bytes
    from costrule.artifacts.table import Table
    from costrule.readers.files import read_file
    from costrule.rule.scoring import Scorer

    scorer = Scorer({**rule, "id": identifier or rule["id"]}, simple)
    source = read_file(new, scorer.request(checking.check_reading(reading)))
    if identifier and identifier not in source.columns:
        raise InputError(f"{new.name} has no column {identifier!r}.\nCorrect --id.")
    if not len(source):
        raise InputError(f"{new.name} has column names, but no rows.\nCheck that it is whole.")
    columns, warnings = scorer.score(source, seed)
    table = Table({**scorer.identifiers(source), **columns})
    write_whole(out, csv_bytes(table) if out.suffix.lower() == ".csv" else parquet_bytes(table))
    for warning in warnings:
        print(f"Warning: {warning}", file=sys.stderr)
    share = percent(float(columns["treat_probability"].mean()))
    people = counted(len(table), "person", "people")
    print(f"Scored {people}, of whom the rule treats {share}. Wrote {out}.")
