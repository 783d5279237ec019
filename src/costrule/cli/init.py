"""`costrule init`: a commented config to fill in."""

import textwrap
from collections.abc import Iterator, Mapping
from dataclasses import MISSING
from pathlib import Path
from typing import Any

from costrule.base.errors import InputError
from costrule.base.phrases import counted
from costrule.cli.column_kinds import describe
from costrule.cli.suggestions import quoted, suggested_lines
from costrule.config import checking
from costrule.config.settings import KEYS, NEEDED
from costrule.readers.files import read_file
from costrule.readers.source import Request, Source

_WIDTH = 96
_MOST_COLUMNS_ONE_BY_ONE = 12
_MOST_LINES_OF_COLUMNS = 30

_TO_FILL_IN = {
    "treatment:": "the column that says which arm each person got",
    "outcome:": "the column that the treatment is meant to improve",
    "cost:": "the column of each person's cost; leave it blank if prices are the whole cost",
    "covariates:": "the columns that were measured before treatment, as [a, b]",
    "budget:": "what may be spent per person, treated or not; or give total_budget below",
}
_USUAL = {
    "# control:": "the treatment's value for no treatment, if it is not 0, false or no",
    "# prices:": "the known cost of treating one person, on top of any cost column",
    "# outcome_value:": "what one unit of the outcome is worth, in the cost's unit",
    "# total_budget:": "in place of budget: the sum for everybody; it needs population",
    "# population:": "how many people the budget is for",
    "# alpha: 0": "if the budget is on top of what people cost anyway; by default it covers both",
    "# minimize: true": "if a lower outcome is better",
    "# randomized: true": "if the arms were drawn at random, with the same chances for everybody",
    "# labels:": "your words for columns, as {los: days in hospital}",
    "# units:": "the columns' units, as {bill: $}; without a cost column, {cost: $}",
}


def write_config(
    data: Path, out: Path, reading: Mapping[str, Any], every_key: bool = False
) -> None:
    """Write a draft for the table `data`: a short one, or one with every key."""
    refusal = InputError(
        f"{out} already exists, and is left as it is.\nName another file with --out."
    )
    if out.exists():
        raise refusal
    source = read_file(data, Request(None, checking.check_reading(reading)))
    given = {"data": str(data), **{key: value for key, value in reading.items() if value}}
    lines = list((_whole_draft if every_key else _short_draft)(source, given))
    try:
        with out.open("x", encoding="utf-8") as file:
            file.write("\n".join([*lines, ""]))
    except FileExistsError:
        raise refusal from None


def _short_draft(source: Source, given: Mapping[str, Any]) -> Iterator[str]:
    """Yield the required keys, those that the table suggests, the usual ones, and the columns."""
    suggested = suggested_lines(source)
    suggested.pop("arms", None)  # It would only spell out its default.
    yield '# Fill in the first keys. To use any other key, delete the "# " in front of it.'
    yield "# This draft has the usual keys. costrule init --all writes every key."
    yield from (f"{key}: {quoted(value)}" for key, value in given.items())
    yield from _with_hints(_TO_FILL_IN)
    if suggested := {key: lines for key, lines in suggested.items() if key not in given}:
        yield from ["", "# --- Guessed from this table: check before you use them ---"]
        yield from (line for lines in suggested.values() for line in lines)
    yield from ["", "# --- Most studies need some of these ---"]
    yield from _with_hints(
        {line: hint for line, hint in _USUAL.items() if line[2:].split(":")[0] not in suggested}
    )
    yield from ["", f"# --- The table has {counted(len(source), 'row')}, and these columns ---"]
    yield from _columns_in_short(source)


def _with_hints(hints: Mapping[str, str]) -> list[str]:
    width = max(map(len, hints))
    return [f"{line:<{width}}  # {hint}" for line, hint in hints.items()]


def _columns_in_short(source: Source) -> list[str]:
    """Return a line for each column. In a wide table, columns that are alike share theirs."""
    if len(source.columns) <= _MOST_COLUMNS_ONE_BY_ONE:
        return _columns(source)
    rows_by_kind: dict[str, list[list[str]]] = {}
    for name in source.columns:
        kind = describe(source, name)
        rows = rows_by_kind.setdefault(kind, [[]])
        if rows[-1] and len(", ".join([*rows[-1], quoted(name), kind])) > _WIDTH:
            rows.append([])
        rows[-1].append(quoted(name))
    every = [(names, kind) for kind, rows in rows_by_kind.items() for names in rows]
    lines = [f"#   {', '.join(names)}: {kind}" for names, kind in every[:_MOST_LINES_OF_COLUMNS]]
    if left_out := sum(len(names) for names, _ in every[_MOST_LINES_OF_COLUMNS:]):
        lines.append(f"#   and {left_out:,} more, which costrule init --all lists")
    return lines


def _columns(source: Source) -> list[str]:
    return [f"#   {quoted(name)}: {describe(source, name)}" for name in source.columns]


def _whole_draft(source: Source, given: Mapping[str, Any]) -> Iterator[str]:
    """Yield the columns, and then every key with its meaning, grouped by purpose."""
    yield "# Fill in the keys that have no value. The others show their defaults."
    yield f"# The table has {counted(len(source), 'row')}, and these columns:"
    yield from _columns(source)
    suggested, purpose = suggested_lines(source), None
    for key, spec in KEYS.items():
        if purpose != (purpose := spec.metadata["purpose"]):
            yield from ["", f"# --- {purpose} ---"]
        yield ""
        yield from (f"# {line}" for line in textwrap.wrap(spec.metadata["description"], _WIDTH))
        if key in given or purpose == NEEDED:
            yield f"{key}: {quoted(given[key])}" if key in given else f"{key}:"
        else:
            default = "" if spec.default in (None, MISSING) else f" {quoted(spec.default)}"
            yield from suggested.get(key, [f"# {key}:{default}"])
