"""Find the row of column names, below any title."""

from collections import Counter
from collections.abc import Sequence

from costrule.readers.source import Request

ROWS_SEARCHED = 100


def filled(cells: Sequence[str]) -> int:
    return sum(bool(cell.strip()) for cell in cells)


def find_header(rows: Sequence[Sequence[str]], request: Request) -> tuple[int, int]:
    """The header's index, and how many of the required columns it names.

    It is the first row that names the most. If none names any, it is the first that is about as
    full as the rows below it.
    """
    matches = [request.matches(cells) for cells in rows]
    if any(matches):
        return matches.index(max(matches)), max(matches)
    counts = [filled(cells) for cells in rows]
    usual = Counter(count for count in counts if count).most_common(1)
    least = 0.75 * usual[0][0] if usual else 0
    return next((index for index, count in enumerate(counts) if count >= least), 0), 0
