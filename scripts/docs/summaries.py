"""Read the committed summaries, and format their figures."""

import pandas as pd

from scripts.docs.timings import MEASURED


def read_summary(*names):
    tables = [pd.read_csv(MEASURED / f"{name}.csv") for name in names]
    return pd.concat(tables, ignore_index=True).copy()  # The copy joins hundreds of blocks.


def percent(share):
    return f"{100 * share:.1f}"


def decimals(digits):
    return lambda value: f"{value:.{digits}f}".replace("-", "−")


def with_error(row, column, scale=100, digits=0):
    return f"{scale * row[column]:.{digits}f} ± {scale * row[f'{column}_mcse']:.{digits}f}"


def pooled(cells, column):
    """Over all their runs."""
    cells = cells.dropna(subset=column)
    runs = cells.get(f"{column}_runs", cells["repetitions"])
    return (cells[column] * runs).sum() / runs.sum(), int(runs.sum())
