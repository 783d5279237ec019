"""A column that the results are broken down by, as named groups."""

import itertools
from collections.abc import Callable

import numpy as np

from costrule.base import phrases
from costrule.base.arrays import Floats, Integers
from costrule.readers.covariates import Coding, learn_coding
from costrule.readers.source import Source

_MOST_VALUES = 20


def groups_of(source: Source, name: str, categorical: bool) -> tuple[Integers, list[str]]:
    """Each person's group, and the groups' names. A number with many values is cut in quarters."""
    coding, values = learn_coding(source, name, categorical)
    known = ~np.isnan(values)
    codes: Integers
    distinct, codes = np.unique(values[known], return_inverse=True)
    shown = phrases.date if coding.kind == "date" else "{:.15g}".format
    if coding.kind == "category" or len(distinct) <= _MOST_VALUES:
        spelled = coding.levels or [shown(value) for value in distinct]
        names = [coding.labels.get(value, value) for value in spelled]
        if coding.kind == "category":
            order = np.argsort([each.casefold() for each in names], kind="stable")
            names, codes = [names[index] for index in order], np.argsort(order)[codes]
    else:
        codes, names = _quarters(values[known], coding, shown)
    group = np.full(len(values), len(names), dtype=np.int32)
    group[known] = codes
    return group, names + ["(missing)"] * (not known.all())


def _quarters(
    values: Floats, coding: Coding, shown: Callable[[float], str]
) -> tuple[Integers, list[str]]:
    edges = np.quantile(values, [0.25, 0.5, 0.75], method="lower")
    digits = max(1 - int(np.floor(np.log10((edges[2] - edges[0]) or np.ptp(values)))), -15)
    edges = np.unique(np.round(edges, 0 if coding.kind == "date" else digits))
    ends = [shown(edge + 0.0) for edge in edges]
    middle = [f"above {low} to {high}" for low, high in itertools.pairwise(ends)]
    names = [f"up to {ends[0]}", *middle, f"above {ends[-1]}"]
    used, codes = np.unique(np.searchsorted(edges, values), return_inverse=True)
    return codes, [names[index] for index in used]
