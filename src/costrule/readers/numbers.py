"""Numbers, however they were written: separators, decimal commas, currency signs, yes and no."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from costrule.base.arrays import Flags, Floats
from costrule.base.errors import InputError, listing
from costrule.readers.missing import MISSING_AMONG_NUMBERS, blanked, is_code
from costrule.readers.names import FALSE_WORDS, TRUE_WORDS
from costrule.readers.source import Source, is_text

_SPACE = r"[\s\x{a0}\x{202f}\x{2009}]"
_CODES = r"USD|EUR|GBP|CHF|JPY|CAD|AUD|NZD|INR|SEK|NOK|DKK|PLN|CZK|kr\.?|zł|Kč|Fr\.|Rs\.?"
_CURRENCY = rf"(?:US|CA|AU|NZ|R|C|A)?\p{{Sc}}|{_CODES}"
# A whole part is plain, or grouped in thousands, or grouped as in India.
_WHOLE = r"\d+|[1-9]\d{0,2}(?:G\d{3})+|[1-9]\d?(?:G\d\d)+G\d{3}"
_NUMBER = rf"^[+-]?(?:(?:{_WHOLE})(?:M\d*)?|M\d+)(?:[eE][+-]?\d+)?$"
# By decimal mark (M). The other sign groups (G).
_PATTERNS = {
    mark: _NUMBER.replace("M", f"[{mark}]").replace("G", f"[{group}]")
    for mark, group in (".,", ",.")
}
_DURATION = r"^(?:(?P<d>-?\d+) days?,? \+?)?(?P<h>\d+):(?P<m>[0-5]\d):(?P<s>[0-5]\d(?:\.\d+)?)$"
# A spreadsheet's accounting format writes 0 as a dash, with the currency or padded for alignment.
_ACCOUNTING_ZERO = (
    rf"^{_SPACE}*(?:(?:{_CURRENCY}){_SPACE}*[-–]|[-–]{_SPACE}*(?:{_CURRENCY})){_SPACE}*$"
)
PADDED_DASH, _PADDED_AMOUNT = r"^ *- {2,}$", r"\d $|\)$"
_SAMPLE = 2_000


@dataclass(frozen=True)
class Parsed:
    values: Floats
    """NaN where a cell is missing or unreadable."""
    unreadable: Flags

    @property
    def readable_share(self) -> float:
        """Among the cells that hold anything."""
        readable = np.count_nonzero(~np.isnan(self.values))
        filled = readable + np.count_nonzero(self.unreadable)
        return readable / filled if filled else 1.0


def flags(values: pa.Array) -> Flags:
    return np.asarray(values.fill_null(False).to_numpy(zero_copy_only=False))


def floats(values: pa.Array) -> Floats:
    """A number in four bytes counts as the decimal that it shows, so 0.1 is 0.1 in any file."""
    if values.type == pa.float32():
        values = values.cast(pa.large_string())
    return np.asarray(values.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False))


def read_numbers(source: Source, name: str, remedy: str = "") -> Floats:
    """The column as numbers, with NaN where it is missing. Anything else is an error."""
    return require_readable(source, name, parse_numbers(source, name), remedy)


def require_readable(source: Source, name: str, parsed: Parsed, remedy: str = "") -> Floats:
    bad = np.flatnonzero(parsed.unreadable | np.isinf(parsed.values))
    if len(bad) and parsed.readable_share < 0.5 and not remedy:
        words = source.columns[name].values.take(bad[:1_000]).unique().to_pylist()
        raise InputError(
            f"{source.cell(name, bad[0])}, which is not a finite number. It holds words, such as "
            f"{listing(words, 4)}.\nIf this is the right column, code its levels as numbers, for "
            "instance 1 for a good result and 0 for any other."
        )
    if len(bad):
        more = f", and {len(bad) - 1:,} more like it" if len(bad) > 1 else ""
        raise InputError(
            f"{source.cell(name, bad[0])}, which is not a finite number{more}.\n"
            f"Correct it, or list it under missing_values if it means missing.{remedy}"
        )
    return parsed.values


def parse_numbers(source: Source, name: str) -> Parsed:
    values = source.columns[name].values
    if is_text(values):
        parsed = _parse_text(source, name)
    else:
        try:
            parsed = Parsed(floats(values), np.zeros(len(values), dtype=bool))
        except pa.ArrowException:
            raise InputError(
                f"Column {name!r} holds values of the type {values.type}, which cannot be used "
                "here.\nConvert it to numbers, or leave it out."
            ) from None
    if not (codes := source.reading.missing_codes(name)):
        return parsed
    listed = is_code(pa.array(parsed.values), codes)
    return Parsed(np.where(listed, np.nan, parsed.values), parsed.unreadable)


def _text(source: Source, name: str, most: int | None = None) -> pa.Array:
    spellings = (*MISSING_AMONG_NUMBERS, *source.reading.missing_codes(name))
    values = source.columns[name].values[:most]
    if _are_all_numbers(values) and not source.reading.missing_codes(name):
        return values
    if "-" not in source.reading.missing_codes(name):
        values = _with_zeros(values)
    return blanked(values, spellings)


def _are_all_numbers(text: pa.Array) -> bool:
    """Then nothing needs cleaning. A few are tried first, since Arrow is slow to refuse many."""
    try:
        return not any(np.isnan(floats(some)).any() for some in (text[:100], text))
    except pa.ArrowInvalid:
        return False


def _with_zeros(text: pa.Array) -> pa.Array:
    def matches(pattern: str) -> Flags:
        return flags(pc.match_substring_regex(text, pattern))

    if not matches(r"[-–]\D*$").any():
        return text
    zero, padded = matches(_ACCOUNTING_ZERO), matches(PADDED_DASH)
    if padded.any() and np.array_equal(matches(_PADDED_AMOUNT), matches(r"\d")):
        zero = zero | padded
    return pc.if_else(pa.array(zero), pa.scalar("0", text.type), text)


def _parse_text(source: Source, name: str) -> Parsed:
    text = _text(source, name)
    if source.reading.decimal != "," and (plain := _plain_numbers(text)) is not None:
        if source.settled is not None and np.any(plain[:_SAMPLE] % 1 > 0):
            source.settle(name, "decimal", ".")
        return Parsed(plain, np.zeros(len(text), dtype=bool))

    encoded = text.dictionary_encode()
    distinct, rows = encoded.dictionary, encoded.indices.fill_null(-1).to_numpy()
    if len(distinct) and pc.all(pc.match_substring_regex(distinct, _DURATION)).as_py():
        parts = pc.extract_regex(distinct, _DURATION).flatten()
        days, hours, minutes, seconds = (
            floats(pc.replace_substring_regex(part, "^$", "0")) for part in parts
        )
        values = days + (3600 * hours + 60 * minutes + seconds) / 86_400
        return Parsed(np.append(values, np.nan)[rows], np.zeros(len(text), dtype=bool))
    bare = _bare(distinct)
    mark = source.reading.decimal or _decimal_mark(source, name, bare, rows)
    readable = pc.match_substring_regex(bare, _PATTERNS[mark])
    digits = pc.replace_substring(bare, "," if mark == "." else ".", "")
    digits = pc.replace_substring(digits, ",", ".")
    values = floats(pc.if_else(readable, digits, pa.scalar(None, digits.type)))
    values = np.where(flags(pc.ends_with(distinct, "%")), values / 100, values)

    lower = pc.utf8_lower(distinct)
    true, false = (
        flags(pc.is_in(lower, pa.array(w, lower.type))) for w in (TRUE_WORDS, FALSE_WORDS)
    )
    if np.all(true | false):
        values = true.astype(float)
    else:
        _check_units(source, name, distinct.filter(readable))
    return Parsed(np.append(values, np.nan)[rows], np.append(np.isnan(values), False)[rows])


def _plain_numbers(text: pa.Array) -> Floats | None:
    """The fast path: numbers as a program writes them, in which a point is surely a decimal."""
    try:
        values = floats(text)
    except pa.ArrowInvalid:
        return None
    settled = _evidence(text[:_SAMPLE])["."] or not pc.any(pc.match_substring(text, ".")).as_py()
    return values if settled else None


def _bare(text: pa.Array) -> pa.Array:
    """Without currency and percent signs or grouping spaces, and with a plain minus in front."""
    if pc.any(
        pc.match_substring_regex(text, "[０-９]")
    ).as_py():  # Full-width, as typed in East Asia.
        for character in "0123456789.,+-%":
            text = pc.replace_substring(text, chr(ord(character) + 0xFEE0), character)
    for pattern, replacement in (
        (r"[−–]", "-"),
        (r"^'", ""),
        (r'^="(.*)"$', r"\1"),
        (rf"^([(+-]?){_SPACE}*(?:{_CURRENCY}){_SPACE}*", r"\1"),
        (rf"{_SPACE}*(?:{_CURRENCY}|%)(\)?)$", r"\1"),
        (r"^\((.*)\)$", r"-\1"),
        (r"^([\d.,]+)-$", r"-\1"),
        (rf"(?:{_SPACE}|['’])(\d{{3}})\b", r"\1"),
    ):
        text = pc.replace_substring_regex(text, pattern, replacement)
    return text


def _evidence(bare: pa.Array) -> dict[str, int]:
    """How many values can be read with one decimal mark alone."""
    point, comma = (flags(pc.match_substring_regex(bare, _PATTERNS[mark])) for mark in ".,")
    return {".": int(np.sum(point & ~comma)), ",": int(np.sum(comma & ~point))}


def _decimal_mark(source: Source, name: str, bare: pa.Array, rows: np.ndarray) -> str:
    """From the column if it shows it, else from the other columns, else from the kind of file."""
    own = _evidence(bare)
    if any(own.values()):
        return source.settle(name, "decimal", max(own, key=own.__getitem__))
    if earlier := source.earlier(name, "decimal"):
        return str(earlier)
    numeric = flags(pc.match_substring_regex(bare, _PATTERNS["."]))
    doubtful = numeric & flags(pc.match_substring_regex(bare, "[.,]"))
    if not doubtful.any() or numeric.mean() < 0.5:
        return "."

    others = [
        _evidence(_bare(_text(source, other, _SAMPLE)))
        for other, column in source.columns.items()
        if other != name and is_text(column.values)
    ]
    shown = [mark for mark in ".," if any(evidence[mark] for evidence in others)]
    first = int(np.flatnonzero(doubtful)[0])
    has_comma = "," in bare[first].as_py()
    # Numbers such as 1.234 beside 987, and never 1.23, are as likely to be thousands.
    beside_hundreds = flags(pc.match_substring_regex(bare, r"^-?\d{3}$")).any()
    if len(shown) == 1 and not (shown == ["."] and not has_comma and beside_hundreds):
        return source.settle(name, "decimal", shown[0])
    cell = source.cell(name, int(np.argmax(rows == first)))
    usual = (
        source.delimiter == "," if has_comma else source.delimiter != ";" and not beside_hundreds
    )
    if not usual:
        raise InputError(
            f"{cell}, which can be read in two ways: with a decimal mark, or with a thousands "
            'separator.\nSet decimal: "." or decimal: "," to say which mark starts the decimals.'
        )
    source.note(
        f"{cell}. It was read with {'a thousands separator' if has_comma else 'a decimal point'}. "
        'If that is wrong, set decimal: ",".'
    )
    return source.settle(name, "decimal", ".")


def _check_units(source: Source, name: str, text: pa.Array) -> None:
    found = pc.extract_regex(text, rf"(?P<unit>{_CURRENCY}|%)").drop_null()
    units = sorted(pc.unique(found.field("unit")).to_pylist()) if len(found) else []
    if source.settled is not None and units:
        units = sorted({*units, source.settled.setdefault((name, "unit"), units[0])})
    if len(units) > 1:
        raise InputError(
            f"Column {name!r} mixes the units {listing(units)}.\nConvert its values to one unit."
        )
