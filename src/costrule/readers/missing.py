"""The ways in which people write that a value is missing."""

from collections.abc import Sequence

import pyarrow as pa
import pyarrow.compute as pc

MISSING = (
    *(
        "",
        "na",
        "n/a",
        "n.a.",
        "n.a",
        "#n/a",
        "#na",
        "<na>",
        "nan",
        "-nan",
        "nat",
        "null",
        "(null)",
    ),
    *(".", "..", "?", "missing", "#null!", "\\n", "-", "--", "–", "—"),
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
