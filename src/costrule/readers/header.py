"""Find the row of column names, below any title."""

import re
from collections import Counter
from collections.abc import Sequence

from costrule.readers.source import Request

ROWS_SEARCHED = 100
_A_NUMBER = re.compile(r"[-+]?[\d.,]+")


def filled(cells: Sequence[str]) -> int:
    return sum(bool(cell.strip()) for cell in cells)


def find_header(rows: Sequence[Sequence[str]], request: Request) -> tuple[int, int]:
    """The header's index, and how many of the required columns it names.

    It is the first row that names the most. If none names any, it is the first that is about as
    full as the rows below it. Comments above the header are passed over either way.
    """
    start = _comments_above(rows)
    matches = [request.matches(cells) for cells in rows]
    if any(matches):
        best = [index for index, count in enumerate(matches) if count == max(matches)]
        return next((index for index in best if index >= start), best[0]), max(matches)
    counts = [filled(cells) for cells in rows]
    usual = Counter(count for count in counts[start:] if count).most_common(1)
    least = 0.75 * usual[0][0] if usual else 0
    return next((index for index in range(start, len(rows)) if counts[index] >= least), 0), 0


def _comments_above(rows: Sequence[Sequence[str]]) -> int:
    """Count the first rows that begin with #, if a row of names follows them and not data."""
    for index, cells in enumerate(rows):
        if not (cells and cells[0].startswith("#")):
            return 0 if any(_A_NUMBER.fullmatch(cell.strip()) for cell in cells) else index
    return 0
