"""What a column holds, in a few words, as costrule would read it."""

import numpy as np

from costrule.base.errors import InputError, listing
from costrule.base.phrases import counted, covariate
from costrule.readers import labels
from costrule.readers.covariates import learn_coding
from costrule.readers.source import Source


def describe(source: Source, name: str) -> str:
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
        return f"text or category with {counted(len(names), 'value')}: {listing(names, 4)}{gaps}"
    if coding.kind == "date":
        return f"date{gaps}"
    low, high = known.min(), known.max()
    if low < high and np.all((known == low) | (known == high)):
        named = (coding.labels.get(f"{end:.15g}") for end in (low, high))
        ends = [
            f"{end:g} ({label!r})" if label else f"{end:g}"
            for end, label in zip((low, high), named, strict=True)
        ]
        if (words := labels.read_levels(source, name).names) and all(map(str.isalpha, words)):
            return f"{' or '.join(map(repr, sorted(words)))}, read as 0 or 1{gaps}"
        return f"number, {ends[0]} or {ends[1]}{gaps}"
    return f"number from {covariate(low)} to {covariate(high)}{gaps}"
