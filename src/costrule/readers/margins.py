"""Rows of a text file or a sheet that are no people: further headers above, and totals below."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from costrule.base.arrays import Floats
from costrule.base.errors import InputError
from costrule.readers.numbers import parse_numbers
from costrule.readers.source import Source, is_text

# A survey tool's export has each question's text and then its id, in rows under the names.
_QUESTION_ID = '{"ImportId"'
_SUMMARY = re.compile(
    r"\W*((grand |sub)?totals?|sum|summe|gesamt|totaal|totale|average|mean)\W*", re.I
)
_LEAST_TERMS = 5


def without_margins(
    source: Source,
    above: bool = True,
    below: bool = True,
    batches: Callable[[], Iterator[Source]] | None = None,
) -> Source:
    """A batch of a long list may have the file's top, its end, or neither.

    `batches` reads the whole of such a list anew.
    """
    person = np.ones(len(source), dtype=bool)
    for column in source.columns.values() if above else ():
        for row, cell in enumerate(column.values[:2].to_pylist()):
            if str(cell).startswith(_QUESTION_ID):
                person[: row + 1] = False
    source = source.keep(person)
    while (
        below
        and len(source) > 1
        and (_is_labelled_a_total(source) or _holds_the_sums(source, batches))
    ):
        where = source.describe_row(int(source.rows[-1]))
        source.note(f"The table's {where} is a total and no person, so it was left out.")
        source = source.keep(np.arange(len(source)) < len(source) - 1)
    return source


def _is_labelled_a_total(source: Source) -> bool:
    """The word must stand in no other row, or it is a value like any other."""
    for column in source.columns.values():
        if is_text(column.values) and _SUMMARY.fullmatch(column.values[-1].as_py() or ""):
            return bool(column.values.index(column.values[-1]).as_py() == len(source) - 1)
    return False


def _holds_the_sums(source: Source, batches: Callable[[], Iterator[Source]] | None) -> bool:
    """Whether each number in the last row is its column's sum. Its label may not have been read."""
    names = [
        n
        for n, column in source.columns.items()
        if re.search(r"\d", str(column.values[-1].as_py()))
    ]
    try:
        columns = _numbers(source, names)
        last, above = columns[:, -1], np.nan_to_num(columns[:, :-1])
        is_new = (last != 0) & (np.count_nonzero(above, axis=1) >= _LEAST_TERMS)
        is_new &= ~np.any(above == last[:, None], axis=1)
        sums = above.sum(axis=1)
        # Reading a long list again is worth it only for a row that towers over the others.
        if batches and np.any(np.abs(last) > _LEAST_TERMS * np.abs(above).max(axis=1)):
            for batch in batches():
                sums += np.nansum(_numbers(batch.keep(batch.rows < source.rows[0]), names), axis=1)
    except InputError:
        return False
    return bool(is_new.any() and np.allclose(sums, last, rtol=1e-6, atol=0))


def _numbers(source: Source, names: Sequence[str]) -> Floats:
    quiet = replace(source, notes=[])
    return np.array([parse_numbers(quiet, name).values for name in names]).reshape(
        len(names), len(source)
    )
