"""`level_key` and `arm_key` as SQL: what stays of a value when its spelling is ignored.

Engines disagree on letter case beyond ASCII, and most cannot normalise Unicode. So the query maps
each character itself, but only those that could make a value equal to one that the study knows.
"""

import functools
import itertools
import re
import unicodedata
from collections.abc import Collection, Iterator
from dataclasses import dataclass

from costrule.base.lazy import lazy
from costrule.policy.sql.layers import Layers
from costrule.readers.names import folded, spellings_of

_LAST_LETTER = 0x2FFFF
_SPACES = ("^ +| +$", ""), (" +", " ")
_WHOLE_NUMBERS = ("^([+]|(-))?0*([1-9][0-9]*|0)([.,]0*)?$", r"\2\3"), ("^-0$", "0")
_DOSES = (
    ("^(-?[1-9][0-9]?[0-9]?),([0-9][0-9][0-9])$", r"\1 thousand \2"),
    ("^(-?)0*([1-9][0-9]*)?[.,]([0-9]*[1-9])0*$", r"\1\2.\3"),
)
# Engines write these in ways of their own: a number with an exponent, and a time.
_WRITTEN_BY_THE_ENGINE = "^-?[0-9.]+e[-+]?[0-9]+$|^[0-9]+-[0-9]+-[0-9]+ [0-9]+:"


@functools.cache
def _folds() -> dict[str, str]:
    """What each character becomes, if it changes."""
    characters = (
        each
        for each in map(chr, range(1, _LAST_LETTER))
        if unicodedata.category(each) not in ("Cs", "Cn", "Co")
    )
    pairs = ((each, folded(f"|{each}|")[1:-1]) for each in characters)
    return {each: fold for each, fold in pairs if fold != each}


@functools.cache
def white_space() -> str:
    """Every character that counts as a space."""
    return "".join(filter(str.isspace, map(chr, range(0x3001))))


def _is_written_out(character: str, fold: str) -> bool:
    """Whether the query maps it. Mathematical alphabets and the like would swell it."""
    if len(fold) == 1:
        return character <= "\uffff"
    return character < "\u2150" or unicodedata.name(character).startswith(("LATIN", "ZERO"))


def _ranges(characters: Collection[str]) -> Iterator[str]:
    ordered = enumerate(sorted(characters))
    for _, run in itertools.groupby(ordered, lambda pair: ord(pair[1]) - pair[0]):
        first, *others = (character for _, character in run)
        yield f"{first}-{others[-1]}" if others else first


@dataclass(frozen=True)
class Speller:
    layers: Layers
    keys: Collection[str]
    """Those of all the values that the query must tell apart."""
    has_doses: bool
    """Whether the keys are those of `arm_key`."""

    @lazy
    def _patterns(self) -> list[tuple[str, str]]:
        has_numbers = any(re.fullmatch(r"[-\d.,]*\d[-\d.,]*", key) for key in self.keys)
        return [*_SPACES, *_WHOLE_NUMBERS * has_numbers, *_DOSES * (has_numbers and self.has_doses)]

    def forms(self, key: str) -> list[str]:
        """Each text that `key_of` may give for a value with this key."""
        forms = [
            unicodedata.normalize(form, each)
            for each in spellings_of(key)
            for form in ("NFC", "NFD")
        ]
        for pattern, replacement in self._patterns:
            forms = [re.sub(pattern, replacement, each) for each in forms]
        return list(dict.fromkeys([*forms, *[key] * (not key.isascii())]))

    @lazy
    def _alphabet(self) -> set[str]:
        forms = (form for key in self.keys for form in self.forms(key))
        return set("".join(forms)) | set(" +-.,0")

    @lazy
    def _relevant_folds(self) -> dict[str, str]:
        """Those of the characters that could be part of a known value."""
        known = " ".join(form for key in self.keys for form in self.forms(key))
        return {
            each: fold
            for each, fold in _folds().items()
            if self._alphabet.issuperset(fold)
            and (fold.strip(" +-.,0") in known or fold[0].isdigit())
        }

    def key_of(self, text: str) -> str:
        """The formula of a text's key."""
        layers, dialect = self.layers, self.layers.dialect
        folds = {c: fold for c, fold in self._relevant_folds.items() if _is_written_out(c, fold)}
        single = {each: fold for each, fold in folds.items() if len(fold) == 1}
        before, after = (layers.text("".join(side)) for side in (single, single.values()))
        text = f"TRANSLATE({text}, {before}, {after})"
        for each, fold in folds.items():
            if each not in single:
                text = f"REPLACE({text}, {layers.text(each)}, {layers.text(fold)})"
        for pattern, replacement in self._patterns:
            replacement = replacement.replace("\\", dialect.group)
            text = dialect.replace_all.format(text, layers.text(pattern), layers.text(replacement))
        return text

    def is_doubtful(self, key: str) -> str:
        """The condition under which a key that matches none might do so in `predict`."""
        doubtful = {c for c, fold in self._relevant_folds.items() if not _is_written_out(c, fold)}
        # Accents may be stored apart from their letters, and in several orders.
        doubtful |= {
            each for each in self._alphabet - set("".join(self.keys)) if unicodedata.combining(each)
        }
        if any(map(str.isdigit, self._alphabet - {"0"})):
            doubtful |= set(filter(str.isdecimal, map(chr, range(0x80, 0xFF00))))
        pattern = f"{_WRITTEN_BY_THE_ENGINE}|[{''.join(_ranges(doubtful))}]"
        return self.layers.dialect.matches.format(key, self.layers.text(pattern))
