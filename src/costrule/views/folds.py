"""The tables of the jobs that each leave out one fold, put together again."""

from collections.abc import Sequence

import numpy as np

from costrule.artifacts.table import Columns, Table


def in_order(folds: Sequence[Table]) -> list[Columns]:
    """For each random split, the columns that all folds have, back in the people's order."""
    splits = []
    for blocks in zip(*(table.splits() for table in folds), strict=True):
        rows = np.concatenate([block["row"] for block in blocks])
        places = np.empty(len(rows), dtype=np.intp)
        places[rows] = np.arange(len(rows))
        names = [n for n in blocks[0] if n not in ("split", "row") and all(n in b for b in blocks)]
        splits.append({n: np.concatenate([b[n] for b in blocks]).take(places) for n in names})
    return splits
