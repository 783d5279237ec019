"""Checks on the values in the user's table, made while its rows can still be named."""

import re
from collections.abc import Iterator, Sequence

import numpy as np
import pyarrow.compute as pc

from costrule.base.arrays import Flags, Floats, Integers, known_values
from costrule.base.phrases import counted, number, percent, rows
from costrule.diagnostics import tuning
from costrule.diagnostics.finding import Finding, finding
from costrule.learners.outliers import find_outliers
from costrule.readers.covariates import Coding
from costrule.readers.missing import blanked_by_codes
from costrule.readers.names import level_key
from costrule.readers.numbers import flags
from costrule.readers.source import Source, is_text

_LIKE_A_CODE = re.compile(r"-[1-9]|-?(9+[6-9]|9{2,}\.9+|7{2,}|8{2,})")
_LIKE_NO_ARM = re.compile(r"-\d+|9+|9+8|unknown|refused|withdrawn|not known")
_NO_ANSWER = re.compile(
    r"(do ?n.?t|not) know|refus|missing|no (answer|response)|^(dk|n/?a|niu)\b|unknown|inapplicable"
    r"|not (applicable|answered|asked|stated|sure|in universe|ascertained)|prefer not|declined",
    re.I,
)
_NAMED_AS_ID = re.compile(r"(?i:(?:^|[\W_])(?:id|key|serial)$|^id[\W_])|[a-z]I[dD]$")


def about_the_reading(source: Source) -> Iterator[Finding]:
    """What had to be assumed, and what `missing_values` blanked."""
    for note in source.notes:
        yield {**finding("reading", np.nan, note), "level": "warning"}
    by_column = isinstance(source.reading.missing_values, dict)
    for name in source.columns:
        for code, count, plausible in blanked_by_codes(source, name):
            message = f"missing_values blanked {code} in {rows(count)} of {name!r}."
            remedy = (
                f"It looks like a real value there. If it is one, give the codes by column, as in "
                f"missing_values: {{COLUMN: [{code}]}}."
            )
            doubtful = plausible and not by_column
            yield finding("missing_values", count, message, remedy if doubtful else None)


def _labelled_as_missing(source: Source, name: str, values: Floats) -> Iterator[Finding]:
    """In a column that is used as numbers, codes whose labels say that there was no answer."""
    labels = source.columns[name].labels
    codes = [
        code
        for code, label in labels.items()
        if isinstance(code, float) and _NO_ANSWER.search(label) and np.any(values == code)
    ]
    if codes:
        count = int(np.isin(values, codes).sum())
        listed = ", ".join(f"{code:g} ({labels[code]!r})" for code in codes)
        message = f"Column {name!r} has {listed} in {rows(count)}. They were used as numbers."
        remedy = (
            "If they mean missing, set missing_values: "
            f"{{{name!r}: [{', '.join(f'{c:g}' for c in codes)}]}}."
        )
        yield finding("missing_code", count, message, remedy)


def _dashes(source: Source, name: str, values: Floats) -> Iterator[Finding]:
    """Among amounts that are never 0, a dash may be a spreadsheet's way to write one."""
    text, known = source.columns[name].values, known_values(values)
    if (
        not is_text(text)
        or not len(known)
        or known.min() <= 0
        or source.reading.missing_codes(name)
    ):
        return
    dashed = flags(pc.match_substring_regex(text, r"^\s*[-–—]\s*$")) & np.isnan(values)
    if dashed.any():
        message = (
            f"{source.cell(name, int(dashed.argmax()))}. It has a dash in "
            f"{rows(int(dashed.sum()))} in all. They were taken as missing, but no amount there is "
            "0. Does a dash mean 0?"
        )
        remedy = f"If so, replace it by 0. If not, set missing_values: {{{name!r}: ['-']}}."
        yield finding("reading", dashed.sum(), message, remedy)


def about_the_arms(name: str, values: Sequence[str]) -> Iterator[Finding]:
    """A code for missing, or a slip in typing, would pass for an arm of its own."""
    bare = [level_key(value.rstrip(".,;")) for value in values]
    for place, value in enumerate(values) if len(values) > 2 else ():
        message = (
            f"The treatment column {name!r} has the value {value!r}, which was taken for an arm."
        )
        if bare[place] in bare[:place]:
            remedy = f"If it is the same as {values[bare.index(bare[place])]!r}, spell them alike."
            yield finding("doubtful_arm", np.nan, message, remedy)
        elif place and _LIKE_NO_ARM.fullmatch(bare[place]) and not (value == "9" and "8" in bare):
            remedy = f"If it means missing, set missing_values: {{{name!r}: [{value}]}}."
            yield finding("doubtful_arm", np.nan, message, remedy)


def id_among_covariates(name: str, count: int) -> Finding:
    message = f"The covariate {name!r} is the id, with {count:,} different values. It was left out."
    return finding("identifier", count, message, "Remove it from covariates.")


def group_after_treatment(name: str) -> Finding:
    message = (
        f"groups names {name!r}, which the treatment decides or changes. Its groups have unlike "
        "people in each arm, so their gains mean nothing."
    )
    remedy = "Name only columns that were known before treatment."
    return finding("group_after_treatment", np.nan, message, remedy)


def is_identifier(coding: Coding, values: Floats) -> bool:
    """Whether the column surely names people, and so can say nothing of new ones."""
    known = known_values(values)
    if coding.kind == "category":
        return len(coding.levels) > max(0.9 * len(known), 20)
    return bool(_NAMED_AS_ID.search(coding.name)) and _all_different(coding, known)


def _all_different(coding: Coding, known: Floats) -> bool:
    whole = coding.kind == "number" and len(known) >= 20 and not np.any(known[:100] % 1)
    return whole and len(np.unique(known)) == len(known)


def about_a_covariate(source: Source, coding: Coding, values: Floats) -> Iterator[Finding]:
    name, known = coding.name, known_values(values)
    message = f"The covariate {name!r} looks like an identifier: hardly any two rows share a value."
    if is_identifier(coding, values):
        remedy = "If it names people, set it as id. Otherwise group its values into fewer."
        yield finding("identifier", len(known), f"{message} It was left out.", remedy)
    elif _all_different(coding, known) and (
        np.ptp(known) < 3 * len(known) or np.all(np.diff(known) > 0)
    ):
        remedy = "If it only numbers the rows, remove it from covariates."
        yield finding("identifier", len(known), message, remedy)
    first: dict[str, str] = {}
    for level in coding.levels:
        if (other := first.setdefault(level_key(level.rstrip(".,;")), level)) != level:
            message = (
                f"The covariate {name!r} has both {other!r} and {level!r}, which count as two."
            )
            yield finding("reading", np.nan, message, "If they are one, spell them alike.")
            break
    if coding.kind == "number":
        yield from _missing_code(source, name, values)


def wild_covariate(source: Source, name: str, values: Floats, wild: Flags) -> Iterator[Finding]:
    if wild.any() and not any(_missing_code(source, name, values)):
        yield _wild(source, name, values, wild, "The column's median was used in its place.")


def about_a_measure(
    source: Source, name: str, role: str, values: Floats, arm: Integers
) -> Iterator[Finding]:
    """A cost, an outcome or a weight. `values` are as the file has them."""
    yield from _dashes(source, name, values)
    if codes := list(_missing_code(source, name, values)):
        yield from codes
        return
    wild = find_outliers(values, times=tuning.WILD_MEASURE).wild
    for each in np.unique(arm[wild]):  # A small arm may cost far more than the others.
        wild[arm == each] &= find_outliers(
            values[arm == each], times=tuning.WILD_MEASURE, least_rows=5
        ).wild
    if wild.any():
        yield _wild(source, name, values, wild, f"This {role} was used, and may sway the result.")


def _wild(source: Source, name: str, values: Floats, wild: Flags, done: str) -> Finding:
    rest, count = values[~wild & ~np.isnan(values)], int(wild.sum())
    worst = int(np.argmax(np.where(wild, np.abs(values / 2 - np.median(rest) / 2), -1)))
    more = (
        f" {counted(count - 1, 'more row is', 'more rows are')} far from them too."
        if count > 1
        else ""
    )
    message = (
        f"{source.cell(name, worst)}, which is far from the other values. They run from "
        f"{number(rest.min())} to {number(rest.max())}.{more} {done}"
    )
    return finding("wild_value", count, message, f"Check it. {_if_missing(name, values[worst])}")


def _missing_code(source: Source, name: str, values: Floats) -> Iterator[Finding]:
    """A value such as −999 that many rows share, well apart from all the others."""
    if labelled := list(_labelled_as_missing(source, name, values)):
        yield from labelled
        return
    known = known_values(values)
    for end in {known.min(), known.max()} if len(known) else ():
        if (count := int(np.sum(known == end))) < 2 or end == 0:
            continue
        rest = known[known != end]
        if not len(rest) or (low := rest.min()) == (high := rest.max()):
            continue
        gap, span = max(low - end, end - high), high - low
        if _LIKE_A_CODE.fullmatch(f"{end:.8g}"):
            varied = len(np.unique(rest[:2_000])) > 10
            apart = gap > (span / 4 if varied else span) or (end < 0 <= low and varied)
        else:
            apart = gap > 10 * span and len(np.unique(rest[:2_000])) > 20
        if apart:
            message = (
                f"{source.cell(name, int(np.argmax(values == end)))}. That value is in "
                f"{rows(count)} ({percent(count / len(values))}), and looks like a code. The other "
                f"values run from {number(low)} to {number(high)}. The code was used as a number."
            )
            yield finding("missing_code", count, message, _if_missing(name, end))


def _if_missing(name: str, value: float) -> str:
    return f"If it means missing, set missing_values: {{{name!r}: [{value:.10g}]}}."
