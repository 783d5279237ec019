"""The ways in which people write that a value is missing."""

import contextlib
from collections.abc import Iterator, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from costrule.readers.source import Source, is_text

MISSING = (
    *("", "na", "n/a", "n.a.", "n.a", "#n/a", "#na", "<na>", "nan", "-nan", "nat", "null"),
    *("(null)", ".", "..", "?", "missing", "#null!", "\\n", "-", "--", "–", "—"),
)
# In a column of text these can be real answers, so they are missing only among numbers and dates.
MISSING_AMONG_NUMBERS = (
    *MISSING,
    *("none", "nil", "unknown", "not available", "not applicable", "n/d", "nd", "k.a.", "blank"),
    *("(blank)", "#div/0!", "#value!", "#num!", "#ref!", "#name?", "#nv", "._"),
    *(f".{letter}" for letter in "abcdefghijklmnopqrstuvwxyz"),
)


def blanked(text: pa.Array, spellings: Sequence[str]) -> pa.Array:
    """The text without surrounding spaces, and null wherever it is one of the spellings."""
    text = pc.utf8_trim_whitespace(text)
    words = pa.array([spelling.strip().lower() for spelling in spellings], text.type)
    return pc.if_else(pc.is_in(pc.utf8_lower(text), words), pa.scalar(None, text.type), text)


def is_code(values: pa.Array, codes: Sequence[str]) -> np.ndarray:
    """Which numbers are among the codes, at the precision in which the column stores them."""
    numbers = []
    for code in codes:
        with contextlib.suppress(ValueError):
            numbers.append(float(code))
    stored = values.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False)
    # A format's 4-byte floats can arrive widened, so that −99.9 reads as −99.9000015.
    with np.errstate(over="ignore"):
        return np.isin(stored, [*numbers, *np.array(numbers, np.float32).tolist()])


def blanked_by_codes(source: Source, name: str) -> Iterator[tuple[str, int, bool]]:
    """Each of the user's codes that the column has, how often, and whether it fits in there."""
    if not (codes := source.reading.missing_codes(name)):
        return
    values = source.columns[name].values
    if not (
        is_text(values) or pa.types.is_integer(values.type) or pa.types.is_floating(values.type)
    ):
        return
    counted = values.value_counts()
    found, counts = counted.field("values"), counted.field("counts").to_numpy()
    text = pc.utf8_lower(pc.utf8_trim_whitespace(found.cast(pa.large_string())))
    plain = pc.match_substring_regex(text, r"^-?\d+(\.\d*)?(e[+-]?\d+)?$")
    numbers = pc.if_else(plain, text, pa.scalar(None, text.type)).cast(pa.float64())
    rest = numbers.to_numpy(zero_copy_only=False)[~is_code(numbers, codes)]
    rest = rest[~np.isnan(rest)]
    for code in codes:
        spelled = (
            pc.equal(text, code.strip().lower()).fill_null(False).to_numpy(zero_copy_only=False)
        )
        numeric = is_code(numbers, [code])
        if count := int(counts[spelled | numeric].sum()):
            value = (
                numbers[int(numeric.argmax())].as_py() if numeric.any() and len(rest) else np.nan
            )
            yield code, count, bool(value == value and rest.min() <= value <= rest.max() + 1)
