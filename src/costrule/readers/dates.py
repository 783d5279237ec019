"""Dates as days since 1970, from typed columns or from text."""

import datetime
import re
from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from costrule.base.errors import InputError
from costrule.readers.missing import MISSING_AMONG_NUMBERS, blanked
from costrule.readers.numbers import Parsed, flags, floats
from costrule.readers.source import Source, is_text

EPOCH = datetime.datetime(1970, 1, 1)
_MONTH = "(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_YEAR_LAST = r"(\d{1,2})[-/.](\d{1,2})[-/.](?:\d{4}|\d\d)\b"
_YEAR_FIRST = r"\d{4}[-/.]\d{1,2}[-/.]\d{1,2}"
_LOOKS_LIKE_A_DATE = (
    rf"(?i)^(?:{_YEAR_FIRST}|{_YEAR_LAST}|\d{{1,2}}\.?[- ]?{_MONTH}[-., ]*\d{{2,4}}"
    rf"|(?:[a-z]+, )?{_MONTH}\.? \d{{1,2}},? \d{{4}})(?:$|[ T,])"
)


def holds_dates(values: pa.Array, missing_codes: Sequence[str] = ()) -> bool:
    """Whether the column is typed as dates, or most of its text looks like them."""
    if not is_text(values):
        return bool(pa.types.is_timestamp(values.type) or pa.types.is_date(values.type))
    sample = blanked(values, (*MISSING_AMONG_NUMBERS, *missing_codes)).drop_null()[:2_000]
    return (
        len(sample) > 0 and flags(pc.match_substring_regex(sample, _LOOKS_LIKE_A_DATE)).mean() > 0.5
    )


def read_dates(source: Source, name: str) -> np.ndarray:
    parsed = _parse(source, name)
    if parsed.unreadable.any():
        raise InputError(
            f"{source.cell(name, int(parsed.unreadable.argmax()))}, which is not a date.\n"
            "Write it as 2024-12-31, or list it under missing_values if it means missing."
        )
    codes = np.divide(seconds_of_codes(source.reading.missing_codes(name)), 86_400)
    return np.where(np.isin(parsed.values, codes), np.nan, parsed.values)


def seconds_of_codes(missing_codes: Sequence[str]) -> list[int]:
    """The moments that the codes name, in seconds since 1970. A code that is no date names none.

    A list need not order day and month as the study did, so 01/02/1900 names both of its dates.
    """
    moments = set()
    for code in missing_codes:
        for day_first in (False, True):
            if not np.isnan(days := _one_date(code.strip(), day_first)):
                moments.add(second := round(days * 86_400))
                if re.search(r":\d\d\.9", code):  # Some stores round 23:59:59.999999 up.
                    moments.add(second + 1)
    return sorted(moments)


def _days(values: pa.Array) -> np.ndarray:
    zone = getattr(values.type, "tz", None)
    return floats(values.cast(pa.timestamp("s", zone), safe=False).cast(pa.int64())) / 86_400


def _parse(source: Source, name: str) -> Parsed:
    values = source.columns[name].values
    if not is_text(values):
        if holds_dates(values):
            return Parsed(_days(values), np.zeros(len(values), dtype=bool))
        return Parsed(np.full(len(values), np.nan), flags(values.is_valid()))
    text = blanked(values, (*MISSING_AMONG_NUMBERS, *source.reading.missing_codes(name)))
    try:
        return Parsed(_days(text.cast(pa.timestamp("us"))), np.zeros(len(text), dtype=bool))
    except pa.ArrowInvalid:
        pass  # Not ISO 8601 throughout.
    encoded = text.dictionary_encode()
    distinct, rows = encoded.dictionary.to_pylist(), encoded.indices.fill_null(-1).to_numpy()
    day_first = _day_first(source, name, distinct, rows)
    days = np.array([_one_date(item, day_first) for item in distinct])
    return Parsed(np.append(days, np.nan)[rows], np.append(np.isnan(days), False)[rows])


def _day_first(source: Source, name: str, distinct: list[str], rows: np.ndarray) -> bool:
    if source.reading.date_order:
        return source.reading.date_order == "dmy"
    pairs = {
        index: (int(match[1]), int(match[2]))
        for index, item in enumerate(distinct)
        if (match := re.match(_YEAR_LAST, item))
    }
    day_first = any(first > 12 for first, _ in pairs.values())
    month_first = any(second > 12 for _, second in pairs.values())
    doubtful = [index for index, (first, second) in pairs.items() if first != second]
    if day_first != month_first:
        return source.settle(name, "date_order", day_first)
    if not day_first and (earlier := source.earlier(name, "date_order")) is not None:
        return bool(earlier)
    if doubtful:
        raise InputError(
            f"{source.cell(name, int(np.argmax(rows == doubtful[0])))}, and the column does not "
            "show whether the day or the month comes first.\nSet date_order: dmy or "
            "date_order: mdy."
        )
    return day_first


def _one_date(text: str, day_first: bool) -> float:
    from dateutil import parser

    if not re.match(_LOOKS_LIKE_A_DATE, text):
        return np.nan
    numeric = re.match(_YEAR_LAST, text)
    if numeric and int(numeric[2 if day_first else 1]) > 12:
        return np.nan  # The parser would swap the day and the month to make it fit.
    try:
        moment = parser.parse(text, dayfirst=day_first and bool(numeric))
        if not re.search(r"\d{4}", text):
            # The parser's own choice of century moves with today's date.
            year = moment.year % 100
            moment = moment.replace(year=year + (2000 if year < 30 else 1900))
    except (ValueError, OverflowError):
        return np.nan
    if moment.tzinfo:
        moment = moment.astimezone(datetime.UTC).replace(tzinfo=None)
    return (moment.replace(microsecond=0) - EPOCH).total_seconds() / 86_400
