"""The display formats by which Stata, SPSS and SAS mark a number as a date or a duration."""

import re
from dataclasses import replace

import numpy as np
import pyarrow as pa

from costrule.readers.numbers import floats
from costrule.readers.source import Column

_DAY = 86_400
_SAS_MOMENT = (
    r"DATETIME|DATEAMPM|DT[A-Z]+|MDYAMPM|NLDATM[A-Z]*|[EB]8601D[TNXZ]|IS8601D[TNZ]|[A-Z]{3}DFDT"
)
_SAS_DATE = (
    r"DATE|DAY|DOWNAME|(DDMMYY|MMDDYY|YYMMDD|MMYY|YYMM|YYQR?)[BCDNPS]?|MON(YY|NAME|TH)|YYMON|YEAR|QTRR?"
    r"|JUL(DAY|IAN)|WEEK(DATE|DATX|DAY|[UVW])|WORDDAT[EX]|NLDATE[A-Z]*|[EB]8601DA|IS8601DA|[A-Z]{3}DF(DD|DE|MY|WDX|WKX)"
)
_SAS_TIME = r"TIME|TIMEAMPM|HHMM|HOUR|MMSS|TOD|NLTIME|[EB]8601T[MZ]|IS8601T[MZ]"
_SPSS_DATE = r"[AEJS]?DATE|DATETIME|YMDHMS|QYR|MOYR|WKYR"
# By program: a pattern, the seconds in a unit, and the day that is 0, or None for a duration.
_FORMATS: dict[str, list[tuple[str, float, str | None]]] = {
    "Stata": [(r"%-?t?d.*", _DAY, "1960-01-01"), (r"%-?t[cC].*", 0.001, "1960-01-01")],
    "SPSS": [(_SPSS_DATE, 1, "1582-10-14"), (r"[DM]?TIME", 1, None)],
    "SAS": [(_SAS_MOMENT, 1, "1960-01-01"), (_SAS_DATE, _DAY, "1960-01-01"), (_SAS_TIME, 1, None)],
}
_STATA_MONTHS = {"m": 1, "q": 3, "h": 6}


def as_time(column: Column, program: str, form: str | None) -> Column:
    """Dates as timestamps and durations as days, if the format says that the numbers are such."""
    if not form or not (
        pa.types.is_floating(column.values.type) or pa.types.is_integer(column.values.type)
    ):
        return column
    numbers = floats(column.values)
    name = form if program == "Stata" else form.upper().rstrip("0123456789.")
    whole, gaps = np.nan_to_num(numbers).astype(np.int64), np.isnan(numbers)
    moments = None
    if period := re.fullmatch(r"%-?t([mqhw]).*", name):
        moments = np.datetime64("1960-01") + whole * _STATA_MONTHS.get(period[1], 0)
        if period[1] == "w":
            moments = (np.datetime64("1960") + whole // 52).astype("M8[D]") + 7 * (whole % 52)
    for pattern, seconds, origin in _FORMATS[program]:
        if re.fullmatch(pattern, name) and origin is None:
            return replace(
                column, values=pa.array(numbers / _DAY), stored=pa.array(numbers % _DAY * 1e6)
            )
        if re.fullmatch(pattern, name):
            moments = np.datetime64(origin, "s") + np.floor(
                np.nan_to_num(numbers) * seconds
            ).astype(np.int64)
    if moments is None:
        return column
    return replace(
        column, values=pa.array(moments.astype("M8[s]"), mask=gaps), stored=column.values
    )
