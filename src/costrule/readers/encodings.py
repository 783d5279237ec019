"""Tell how a text file is encoded."""

import codecs
from collections.abc import Iterator

from costrule.base.errors import InputError

GUESSED = "is not UTF-8, and was read as"
"""The words of the note on a code page. A wrong one misspells text, and changes no number."""

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_CODE_PAGES = (
    *("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1257", "cp1255", "cp1256"),
    *("cp932", "gbk", "cp949", "cp950", "mac_roman", "cp850", "latin-1"),
)


def evident_encoding(head: bytes) -> str | None:
    """The encoding that a byte-order mark shows, or that UTF-16 shows by its zero bytes."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    even, odd = head[0:4096:2], head[1:4096:2]
    if odd.count(0) > len(odd) / 4 > even.count(0):
        return "utf-16-le"
    if even.count(0) > len(even) / 4 > odd.count(0):
        return "utf-16-be"
    return None


def known_encoding(name: str) -> str:
    try:
        "".encode(name)
        return codecs.lookup(name).name
    except LookupError:
        raise InputError(
            f"encoding is {name!r}, which is not a known encoding.\n"
            "Use a name such as utf-8, cp1252 or cp1250."
        ) from None


def code_page_readings(raw: bytes) -> Iterator[tuple[str, str]]:
    """Each code page that can decode these bytes, the commonest first, with the text."""
    for encoding in _CODE_PAGES:
        try:
            yield encoding, raw.decode(encoding)
        except UnicodeDecodeError:
            continue
