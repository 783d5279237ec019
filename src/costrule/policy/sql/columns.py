"""The table's columns as numbers, dates and levels, read as a typed Parquet file would be."""

import contextlib
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from costrule.policy.schema import SavedRule
from costrule.policy.sql.layers import Layers, number
from costrule.readers.covariates import Coding
from costrule.readers.missing import MISSING
from costrule.readers.names import FALSE_WORDS, TRUE_WORDS, level_key
from costrule.readers.options import Reading


def _spellings(value: str) -> list[str]:
    """As an engine may write and lower it. Some lower only the letters of ASCII."""
    key = level_key(value)
    found = [
        key,
        value.strip().lower(),
        re.sub("[A-Z]", lambda each: each[0].lower(), value.strip()),
    ]
    found += [f"{key}.0", f"{key}.00"] * bool(re.fullmatch(r"-?\d+", key))
    return list(dict.fromkeys([*found, *{"1": ["true"], "0": ["false"]}.get(key, [])]))


@dataclass(frozen=True)
class Columns:
    layers: Layers
    saved: SavedRule

    def _codes(self, name: str) -> Sequence[str]:
        return Reading(missing_values=self.saved.missing_codes).missing_codes(name)

    def _text(self, name: str) -> str:
        return f"LOWER(TRIM({self.layers.cast(self.layers.column(name), 'TEXT')}))"

    def _cases(self, name: str, cases: Iterable[tuple[str, str]], otherwise: str) -> str:
        known: dict[str, str] = {}
        for value, then in cases:
            for spelling in _spellings(value):
                known.setdefault(spelling, then)
        whens = " ".join(f"WHEN {self.layers.text(key)} THEN {then}" for key, then in known.items())
        return f"CASE COALESCE({self._text(name)}, '') {whens} ELSE {otherwise} END"

    def number(self, name: str, words: Mapping[str, str] | None = None) -> str:
        """With `words`, it may hold those in place of numbers, or be true or false."""
        layers, column = self.layers, self.layers.column(name)
        value = layers.cast(layers.cast(column, "TEXT") if words is not None else column, "DOUBLE")
        if words is not None:
            cases = [*((word, "1") for word in TRUE_WORDS), *((word, "0") for word in FALSE_WORDS)]
            cases = [*((w, number(float(code))) for w, code in words.items()), *cases]
            value = self._cases(name, [*cases, *((each, "NULL") for each in MISSING)], value)
        value = layers.dialect.without_nan.format(layers.cast(value, "DOUBLE"))
        for code in self._codes(name):
            with contextlib.suppress(ValueError):
                value = f"NULLIF({value}, {number(float(code))})"
        return layers.read(value)

    def covariate(self, coding: Coding, two_valued: bool) -> str:
        """Its raw value, which is null where it is missing."""
        name, layers = coding.name, self.layers
        if coding.kind == "date":
            seconds = layers.read(layers.dialect.seconds.format(layers.column(name)))
            return layers.let(f"{seconds} / {number(86_400)}")
        if coding.kind == "number":
            numbers = {
                label: code
                for code, label in coding.labels.items()
                if re.fullmatch(r"[-\d.]+", code)
            }
            return self.number(name, numbers if two_valued or numbers else None)
        codes = {level_key(level): code for code, level in enumerate(coding.levels)}
        labelled = [
            (label, codes[level_key(v)])
            for v, label in coding.labels.items()
            if level_key(v) in codes
        ]
        levels = [(level, code) for code, level in enumerate(coding.levels)]
        return self.level(name, [*levels, *labelled], len(coding.levels))

    def level(self, name: str, codes: Iterable[tuple[str, int]], otherwise: int | None) -> str:
        gaps = [(each, "NULL") for each in (*MISSING, *self._codes(name))]
        cases = [*gaps, *((value, str(code)) for value, code in codes)]
        return self.layers.read(
            self._cases(name, cases, "NULL" if otherwise is None else str(otherwise))
        )
