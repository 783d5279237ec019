"""Stack several tables, each a wave, into one, whatever their types and spellings."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa

from costrule.readers import labels, limits
from costrule.readers.names import arm_key, level_key, same_answers
from costrule.readers.numbers import parse_numbers
from costrule.readers.source import Column, Source, is_text

LISTED_CHANCE = re.compile(r"(?i)^\s*(?:treat_probability|probability\.(.+?))\s*$")
"""The columns in which a scored list has its chances. The group is the arm's name."""
LIKE_A_WAVE = re.compile(
    r"(?i)^\s*(?:(?:study|trial|program(?:me)?|campaign)[\W_]?)?"
    r"(?:wave|year|campaign|round|study|phase|period|season)(?:[\W_]?(?:id|no|number|name))?\s*$"
)
ABOUT_WAVES = re.compile(f"{LISTED_CHANCE.pattern[4:]}|{LIKE_A_WAVE.pattern[4:]}", re.IGNORECASE)


def stacked(
    waves: Mapping[str, Source], wave: str, identifiers: Collection[str], levels: Collection[str]
) -> Source:
    """Return one table with the rows of all `waves`, and with the column `wave` to name them.

    A column that a table lacks is empty there. `identifiers` are kept as they are written, and
    `levels` are never read as numbers.
    """
    sources = list(waves.values())
    names = [n for n in dict.fromkeys(n for each in sources for n in each.columns) if n != wave]
    starts = np.cumsum([0, *map(len, sources)])
    limits.enforce_shape("The waves together", int(starts[-1]), len(names), len(names))
    places: dict[tuple[int | None, ...], int] = {}
    columns = {}
    for name in names:
        # Two keys may spell one column differently, and `Source.same` goes by the position.
        where = tuple(s.columns[name].position if name in s.columns else None for s in sources)
        column = _joined(sources, name, name in identifiers, name in levels)
        columns[name] = replace(column, position=places.setdefault(where, len(places)))
    columns[wave] = Column(_wave_names(list(waves), sources, wave), len(places))

    def describe_row(row: int) -> str:
        at = int(np.searchsorted(starts, row, "right")) - 1
        own = sources[at]
        return f"{own.describe_row(int(own.rows[row - starts[at]]))} of {own.name}"

    delimiters = {each.delimiter for each in sources}
    return Source(
        " and ".join(each.name for each in sources),
        columns,
        np.arange(starts[-1]),
        sources[0].reading,
        describe_row,
        delimiters.pop() if len(delimiters) == 1 else None,
        list(dict.fromkeys(note for each in sources for note in each.notes)),
    )


def _wave_names(names: Sequence[str], sources: Sequence[Source], wave: str) -> pa.Array:
    """Name each row's wave by its table's own column, and else by the table.

    A value that several tables share gets the table's name before it, so that they stay apart.
    """
    found = [labels.distinct(each, wave) if wave in each.columns else None for each in sources]
    values = [value for each in found if each for value in each.names]
    are_shared, parts = len({*values, *names}) < len(values) + len(names), []
    for name, source, own in zip(names, sources, found, strict=True):
        own = own or labels.Levels([], np.full(len(source), -1))
        spelled = [f"{name}: {value}" if are_shared else value for value in own.names]
        spelled = [name] if are_shared and len(spelled) == 1 else spelled
        parts.append(_text(spelled, own.codes, name))
    return pa.concat_arrays(parts)


def _text(names: Sequence[str], codes: np.ndarray, if_missing: str | None = None) -> pa.Array:
    return pa.array([*names, if_missing], pa.large_string()).take(codes % (len(names) + 1))


def _joined(sources: Sequence[Source], name: str, is_identifier: bool, is_level: bool) -> Column:
    having = [each for each in sources if name in each.columns and len(each)]
    having = having or [each for each in sources if name in each.columns]
    own = [each.columns[name] for each in having]
    first = replace(own[0], stored=None, original=None)
    same_labels = all(each.labels == first.labels for each in own)
    is_alike = same_labels and all(each.values.type == first.values.type for each in own)
    if is_alike and (is_identifier or not is_text(first.values)):
        parts = [each.values for each in own]
    elif is_identifier:
        found = (labels.read_identifiers(each, name) for each in having)
        parts = [pa.array(each.astype(str), pa.large_string()) for each in found]
    elif same_labels and not is_level and (numbers := _as_numbers(having, name, is_alike)):
        parts = numbers
    else:
        parts = _spelled_alike(having, name, by_label=not same_labels)
        first = first if same_labels else replace(first, labels={})
    by_source = dict(zip(map(id, having), parts, strict=True))
    whole = [by_source.get(id(each), pa.nulls(len(each), parts[0].type)) for each in sources]
    return replace(first, values=pa.concat_arrays(whole))


def _as_numbers(sources: Sequence[Source], name: str, is_alike: bool) -> list[pa.Array]:
    """Read each table's numbers in its own format. Return none if that is needless, or fails."""
    if is_alike and len({each.delimiter for each in sources}) == 1:
        return []
    if any(pa.types.is_temporal(each.columns[name].values.type) for each in sources):
        return []
    parsed = [parse_numbers(each, name) for each in sources]
    if any(each.unreadable.any() for each in parsed):
        return []
    return [pa.array(each.values, pa.float64(), from_pandas=True) for each in parsed]


def _spelled_alike(sources: Sequence[Source], name: str, by_label: bool) -> list[pa.Array]:
    """Write each value as the first table that has it does, be it Yes for 1 or north for North."""
    spellings: dict[str, str] = {}
    parts = []
    for source in sources:
        found = labels.distinct(source, name)
        names = [(by_label and labels.label_of(source, name, n)) or n for n in found.names]
        keys = [level_key(each) for each in names]
        meant = same_answers(spellings) if same_answers(keys) else {}
        written = [spellings.get(meant.get(k, k), n) for k, n in zip(keys, names, strict=True)]
        spellings = {level_key(each): each for each in reversed(written)} | spellings
        parts.append(_text(written, found.codes))
    return parts


def listed_columns(source: Source) -> dict[str, list[str]]:
    """Return a scored list's columns of chances by their arm's key, or "" for any treatment."""
    columns: dict[str, list[str]] = {}
    for name in source.columns:
        if found := LISTED_CHANCE.match(name):
            columns.setdefault(arm_key(found[1] or ""), []).append(name)
    return columns
