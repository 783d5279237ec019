"""Stage effects: everybody's δY and δC out of fold, and the same from the fit on all rows."""

from collections.abc import Sequence

from costrule.artifacts.table import Table
from costrule.views import notes
from costrule.views.folds import in_order


def effects(
    folds: Table[notes.Folds], fitted: Sequence[Table[notes.Effects]], fits: Sequence[Table]
) -> dict[str, Table]:
    """The last of `fitted` and of `fits` is the whole sample's."""
    *by_fold, whole = fitted
    pairs = zip(folds.splits(), in_order(by_fold), strict=True)
    held_out = [{"fold": split["fold"], **columns} for split, columns in pairs]
    return {
        "held_out": Table.of_splits(held_out).noting(whole.notes),
        "full": Table(in_order([whole])[0]),
        "models": fits[-1],
    }
