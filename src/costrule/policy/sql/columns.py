"""The table's columns as numbers, dates and levels: as `predict` reads them, or not at all."""

import contextlib
import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from costrule.policy.schema import SavedRule
from costrule.policy.sql.formulas import either, number
from costrule.policy.sql.layers import Layers
from costrule.policy.sql.spelling import Speller, white_space
from costrule.readers.covariates import Coding
from costrule.readers.dates import seconds_of_codes
from costrule.readers.missing import MISSING, MISSING_AMONG_NUMBERS
from costrule.readers.names import FALSE_WORDS, TRUE_WORDS, arm_key, level_key
from costrule.readers.numbers import PADDED_DASH
from costrule.readers.options import Reading

_MOST_TRIED_AS_SPELLED = 50
_MOST_TRIED_IN_TURN = 100
_PLAIN_NUMBER = r"^\s*[-+]?([0-9]+[.]?[0-9]*|[.][0-9]+)([eE][-+]?[0-2]?[0-9]?[0-9])?\s*$"
_SPACES_AROUND = "^[\\s\xa0]+|[\\s\xa0]+$"
_DAY = "(0[1-9]|1[0-2])-(0[1-9]|1[0-9]|2[0-8])|(0[13-9]|1[0-2])-(29|30)|(0[13578]|1[02])-31"
_BY_FOUR = "(0[48]|[2468][048]|[13579][26])"
_TIME = "([01]?[0-9]|2[0-3]):[0-5][0-9](:[0-5][0-9]([.][0-9]+)?)?"
_ISO_DATE = f"^ *([0-9]{{4}}-({_DAY})|([0-9][0-9]{_BY_FOUR}|{_BY_FOUR}00)-02-29)([ T]{_TIME})? *$"
_UNSEEN, _MISSING = -1, -2
_NOT_FOUND = "a value that the study did not have"

Flaw = Literal["missing", "unseen", "unreadable"]


@dataclass(frozen=True)
class Columns:
    layers: Layers
    saved: SavedRule
    only_counts: bool = False
    """Whether the query is to count the values that it does not know, and not to fail on them."""
    flaws: dict[str, dict[Flaw, list[str]]] = field(default_factory=dict)
    """For each column that was read: the conditions under which its value has each flaw."""

    def _note(self, name: str, flaw: Flaw, condition: str) -> None:
        """A column can be read in several ways, as when it is both a covariate and a limit's."""
        self.flaws.setdefault(name, {}).setdefault(flaw, []).append(condition)

    def _codes(self, name: str) -> Sequence[str]:
        return Reading(missing_values=self.saved.missing_codes).missing_codes(name)

    def _text(self, name: str) -> str:
        return f"CAST({self.layers.column(name)} AS {self.layers.dialect.text})"

    def _has_type(self, name: str, *beginnings: str) -> str:
        kind = self.layers.dialect.type_name.format(self.layers.column(name))
        return "(" + " OR ".join(f"{kind} LIKE '{each}%'" for each in beginnings) + ")"

    def _is_text(self, name: str) -> str:
        if formula := self.layers.dialect.is_text:
            return formula.format(self.layers.column(name))
        return self._has_type(name, "varchar", "text", "char", "string", "enum")

    def _matches(self, name: str, pattern: str) -> str:
        return self.layers.dialect.matches.format(self._text(name), self.layers.text(pattern))

    def _word(self, name: str) -> str:
        """Its text in small letters, without spaces around it, and never null."""
        layers = self.layers
        bare = layers.dialect.replace_all.format(
            self._text(name), layers.text(_SPACES_AROUND), "''"
        )
        return f"COALESCE(LOWER({bare}), '')"

    def _spelled_gaps(self, name: str, usual: Sequence[str]) -> list[str]:
        return list(dict.fromkeys(each.strip().lower() for each in (*usual, *self._codes(name))))

    def _says_missing(self, name: str) -> str:
        """The condition that a text among numbers or dates stands for no value."""
        words = map(self.layers.text, self._spelled_gaps(name, MISSING_AMONG_NUMBERS))
        return f"{self._word(name)} IN ({', '.join(words)})"

    def _unreadable(self, name: str, cause: str) -> str:
        """A formula that stops the query. One that only counts takes the value for infinite."""
        if self.only_counts:
            return self.layers.double("'inf'")
        return self._failure(name, cause, self._text(name))

    def _failure(self, name: str, cause: str, shown: str) -> str:
        dialect, start = self.layers.dialect, f"costrule: the column {name!r} has {cause}: "
        message = f"{self.layers.text(start)} || COALESCE(CAST({shown} AS {dialect.text}), 'null')"
        return dialect.failure.format(message)

    def _refusing(self, condition: str, name: str, cause: str, shown: str, otherwise: str) -> str:
        """A formula that stops the query where the condition holds, and shows the value."""
        if self.only_counts:
            return otherwise
        return either(condition, self._failure(name, cause, shown), otherwise)

    def required(self, name: str, value: str, condition: str = "{} IS NOT NULL") -> str:
        """A named value that must meet a condition for every person."""
        fails = f"NOT COALESCE({condition.format(value)}, FALSE)"
        cause = "a missing or impossible value"
        self._note(name, "unreadable", f"{value} IS NOT NULL AND {fails}")
        return self.layers.read(self._refusing(fails, name, cause, value, value), value)

    def number(self, name: str, words: Mapping[str, str] | None = None) -> str:
        """Its value, or null. With `words`, it may hold those for numbers, or be true or false."""
        layers, text = self.layers, self._text(name)
        value = layers.double(layers.column(name))
        if words is not None:
            value = f"CASE {text} WHEN 'true' THEN 1 WHEN 'false' THEN 0 "
            value += f"ELSE {layers.double(text)} END"
        elif not self.saved.widens_floats:  # By way of its text, 0.1 in four bytes is 0.1.
            value = either(self._has_type(name, "float", "real"), layers.double(text), value)
        written = self._plain_number(name) if words is None else self._word_or_number(name, words)
        value = either(self._is_text(name), written, value)
        stored = layers.read(layers.double(value))
        value, codes = layers.dialect.without_nan.format(stored), []
        for code in self._codes(name):
            with contextlib.suppress(ValueError), np.errstate(over="ignore"):
                codes += [float(code), float(np.float32(code))]
        for each in dict.fromkeys(codes):
            value = f"NULLIF({value}, {number(each)})"
        return self._finite(name, layers.read(value, stored))

    def _plain_number(self, name: str) -> str:
        """A text's number. Engines also read the likes of 1_000 and 0x10, as `predict` does not."""
        is_missing = self._says_missing(name)
        if "-" not in self._codes(name):  # To `predict`, an accountant's dash may be 0.
            is_missing += f" AND NOT COALESCE({self._matches(name, PADDED_DASH)}, FALSE)"
        return either(
            self._matches(name, _PLAIN_NUMBER),
            self.layers.double(self._text(name)),
            either(is_missing, "NULL", self._unreadable(name, "text that is not a plain number")),
        )

    def _word_or_number(self, name: str, words: Mapping[str, str]) -> str:
        """The same for a text that may also be one of the `words`, or say yes or no."""
        cases = dict.fromkeys(TRUE_WORDS, "1") | dict.fromkeys(FALSE_WORDS, "0")
        cases |= {word.strip().lower(): number(float(code)) for word, code in words.items()}
        gaps = self._spelled_gaps(name, MISSING)
        whens = " ".join(
            f"WHEN {self.layers.text(word)} THEN {then}"
            for word, then in cases.items()
            if word not in gaps
        )
        return f"CASE {self._word(name)} {whens} ELSE {self._plain_number(name)} END"

    def _finite(self, name: str, value: str) -> str:
        self._note(name, "missing", f"{value} IS NULL")
        self._note(name, "unreadable", f"ABS({value}) > 1e308")
        checked = self._refusing(f"ABS({value}) > 1e308", name, "an infinite value", value, value)
        return self.layers.read(checked, value)

    def days(self, name: str) -> str:
        """Its date as days since 1970, or null."""
        layers, is_text = self.layers, self._is_text(name)
        unreadable = self._unreadable(name, "a date that is not written as 2024-12-31")
        seconds = (
            f"CASE WHEN {is_text} AND {self._says_missing(name)} THEN NULL "
            f"WHEN {is_text} AND NOT {self._matches(name, _ISO_DATE)} THEN {unreadable} "
            f"ELSE {layers.dialect.seconds.format(layers.column(name))} END"
        )
        if not self.saved.codes_match_dates_as_text:
            for each in seconds_of_codes(self._codes(name)):
                seconds = f"NULLIF({seconds}, {number(each)})"
        return layers.let(f"{self._finite(name, layers.read(seconds))} / {number(86_400)}")

    def covariate(self, coding: Coding, two_valued: bool) -> str:
        """Its raw value, which is null where it is missing."""
        if coding.kind == "date":
            return self.days(coding.name)
        if coding.kind == "number":
            labels = coding.labels.items()
            words = {label: code for code, label in labels if re.fullmatch(r"[-\d.]+", code)}
            return self.number(coding.name, words if two_valued or words else None)
        codes = coding.codes_by_label | coding.codes_by_value
        code = self._code(coding.name, codes, coding.levels, has_doses=False)
        return self._settled(code, unseen=str(len(coding.levels)))

    def level(
        self,
        name: str,
        codes: Iterable[tuple[str, int]],
        seen: Sequence[str] = (),
        refuses: bool = False,
        refuses_gaps: bool = False,
    ) -> str:
        """The code of an arm or of a limit's value, and null for any other value.

        If it `refuses`, a value that is neither among `codes` nor among those `seen` stops the
        query. If it `refuses_gaps`, so does a missing value.
        """
        known: dict[str, int] = {}
        for value, code in codes:
            known.setdefault(arm_key(value), code)
        others = max(known.values(), default=0) + 1
        known |= {key: others for key in map(arm_key, seen) if key and key not in known}
        spelled = [spelling for key in known for spelling in (key, key.title())]
        found = self._code(
            name, known, spelled, has_doses=True, refuses=refuses, knows_all=refuses or any(seen)
        )
        if refuses_gaps:
            cause, text = "no value, which a never or an always needs", self._plain_text(name)
            checked = self._refusing(f"{found} = {_MISSING}", name, cause, text, found)
            found = self.layers.read(checked, found, text)
        return self.layers.let(f"NULLIF({self._settled(found, unseen='NULL')}, {others})")

    def _settled(self, code: str, unseen: str) -> str:
        return self.layers.let(
            f"CASE {code} WHEN {_MISSING} THEN NULL WHEN {_UNSEEN} THEN {unseen} ELSE {code} END"
        )

    def _code(
        self,
        name: str,
        codes: Mapping[str, int],
        spelled: Iterable[str],
        has_doses: bool,
        refuses: bool = False,
        knows_all: bool = True,
    ) -> str:
        """Look each value up as it is likely to be `spelled`, which is quick, and then by its key.

        Unless it `knows_all` of the study's values, no value counts as unseen.
        """
        layers, key_of = self.layers, arm_key if has_doses else level_key
        gaps = [key for key in map(key_of, (*MISSING, *self._codes(name))) if key not in codes]
        codes = {**codes, **dict.fromkeys(gaps, _MISSING)}
        speller, text = Speller(layers, codes, has_doses), self._plain_text(name)
        likely = [each for each in dict.fromkeys(spelled) if key_of(each) in codes]
        likely = [*likely[:_MOST_TRIED_AS_SPELLED], ""]
        quick = layers.read(
            self._case(text, {each: codes[key_of(each)] for each in likely}, "NULL"), text
        )
        key = layers.read(either(f"{quick} IS NULL", speller.key_of(text), "NULL"), text, quick)
        cause = _NOT_FOUND if refuses else "a spelling that a query cannot match surely"
        fails = "TRUE" if refuses else speller.is_doubtful(key)
        forms = {form: code for each, code in codes.items() for form in speller.forms(each)}
        slow = self._case(key, forms, self._refusing(fails, name, cause, text, str(_UNSEEN)))
        code = layers.read(either(f"{quick} IS NULL", slow, quick), quick, key, text)
        self._note(name, "missing", f"{code} = {_MISSING}")
        if knows_all:
            self._note(name, "unseen", f"{code} = {_UNSEEN}")
        return code

    def _case(self, subject: str, codes: Mapping[str, int], otherwise: str) -> str:
        """The code of a text. An engine tries cases in turn, but finds a text in a list by hash."""
        text, counts = self.layers.text, Counter(codes.values())
        shared = [code for code, count in counts.items() if count > _MOST_TRIED_IN_TURN]
        for code in shared:
            keys = ", ".join(text(key) for key in codes if codes[key] == code)
            otherwise = either(f"{subject} IN ({keys})", str(code), otherwise)
        whens = [
            f"WHEN {text(key)} THEN {code}" for key, code in codes.items() if code not in shared
        ]
        return f"CASE {subject} {' '.join(whens)} ELSE {otherwise} END" if whens else otherwise

    def _plain_text(self, name: str) -> str:
        """Its value as a text that is never null, and for a decimal has no zeros at its end."""
        layers, text = self.layers, self._text(name)
        zeros, kept = "([.][0-9]*[1-9])0+$", f"{layers.dialect.group}1"
        trimmed = layers.dialect.replace_all.format(text, layers.text(zeros), layers.text(kept))
        is_decimal = self._has_type(name, "decimal", "numeric")
        return layers.read(f"COALESCE({either(is_decimal, trimmed, text)}, '')")

    def unit(self, name: str) -> str:
        """The name of each person's unit under `assign_by`. Everybody needs one."""
        layers, text = self.layers, self._plain_text(name)
        ends = layers.text(f"^[{white_space()}]+|[{white_space()}]+$")
        trimmed = layers.read(layers.dialect.replace_all.format(text, ends, "''"), text)
        gaps = ", ".join(map(layers.text, self._spelled_gaps(name, MISSING)))
        is_missing = layers.read(either(f"LOWER({trimmed}) IN ({gaps})", "1", "0"), trimmed)
        self._note(name, "missing", f"{is_missing} = 1")
        cause = "no value, and with assign_by every person needs one"
        checked = self._refusing(f"{is_missing} = 1", name, cause, trimmed, "0")
        return f"{trimmed}, {layers.read(checked, is_missing, trimmed)}"
