"""Find the columns and values that a user names, whatever their letter case or stray spaces."""

import re
import unicodedata
from collections.abc import Collection, Sequence
from decimal import Decimal

from costrule.base.errors import InputError, did_you_mean, listing

TRUE_WORDS = ("true", "wahr", "vrai", "verdadero", "yes", "y")
FALSE_WORDS = ("false", "falsch", "faux", "falso", "no", "n")
_BOOLEANS = dict.fromkeys(TRUE_WORDS[:-2], "1") | dict.fromkeys(FALSE_WORDS[:-2], "0")
_ANSWERS = (("1", "0"), ("yes", "no"), ("y", "n"), ("t", "f"))
YES_KEYS, NO_KEYS = zip(*_ANSWERS, strict=True)
"""The keys of the ways to write yes, and no. True is 1 already, and PostgreSQL writes it as t."""
_NUMBER = re.compile(r"([+-]?\d+)(?:[.,]0*)?")

# 1,500 may be a thousands separator, so it is no fraction.
_DOSE = re.compile(r"(-?)(?![1-9]\d{0,2},\d{3}$)(\d*)[.,](\d+)")


def folded(text: str) -> str:
    visible = unicodedata.normalize("NFKC", text).replace("\ufeff", "").replace("\u200b", "")
    return " ".join(visible.split()).casefold()


def level_key(text: str) -> str:
    """What stays of a value when letter case, spacing and a number's format are ignored."""
    key = folded(text)
    if whole := _NUMBER.fullmatch(key):
        return str(int(whole[1]))
    return _BOOLEANS.get(key, key)


def spellings_of(key: str) -> list[str]:
    """The key, and the words that `level_key` takes for it."""
    return [key, *(word for word, digit in _BOOLEANS.items() if digit == key)]


def same_answers(keys: Collection[str]) -> dict[str, str]:
    """If these keys are one way to write yes and no: for every other way, the key that it means."""
    for yes, no in _ANSWERS:
        if set(keys) == {yes, no}:
            return dict.fromkeys(YES_KEYS, yes) | dict.fromkeys(NO_KEYS, no)
    return {}


def arm_key(text: str) -> str:
    """The same for an arm, where 0.5, 0.50 and 0,5 are one dose. As a diagnosis they may not be."""
    if dose := _DOSE.fullmatch(key := level_key(text)):
        return f"{dose[1]}{int(dose[2] or 0)}.{dose[3].rstrip('0')}"
    return key


def dose_name(amount: float) -> str:
    """The name of a dose's arm: 5 for 5.0, and never a power of ten."""
    return f"{Decimal(f'{amount + 0.0:.12g}'):f}"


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
