"""Rows of a text file or a sheet that are no people: further headers above, and totals below."""

import contextlib
import math
import re
from dataclasses import replace

import numpy as np

from costrule.base.errors import InputError
from costrule.readers.numbers import parse_numbers
from costrule.readers.source import Source, is_text

# A survey tool's export has each question's text and then its id, in rows under the names.
_QUESTION_ID = '{"ImportId"'
_SUMMARY = re.compile(
    r"\W*((grand |sub)?totals?|sum|summe|gesamt|totaal|totale|average|mean)\W*", re.I
)
_LEAST_TERMS = 5


def without_margins(source: Source, above: bool = True, below: bool = True) -> Source:
    """A batch of a long list may have the file's top, its end, or neither."""
    person = np.ones(len(source), dtype=bool)
    for column in source.columns.values() if above else ():
        for row, cell in enumerate(column.values[:2].to_pylist()):
            if str(cell).startswith(_QUESTION_ID):
                person[: row + 1] = False
    source = source.keep(person)
    while below and len(source) > 1 and (_is_labelled_a_total(source) or _holds_the_sums(source)):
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


def _holds_the_sums(source: Source) -> bool:
    """Whether each number in the last row is its column's sum. Its label may not have been read."""
    found, quiet = False, replace(source, notes=[])
    for name, column in source.columns.items():
        if not re.search(r"\d", str(column.values[-1].as_py())):
            continue
        with contextlib.suppress(InputError):
            values = parse_numbers(quiet, name).values
            above, last = values[:-1][~np.isnan(values[:-1])], values[-1]
            if math.isclose(above.sum(), last, rel_tol=1e-6):
                found |= bool(
                    last and np.count_nonzero(above) >= _LEAST_TERMS and last not in above
                )
                continue
        return False
    return found
