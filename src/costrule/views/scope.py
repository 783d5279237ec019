"""Whom each limit covers, from the columns of a study or of a list to score."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from costrule.artifacts.table import Columns, Table
from costrule.base.arrays import Flags, Floats, Integers
from costrule.base.errors import InputError, did_you_mean, listing
from costrule.base.phrases import rows
from costrule.readers import labels
from costrule.readers.dates import read_dates
from costrule.readers.limits import enforce
from costrule.readers.names import FALSE_WORDS, NO_KEYS, TRUE_WORDS, YES_KEYS, arm_key
from costrule.readers.numbers import read_numbers
from costrule.readers.ranges import ranges_in
from costrule.readers.source import Source
from costrule.views import notes

_MOST_VALUES_KEPT = 2_000
GAP = ""
"""Among the values that a column had in the study, it says that some people had none."""
_ANSWERS = dict.fromkeys((*TRUE_WORDS, *YES_KEYS), "1") | dict.fromkeys(
    (*FALSE_WORDS, *NO_KEYS), "0"
)


@dataclass(frozen=True)
class LimitColumn:
    """What a column that a limit reads holds. Those of a long list's batches add up."""

    name: str
    gaps: int
    new: Sequence[str]
    """The values that the study did not have."""
    has_known_values: bool
    gaps_are_new: bool
    """Whether it is a list's, and everybody in the study had a value."""

    def __add__(self, other: "LimitColumn") -> "LimitColumn":
        new = list(dict.fromkeys([*self.new, *other.new]))
        has_known_values = self.has_known_values or other.has_known_values
        return replace(
            self, gaps=self.gaps + other.gaps, new=new, has_known_values=has_known_values
        )

    def remarks(self) -> Iterator[str]:
        """Say whom the limits may miss, and refuse a column in which they would cover nobody."""
        if self.new and not self.has_known_values:
            raise InputError(
                f"Column {self.name!r} has {listing(self.new)}, and the study had none of these, "
                "so its limits would cover nobody.\nCode it as the study did."
            )
        if self.gaps:
            yield (
                f"Column {self.name!r} has no value in {rows(self.gaps)}, so no limit on it covers "
                "those people." + " The study had no such rows. Fill them in." * self.gaps_are_new
            )
        if self.new:
            yield (
                f"Column {self.name!r} has {listing(self.new)}, which the study did not. If they "
                "are other spellings, correct them, or the limits will miss those people."
            )


def _spellings(source: Source, column: str) -> tuple[list[list[str]], labels.Levels]:
    """For each value, all that it goes by: itself, its label, and in a column of two, 0 or 1."""
    levels = labels.read_levels(source, column, arm_key)
    keys = [arm_key(value) for value in levels.names]
    is_flag = set(keys) <= set(_ANSWERS) - {"t", "f"} or set(keys) == {"t", "f"}
    found = []
    for value, key in zip(levels.names, keys, strict=True):
        label = labels.label_of(source, column, value)
        alike = [word for word in _ANSWERS if _ANSWERS[word] == _ANSWERS[key]] if is_flag else []
        found.append(list(dict.fromkeys([key, *([arm_key(label)] if label else []), *alike])))
    return found, levels


def scope_of(
    source: Source,
    limits: Sequence[Mapping[str, Any]],
    assign_by: str | None,
    study: notes.Scope | None = None,
) -> tuple[Table[notes.Scope], dict[str, LimitColumn]]:
    """With what each column holds. A list is read by the spellings of its `study`."""
    names = [name for limit in limits for name in columns_of_levels(limit)]
    read = {name: _spellings(source, name) for name in dict.fromkeys(names)}
    columns: Columns = {}
    noted, gaps = notes.Scope(among=[], groups=[], seen={}), dict[str, int]()
    for index, limit in enumerate(limits):
        who, among = np.ones(len(source), bool), dict[str, list[str]]()
        for name, within in (ranges := ranges_in(limit.get("among", {}))).items():
            found = (
                np.floor(read_dates(source, name)) if within.is_of_dates else _numbers(source, name)
            )
            who &= (found >= within.low) & (found <= within.high)
            among[name], gaps[name] = [], int(np.isnan(found).sum())
        for name, values in limit.get("among", {}).items():
            if name in ranges:
                continue
            wanted = (
                study["among"][index][name] if study else _known(limit, name, values, *read[name])
            )
            who &= _is_among(wanted, *read[name])
            among[name] = wanted
        groups: list[list[str]] = []
        if across := limit.get("equal_across"):
            columns[f"group.{index}"], groups = _groups(source, across, who, *read[across])
            who &= columns[f"group.{index}"] >= 0
        if not study and (not who.any() or len(groups) == 1):
            raise InputError(
                f"The limit {limit['name']!r} covers {'one group' if groups else 'nobody'} in the "
                "study, so nothing shows what it would do.\nCorrect or remove it."
            )
        columns[f"among.{index}"] = who
        noted["among"].append(among)
        noted["groups"].append(groups)
    enforce("The config", "groups under equal_across", sum(map(len, noted["groups"])))
    if assign_by:
        columns["unit"] = np.unique(unit_names(source, assign_by), return_inverse=True)[1]
    noted["seen"] = {name: [GAP] * bool(count) for name, count in gaps.items()}
    noted["seen"] |= {name: _seen(*read[name]) for name in read}
    held = {n: LimitColumn(n, count, [], True, _had_no_gaps(study, n)) for n, count in gaps.items()}
    held |= {name: _limit_column(name, *read[name], study) for name in read}
    return Table(columns, noted), held


def in_the_studys_groups(scope: Table[notes.Scope], study: notes.Scope) -> Table[notes.Scope]:
    """A list's scope, with the groups of `equal_across` numbered as the study's are.

    Somebody in a group that the study lacked is not covered by that limit.
    """
    columns = dict(scope.columns)
    for index, groups in enumerate(study["groups"]):
        if groups:
            known = {key: code for code, group in enumerate(groups) for key in group[1:]}
            codes = [max(known.get(key, -1) for key in g[1:]) for g in scope.notes["groups"][index]]
            group = columns[f"group.{index}"] = np.array([*codes, -1])[scope[f"group.{index}"]]
            columns[f"among.{index}"] = scope[f"among.{index}"] & (group >= 0)
    return Table(columns, study)


def _numbers(source: Source, name: str) -> Floats:
    return read_numbers(source, name, "\nA limit picks people by a range of numbers in it.")


def _had_no_gaps(study: notes.Scope | None, column: str) -> bool:
    return study is not None and GAP not in study["seen"].get(column, ())


def _seen(spelled: list[list[str]], levels: labels.Levels) -> list[str]:
    """Every spelling of a column's values, unless they are too many, and `GAP` if it has any."""
    kept = spelled if len(spelled) <= _MOST_VALUES_KEPT else []
    return [key for own in kept for key in own] + [GAP] * bool(np.any(levels.codes < 0))


def columns_of_levels(limit: Mapping[str, Any]) -> list[str]:
    among = [name for name, named in limit.get("among", {}).items() if isinstance(named, list)]
    return [*among, *filter(None, [limit.get("equal_across")])]


def unit_names(source: Source, column: str) -> np.ndarray:
    remedy = (
        "With assign_by, every person needs one. Give those who are alone a value of their own."
    )
    source.require(column, labels.distinct(source, column).codes >= 0, remedy)
    return labels.read_identifiers(source, column)


def _known(
    limit: Mapping[str, Any],
    column: str,
    values: Sequence[str],
    spelled: list[list[str]],
    levels: labels.Levels,
) -> list[str]:
    """Every spelling of the values that a limit names."""
    wanted = []
    for value in values:
        if not (found := [own for own in spelled if arm_key(value) in own]):
            shown = [
                own[1] if len(own) == 2 else n for n, own in zip(levels.names, spelled, strict=True)
            ]
            remedy = (
                f"Choose among {listing(shown, most=20)}. For a range, write "
                f"{{{column}: {{at_least: …, at_most: …}}}}."
            )
            raise InputError(
                f"The limit {limit['name']!r} names the value {value!r}, which the column "
                f"{column!r} does not have.{did_you_mean(value, shown)}\n"
                + (remedy if shown else "That column is empty: fill it in, or remove the limit.")
            )
        wanted += [key for own in found for key in own]
    return wanted


def _is_among(wanted: Sequence[str], spelled: list[list[str]], levels: labels.Levels) -> Flags:
    keys = set(wanted)
    return np.array([*(not keys.isdisjoint(own) for own in spelled), False])[levels.codes]


def _groups(
    source: Source, column: str, who: Flags, spelled: list[list[str]], levels: labels.Levels
) -> tuple[Integers, list[list[str]]]:
    """Each person's group, or −1, and each group's name followed by its spellings."""
    present = np.unique(levels.codes[who & (levels.codes >= 0)])
    enforce(f"Column {column!r}", "groups under equal_across", len(present))
    named = {
        code: labels.label_of(source, column, levels.names[code]) or levels.names[code]
        for code in present
    }
    order, group = sorted(named, key=named.__getitem__), np.full(len(spelled) + 1, -1, np.int8)
    group[order] = np.arange(len(order))
    return group[levels.codes], [[named[code], *spelled[code]] for code in order]


def _limit_column(
    column: str, spelled: list[list[str]], levels: labels.Levels, study: notes.Scope | None
) -> LimitColumn:
    seen = set(study["seen"].get(column, ())) if study else set()
    pairs = zip(levels.names, spelled, strict=True)
    new = [name for name, own in pairs if seen.isdisjoint(own)] if any(seen) else []
    gaps, gaps_are_new = int(np.sum(levels.codes < 0)), _had_no_gaps(study, column)
    return LimitColumn(column, gaps, new, len(new) < len(spelled), gaps_are_new)
