"""What a column holds, in a few words, as costrule would read it."""

import numpy as np

from costrule.base.arrays import Floats
from costrule.base.errors import InputError, listing
from costrule.base.phrases import counted, covariate
from costrule.readers import labels
from costrule.readers.covariates import Coding, learn_coding
from costrule.readers.source import Source


def describe(source: Source, name: str) -> str:
    """Return the column's kind and values, and how many of them are missing."""
    try:
        coding, values = learn_coding(source, name, categorical=False)
    except InputError as error:
        return "text. " + " ".join(str(error).splitlines()[0].split())
    known = values[~np.isnan(values)]
    gaps = f"; {len(values) - len(known):,} missing" if len(known) < len(values) else ""
    if not len(known):
        return "empty"
    if coding.kind == "category":
        names = [coding.labels.get(level, level)[:30] for level in coding.levels]
        return f"category with {counted(len(names), 'value')}: {listing(names, 4)}{gaps}"
    if coding.kind == "date":
        return f"date{gaps}"
    return _numeric(source, coding, known) + gaps


def _numeric(source: Source, coding: Coding, known: Floats) -> str:
    """Describe a column that is read as numbers, though it may show words such as Y and N."""
    low, high = known.min(), known.max()
    if not np.all((known == low) | (known == high)):
        return f"number from {covariate(low)} to {covariate(high)}"
    ends, always = sorted({low, high}), "always " * bool(low == high)
    numbers = " or ".join(f"{end:.15g}" for end in ends)
    named = [coding.labels.get(f"{end:.15g}") for end in ends]
    if all(named):
        return f"{always}{' or '.join(map(repr, named))}, stored as {numbers}"
    spellings = labels.read_levels(source, coding.name).names
    if words := sorted(filter(str.isalpha, spellings)):
        return f"{always}{' or '.join(map(repr, words))}, read as {numbers}"
    shown = (
        f"{end:.15g}" + (f" ({label!r})" if label else "")
        for end, label in zip(ends, named, strict=True)
    )
    return f"{always or 'number, '}{' or '.join(shown)}"
