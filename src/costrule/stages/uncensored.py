"""Stage uncensored: the measures, with the folds' pseudo-values in place of what was censored."""

from collections.abc import Sequence

from costrule.artifacts.table import Table
from costrule.views.folds import in_order


def uncensored(measures: Table, by_fold: Sequence[Table]) -> dict[str, Table]:
    """`further` has the further measures, and each person's chance of being `followed` so far."""
    (values,) = in_order(by_fold)
    return {
        "measures": Table({name: values.get(name, own) for name, own in measures.columns.items()}),
        "further": Table({name: own for name, own in values.items() if name not in measures}),
    }
