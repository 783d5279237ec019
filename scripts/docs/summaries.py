"""Read the committed summaries, and format their figures."""

import pandas as pd

from scripts.docs.timings import MEASURED


def read_summary(name):
    return pd.read_csv(MEASURED / f"{name}.csv")


def decimals(digits):
    return lambda value: f"{value:.{digits}f}".replace("-", "−")


def with_error(row, column, scale=100, digits=0):
    return f"{scale * row[column]:.{digits}f} ± {scale * row[f'{column}_mcse']:.{digits}f}"
