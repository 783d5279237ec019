"""`costrule score`: apply a saved rule to a file of new people."""

import sys
import tempfile
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from costrule.artifacts.storage import MANIFEST, write_aside, write_whole
from costrule.base.errors import InputError, listing
from costrule.base.phrases import printable
from costrule.config import checking
from costrule.policy.identity import RULE_ID, RULES
from costrule.policy.saved import read_rule
from costrule.running import process
from costrule.running.folder import FINAL_FILES

if TYPE_CHECKING:
    from costrule.policy.long_list import LongList
    from costrule.policy.scoring import Scored, Scorer
    from costrule.readers.batches import Batches
    from costrule.readers.source import Source

_Said = tuple[list[str], list[str]]
"""The warnings, and the account."""


@dataclass(frozen=True)
class Choices:
    identifier: str | None
    option: str | None
    simple: bool
    seed: int | None
    total: float | None
    keep: bool
    rank: bool
    holdout: float | None
    reasons: int | None


def score_file(
    output: Path, new: Path, out: Path, choices: Choices, reading: Mapping[str, Any]
) -> None:
    if out.suffix.lower() not in (".csv", ".parquet", ".xlsx"):
        raise InputError(f"--out is {out}.\nGive a file name that ends in .csv, .parquet or .xlsx.")
    refuse_to_overwrite(output, out, new)
    process.skip_imports_for_reading(new)
    from costrule.policy.arguments import option_asked
    from costrule.policy.scoring import Scorer
    from costrule.readers.batches import batches_of
    from costrule.report.account import not_the_advice

    rule = read_rule(output)
    scorer = Scorer.of(
        {**rule, "id": choices.identifier or rule["id"]},
        option_asked(choices.option, choices.simple),
    )
    scorer.check(choices.seed, choices.total, choices.holdout, choices.reasons)
    request = replace(scorer.request(checking.check_reading(reading)), others=choices.keep)
    batches = batches_of(new, request)
    at_once = choices.rank or out.suffix.lower() == ".xlsx" or not batches.is_long
    if not at_once and scorer.can_be_in_batches(choices.total, choices.holdout):
        warnings, lines = _in_batches(scorer, batches, choices, out)
    else:
        warnings, lines = _at_once(scorer, batches.whole(), choices, out)
    for warning in [*not_the_advice(scorer, "--option advised"), *warnings]:
        print(printable(f"Warning: {warning}"), file=sys.stderr)
    print(printable("\n".join([f"Wrote {out}.", *lines])))


def _at_once(scorer: "Scorer", source: "Source", choices: Choices, out: Path) -> _Said:
    from costrule.artifacts.export import exported
    from costrule.report.account import account

    if not len(source):
        raise InputError(f"{source.name} has column names, but no rows.\nCheck that it is whole.")
    scored = scorer.score(source, choices.seed, choices.total, choices.holdout, choices.reasons)
    write_whole(out, exported(_columns(scorer, source, scored, choices), out.suffix.lower()))
    shift = scored.listed.likeness.largest_shift
    return list(scored.warnings), account(scorer, scored.tally, choices.total, shift)


def _in_batches(scorer: "Scorer", batches: "Batches", choices: Choices, out: Path) -> _Said:
    from tqdm import tqdm

    from costrule.policy.long_list import LongList
    from costrule.report.account import account

    out.parent.mkdir(parents=True, exist_ok=True)
    with (
        tqdm(unit=" rows", unit_scale=True, leave=False, disable=None) as bar,
        tempfile.TemporaryFile(dir=out.parent) as scratch,
    ):
        asked = choices.seed, choices.total, choices.holdout, choices.reasons
        whole = LongList(scorer, batches, *asked, scratch, bar.update)
        _write(whole, choices, out, partial(bar.reset, whole.passes * batches.rows))
    tally, warnings, shift = whole.summary()
    return warnings, account(scorer, tally, choices.total, shift)


def _write(whole: "LongList", choices: Choices, out: Path, begin: Callable[[], object]) -> None:
    """A column of a text file may show only late that it needs a wider type.

    The list is then written anew.
    """
    import pyarrow as pa

    from costrule.artifacts.stream import TypeChangedError, write_batches

    wider: dict[str, pa.DataType] = {}

    def written() -> Iterator[dict[str, Any]]:
        for source, scored in whole.scored():
            columns = _columns(whole.scorer, source, scored, choices)
            for name, kind in wider.items():
                if (values := pa.array(columns[name])).type != pa.string():
                    columns[name] = values.cast(kind)
            yield columns

    while True:
        begin()
        try:
            write_aside(out, partial(write_batches, written(), out.suffix.lower())).replace(out)
            return
        except TypeChangedError as changed:
            wider[changed.name] = changed.wider


def _columns(
    scorer: "Scorer", source: "Source", scored: "Scored", choices: Choices
) -> dict[str, Any]:
    import pyarrow as pa

    if choices.identifier and choices.identifier not in source.columns:
        raise InputError(f"{source.name} has no column {choices.identifier!r}.\nCorrect --id.")
    added = {**scored.columns, **({"rank": scored.ranks} if choices.rank else {})}
    for name in (name for name in added if name.startswith(("score", "expected_gain"))):
        added[name] = pa.array(added[name], from_pandas=True)  # Empty cells, and not the word nan.
    columns: dict[str, Any] = scorer.identifiers(source)
    if choices.keep:
        from costrule.readers.kept import kept_columns

        columns = {**kept_columns(source), **({} if "row" in columns else columns)}
    # It comes last. A column of the user's own with that name stays as it is.
    added["costrule_" * (RULE_ID in columns) + RULE_ID] = added.pop(RULE_ID)
    if clashing := [name for name in added if name in columns]:
        raise InputError(
            f"{source.name} has the column {listing(clashing)}, which scoring adds.\nRename it."
        )
    return {**columns, **added}


def refuse_to_overwrite(output: Path, out: Path, *inputs: Path) -> None:
    target = out.resolve()
    folders = [output, *(each for each in target.parents if (each / MANIFEST).is_file())]
    results = (folder / name for folder in folders for name in (*FINAL_FILES, "stages", RULES))
    if target == output.resolve() or any(
        target.is_relative_to(each.resolve()) for each in (*inputs, *results)
    ):
        raise InputError(
            f"--out is {out}, which would overwrite an input or a run's result.\n"
            "Choose another name."
        )
