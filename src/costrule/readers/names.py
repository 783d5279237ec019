"""Find the columns that a user names, whatever their letter case or stray spaces."""

import unicodedata
from collections.abc import Sequence

from costrule.base.errors import InputError, did_you_mean, listing


def folded(text: str) -> str:
    visible = unicodedata.normalize("NFKC", text).replace("\ufeff", "").replace("\u200b", "")
    return " ".join(visible.split()).casefold()


def locate(
    header: Sequence[str], required: Sequence[str], optional: Sequence[str], source: str
) -> dict[str, int]:
    """The position of each wanted column. An exact match wins over a loose one."""
    loose: dict[str, list[int]] = {}
    for position, name in enumerate(header):
        loose.setdefault(folded(name), []).append(position)
    if absent := [name for name in required if folded(name) not in loose]:
        raise InputError(
            f"{source} has no column {listing(absent)}.{did_you_mean(absent[0], header)}\n"
            f"Correct the name, or add the column. The columns are {listing(header, most=30)}."
        )
    positions = {}
    for name in (*required, *optional):
        matches = loose.get(folded(name), [])
        matches = [position for position in matches if header[position] == name] or matches
        if len(matches) > 1:
            raise InputError(
                f"{source} has {len(matches)} columns called {name!r}, at positions "
                f"{listing(position + 1 for position in matches)}.\nRename all but one of them."
            )
        if matches:
            positions[name] = matches[0]
    return positions
