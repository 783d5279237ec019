"""Some of a study's people, in its first random split, as the tables of a smaller study."""

from typing import Any

import numpy as np

from costrule.artifacts.table import Table
from costrule.base.arrays import Integers


def some_people(arms: Table, most: int) -> Integers:
    """About so many, at random, with clusters kept whole."""
    cluster = arms.columns.get("cluster", np.arange(len(arms)))
    drawn = np.random.default_rng(0).random(int(cluster.max()) + 1) < most / len(arms)
    return (
        np.flatnonzero(drawn[cluster]) if np.count_nonzero(drawn) >= 100 else np.arange(len(arms))
    )


def among(table: Table[Any], rows: Integers) -> Table[Any]:
    """The first split's block comes first, so the same rows serve a table of splits."""
    columns = {name: values[rows] for name, values in table.columns.items()}
    for name in columns.keys() & {"cluster", "unit"}:
        columns[name] = np.unique(columns[name], return_inverse=True)[1]
    if "weight" in columns:
        columns["weight"] = columns["weight"] / columns["weight"].mean()
    return Table(columns, table.notes)
