"""Turn a covariate into numbers, in a way that can be saved and applied to new people."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from costrule.base.arrays import Floats
from costrule.readers import limits
from costrule.readers.dates import holds_dates, read_dates
from costrule.readers.labels import distinct, label_of, read_levels
from costrule.readers.missing import MISSING, blanked
from costrule.readers.names import level_key, same_answers
from costrule.readers.numbers import parse_numbers, read_numbers, require_readable
from costrule.readers.source import Source, is_text

_CHOICES = re.compile(r"[1-9]\d?(?:, ?[1-9]\d?)*")
_MOST_ANSWERS = 1_000


@dataclass(frozen=True)
class Coding:
    name: str
    kind: Literal["number", "date", "category"]
    levels: Sequence[str] = ()
    """A category's values, commonest first. A value's code is its index."""
    labels: Mapping[str, str] = field(default_factory=dict)
    """The study file's value labels, by value."""

    @property
    def codes_by_value(self) -> dict[str, int]:
        """A category's codes, by the key of each level. Yes and no may be written in any way."""
        codes = {level_key(level): code for code, level in enumerate(self.levels)}
        return codes | {key: codes[meant] for key, meant in same_answers(codes).items()}

    @property
    def codes_by_label(self) -> dict[str, int]:
        """The same by the key of each level's label."""
        codes = {level_key(level): code for code, level in enumerate(self.levels)}
        pairs = ((level_key(label), level_key(value)) for value, label in self.labels.items())
        return {label: codes[value] for label, value in pairs if value in codes}


def learn_coding(
    source: Source, name: str, categorical: bool, numeric: bool = False
) -> tuple[Coding, Floats]:
    """Decide what kind of covariate this is, and give its values, NaN where missing."""
    column = source.columns[name]
    labels = {
        code if isinstance(code, str) else f"{code:.15g}": label
        for code, label in column.labels.items()
    }
    if numeric:
        return Coding(name, "number", labels=labels), read_numbers(source, name)
    if not categorical and holds_dates(column.values, source.reading.missing_codes(name)):
        return Coding(name, "date"), read_dates(source, name)
    categorical = categorical or _lists_choices(source, name)
    if not categorical and not (column.categorical and len(column.values.unique()) > 2):
        parsed = parse_numbers(source, name)
        if parsed.readable_share > 0.5:
            remedy = "\nIf the column holds categories, list it under categorical."
            values = require_readable(source, name, parsed, remedy)
            if not _all_labelled(values, column.labels):
                return Coding(name, "number", labels=labels), values
    if is_text(column.values):
        limits.enforce(f"The covariate {name!r}", "levels", len(column.values.unique()))
    levels = read_levels(source, name)
    limits.enforce(f"The covariate {name!r}", "levels", len(levels.names))
    # By count and then first appearance, so that the levels' spelling cannot change a result.
    counts = np.bincount(levels.codes + 1, minlength=len(levels.names) + 1)[1:]
    order = np.argsort(-counts, kind="stable")
    codes = np.append(np.argsort(order), np.nan)[levels.codes]
    return Coding(name, "category", [levels.names[index] for index in order], labels), codes


def _lists_choices(source: Source, name: str) -> bool:
    """Whether 1,3 means the boxes that were ticked: those always rise, as decimals do not."""
    values = source.columns[name].values
    if not is_text(values) or source.reading.decimal == ",":
        return False
    if not pc.any(pc.match_substring(values, ",")).as_py():
        return False
    cells = blanked(values.unique()[:_MOST_ANSWERS], MISSING).drop_null().to_pylist()
    if not all(map(_CHOICES.fullmatch, cells)):
        return False
    lists = [list(map(int, cell.split(","))) for cell in cells if "," in cell]
    rising = all(own == sorted(set(own)) for own in lists)
    # Halves rise too, as 1,5 and 2,5 do. And 1,25 is no choice if nobody ticked 25 alone or first.
    firsts = {int(cell.partition(",")[0]) for cell in cells}
    varied = len({own[-1] for own in lists}) > 1 and all(
        own[-1] < 2 * max(firsts) + 1 for own in lists
    )
    if ticked := rising and (varied or any(len(own) > 2 for own in lists)):
        source.note(
            f"Column {name!r} has values such as {','.join(map(str, lists[0]))!r}, which were read "
            'as lists of choices, each a category. If they are numbers, set decimal: ",".'
        )
    return ticked


def _all_labelled(values: Floats, labels: Mapping[float | str, str]) -> bool:
    """Whether these are the codes of a category. Two codes work as they are."""
    if len(labels) < 3:
        return False
    used = np.unique(values[~np.isnan(values)])
    return len(used) > 2 and all(code in labels for code in used.tolist())


def apply_coding(source: Source, coding: Coding) -> Floats:
    """New people's values. A level that the study never saw gets the code after its last one."""
    name = coding.name
    if coding.kind == "date":
        return read_dates(source, name)
    if coding.kind == "number":
        if coding.labels and is_text(source.columns[name].values):
            by_label = {level_key(label): value for value, label in coding.labels.items()}
            source = _with_codes(source, name, by_label)
        return read_numbers(source, name)

    by_value, named, unseen = coding.codes_by_value, coding.codes_by_label, len(coding.levels)
    gaps = map(level_key, (*MISSING, *source.reading.missing_codes(name)))
    known: dict[str, float] = {**dict.fromkeys(gaps, np.nan), **named, **by_value}
    found = distinct(source, name)
    codes = []
    for value in found.names:
        # Two files may number the same labels differently, so a label counts first.
        label = level_key(label_of(source, name, value) or "")
        by_own_value = known.get(level_key(value), unseen)
        codes.append((named or by_value).get(label, unseen if label and named else by_own_value))
    return np.array([*codes, np.nan], dtype=float)[found.codes]


def _with_codes(source: Source, name: str, by_label: Mapping[str, str]) -> Source:
    found = distinct(source, name)
    written = [by_label.get(level_key(value), value) for value in found.names]
    values = pa.array([*written, None], pa.large_string()).take(found.codes % (len(written) + 1))
    column = replace(source.columns[name], values=values)
    return replace(source, columns={**source.columns, name: column})
