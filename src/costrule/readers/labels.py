"""Columns whose values are names: arms, categories, identifiers and clusters."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from costrule.base.arrays import Integers
from costrule.base.errors import InputError
from costrule.readers.missing import MISSING, blanked, is_code
from costrule.readers.names import level_key
from costrule.readers.numbers import flags
from costrule.readers.source import Source, is_text


@dataclass(frozen=True)
class Levels:
    names: list[str]
    """In order of first appearance."""
    codes: Integers
    """Each row's index in `names`, or −1 where it is missing."""


def _as_text(values: pa.Array, source: Source, name: str) -> pa.Array:
    """A column's values as trimmed text, null where they are missing."""
    if pa.types.is_floating(values.type):
        listed = pa.array(is_code(values, source.reading.missing_codes(name)))
        values = pc.if_else(pc.or_(pc.is_nan(values), listed), pa.scalar(None, values.type), values)
        if pc.all(
            pc.and_(pc.equal(values, pc.floor(values)), pc.less(pc.abs(values), 2.0**62))
        ).as_py():
            values = values.cast(pa.int64())
    if pa.types.is_decimal(values.type):  # As 0 and 0.5, where Arrow would write 0E-10.
        spelled = [f"{own:f}" for own in values.fill_null(pa.scalar(0, values.type)).to_pylist()]
        text = pc.replace_substring_regex(
            pa.array(spelled, pa.string()), r"(\.\d*[1-9])0+$|\.0+$", r"\1"
        )
        values = pc.if_else(values.is_valid(), text, pa.scalar(None, text.type))
    try:
        text = values.cast(pa.large_string())
    except pa.ArrowException:
        raise InputError(
            f"Column {name!r} holds values of the type {values.type}, which cannot be used here.\n"
            "Convert it to text or numbers, or leave it out."
        ) from None
    return blanked(text, (*MISSING, *source.reading.missing_codes(name)))


def distinct(source: Source, name: str) -> Levels:
    values, places = source.columns[name].values, None
    if values.type in (pa.int64(), pa.float64(), pa.large_string()):
        once = values.dictionary_encode()  # So that each value is spelled out once, not per row.
        values, places = once.dictionary, once.indices
    encoded = _as_text(values, source, name).dictionary_encode()
    codes = encoded.indices if places is None else encoded.indices.take(places)
    return Levels(encoded.dictionary.to_pylist(), codes.fill_null(-1).to_numpy())


def read_levels(source: Source, name: str, key: Callable[[str], str] = level_key) -> Levels:
    """The distinct values, with different spellings of one value taken together."""
    found = distinct(source, name)
    first: dict[str, str] = {}
    for spelling in found.names:
        kept = first.setdefault(key(spelling), spelling)
        if kept != spelling:
            source.note(
                f"Column {name!r} has values that differ only in letter case, spacing or a "
                "number's format. They were taken as the same; rename them if they are not."
            )
    index = {own: code for code, own in enumerate(first)}
    merged = np.array([index[key(spelling)] for spelling in found.names] + [-1])
    return Levels(list(first.values()), merged[found.codes])


def label_of(source: Source, name: str, value: str) -> str | None:
    """The value label that the file gives to a code."""
    labels = source.columns[name].labels
    try:
        return labels.get(value) or labels.get(float(value))
    except ValueError:
        return None


def read_identifiers(source: Source, name: str) -> np.ndarray:
    """Whole numbers where that loses nothing, and otherwise text, leading zeros included."""
    values = source.columns[name].values
    text = blanked(values, [""]) if is_text(values) else _as_text(values, source, name)
    if (
        not text.null_count
        and flags(pc.match_substring_regex(text, r"^(0|-?[1-9]\d{0,17})$")).all()
    ):
        return np.asarray(text.cast(pa.int64()).to_numpy())
    return np.array(text.fill_null("").to_pylist(), dtype=object)
