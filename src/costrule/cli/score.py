"""`costrule score`: apply a saved rule to a file of new people."""

import sys
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from costrule.artifacts.storage import MANIFEST, write_whole
from costrule.base.errors import InputError, listing
from costrule.base.phrases import printable
from costrule.config import checking
from costrule.rule.saved import read_rule
from costrule.running import process
from costrule.running.folder import FINAL_FILES


@dataclass(frozen=True)
class Choices:
    identifier: str | None
    option: str | None
    simple: bool
    seed: int | None
    total: float | None
    keep: bool
    rank: bool


def score_file(
    output: Path, new: Path, out: Path, choices: Choices, reading: Mapping[str, Any]
) -> None:
    _check_target(output, new, out)
    process.skip_imports_for_reading(new)
    import pyarrow as pa

    from costrule.artifacts.export import exported
    from costrule.readers.files import read_file
    from costrule.report.account import account, not_the_advice
    from costrule.rule.scoring import Scorer, option_asked

    rule = read_rule(output)
    scorer = Scorer(
        {**rule, "id": choices.identifier or rule["id"]},
        option_asked(choices.option, choices.simple),
    )
    request = replace(scorer.request(checking.check_reading(reading)), others=choices.keep)
    source = read_file(new, request)
    if choices.identifier and choices.identifier not in source.columns:
        raise InputError(f"{new.name} has no column {choices.identifier!r}.\nCorrect --id.")
    if not len(source):
        raise InputError(f"{new.name} has column names, but no rows.\nCheck that it is whole.")
    scored = scorer.score(source, choices.seed, choices.total)
    added = {**scored.columns, **({"rank": scored.ranks} if choices.rank else {})}
    if scorer.rule["kind"] in ("shares", "column"):
        added["score"] = pa.nulls(len(source), pa.float64())  # Empty cells, and not the word nan.
    columns: dict[str, Any] = scorer.identifiers(source)
    if choices.keep:
        from costrule.readers.kept import kept_columns

        columns = {**kept_columns(source), **({} if "row" in columns else columns)}
    if clashing := [name for name in added if name in columns]:
        raise InputError(
            f"{new.name} has the column {listing(clashing)}, which scoring adds.\nRename it."
        )
    write_whole(out, exported({**columns, **added}, out.suffix.lower()))
    for warning in [*not_the_advice(scorer, "--option advised"), *scored.warnings]:
        print(printable(f"Warning: {warning}"), file=sys.stderr)
    print(printable("\n".join([f"Wrote {out}.", *account(scorer, scored)])))


def _check_target(output: Path, new: Path, out: Path) -> None:
    if out.suffix.lower() not in (".csv", ".parquet", ".xlsx"):
        raise InputError(f"--out is {out}.\nGive a file name that ends in .csv, .parquet or .xlsx.")
    target = out.resolve()
    folders = [output, *(each for each in target.parents if (each / MANIFEST).is_file())]
    results = (folder / name for folder in folders for name in (*FINAL_FILES, "stages"))
    if any(target.is_relative_to(each.resolve()) for each in (new, *results)):
        raise InputError(
            f"--out is {out}, which would overwrite an input or a run's result.\n"
            "Choose another name."
        )
