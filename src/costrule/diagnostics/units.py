"""Rows that were not drawn one by one: copies, groups assigned whole, and matched sets.

Both show in the arms. Rows that are alike share an arm too often, or too seldom, for chance. Folds
that part such rows let a rule learn from a row's copy or its mate, and so invent a gain.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from costrule.base.arrays import Floats, Integers
from costrule.diagnostics import tuning
from costrule.learners.sites import level_codes, nested


@dataclass(frozen=True)
class Grouping:
    columns: list[str]
    """Those whose values the rows of a group share."""
    codes: Integers


@dataclass(frozen=True)
class _Mixing:
    """How often two units of one group are in different arms, against independent draws."""

    groups: int
    """Those with two units or more."""
    repeats: int
    """The units beyond the first of each group."""
    seen: float
    expected: float
    z: float

    @classmethod
    def of(cls, codes: Integers, arm: Integers) -> "_Mixing":
        arms, size = int(arm.max()) + 1, np.bincount(codes).astype(float)
        counts = np.bincount(codes * arms + arm, minlength=len(size) * arms).reshape(-1, arms)
        share, several = np.bincount(arm) / len(arm), size > 1
        # Each group counts for its repeats, times the share of its pairs that differ.
        seen = float(np.sum(size - np.sum(counts**2, axis=1) / np.maximum(size, 1)))
        repeats, squares = int(np.sum(size[several] - 1)), float(share @ share)
        expected = repeats * (1 - squares) * len(arm) / max(len(arm) - 1, 1)
        pairs = 2 * (squares - 2 * np.sum(share**3) + squares**2) * np.sum(1 - 1 / size[several])
        return cls(
            int(several.sum()), repeats, seen, expected, (seen - expected) / math.sqrt(pairs or 1)
        )


def assigned_units(arm: Integers, cluster: Integers | None) -> Integers:
    """A row for each draw of an arm: every row, or one of each cluster that was assigned whole."""
    if cluster is None or not nested(cluster, arm):
        return np.arange(len(arm))
    return np.unique(cluster, return_index=True)[1]


def _tried(units: Integers) -> Integers:
    """In a large study: the first rows, where copies may lie together, and others from all over."""
    if len(units) <= 2 * tuning.ROWS_TRIED_FOR_COPIES:
        return units
    spread = np.random.default_rng(0).choice(units, 2 * tuning.ROWS_TRIED_FOR_COPIES)
    return np.union1d(units[: tuning.ROWS_TRIED_FOR_COPIES], spread)


def _joint(columns: Mapping[str, Floats], names: list[str]) -> Grouping:
    hashed = np.sum([_hashed(columns[name], place) for place, name in enumerate(names)], axis=0)
    return Grouping(names, level_codes(hashed))


def _hashed(values: Floats, salt: int) -> Integers:
    mixed = (values + 0.0).view(np.uint64) + np.uint64(salt)
    for factor in (0xBF58476D1CE4E5B9, 0x94D049BB133111EB):
        mixed = (mixed ^ (mixed >> np.uint64(31))) * np.uint64(factor)
    return mixed


def _candidates(columns: Mapping[str, Floats], rows: Integers) -> Iterator[Grouping]:
    """Of these rows: by each column whose values repeat, by all such, and by all but one."""
    single = {name: level_codes(values[rows]) for name, values in columns.items()}
    repeating = [
        n for n, codes in single.items() if 0 < codes.max() < len(rows) - tuning.LEAST_GROUPS
    ]
    yield from (Grouping([name], single[name]) for name in repeating)
    if len(repeating) > 1:
        hashes = {n: _hashed(columns[n][rows], place) for place, n in enumerate(repeating)}
        total = np.sum(list(hashes.values()), axis=0)
        yield Grouping(repeating, level_codes(total))
        for left in repeating if 2 < len(repeating) <= tuning.MOST_COLUMNS_LEFT_OUT else ():
            rest = [name for name in repeating if name != left]
            yield Grouping(rest, level_codes(total - hashes[left]))


def alike_in_arm(
    columns: Mapping[str, Floats],
    outcome: tuple[str, Floats],
    arm: Integers,
    units: Integers,
    chances: Floats | None,
) -> Grouping | None:
    """The widest groups of units that share values, and nearly always their arm too.

    Given `chances` that lie near 0 and 1 make alike people share an arm by design.
    """
    rows, found = _tried(units), []
    by_design = 1.0
    if chances is not None:
        mixing, at_even_odds = (
            1 - np.sum(each**2, axis=0).mean() for each in (chances, chances.mean(axis=1))
        )
        by_design = mixing / (at_even_odds or 1)
    candidates = list(_candidates(columns, rows))
    # Stacked imputations differ in their covariates, and keep their outcome.
    name, values = outcome
    if (codes := level_codes(values[rows])).max() > len(rows) / tuning.MOST_COPIES:
        common = (np.bincount(codes)[codes] > tuning.MOST_COPIES) | np.isnan(values[rows])
        candidates.append(
            Grouping([name], np.where(common, codes.max() + 1 + np.arange(len(rows)), codes))
        )
    for candidate in candidates:
        own = _Mixing.of(candidate.codes, arm[rows])
        own = replace(own, expected=by_design * own.expected)
        if (
            own.groups >= tuning.LEAST_GROUPS
            and own.expected >= tuning.LEAST_EXPECTED_MIXING
            and own.seen <= tuning.MOST_MIXING * own.expected
            and own.repeats >= tuning.LEAST_SHARE_REPEATED * len(rows) ** 2 / len(units)
        ):
            found.append(
                (
                    own.repeats * (1 - own.seen / own.expected / tuning.MOST_MIXING / 2),
                    candidate.columns,
                )
            )
    if not found:
        return None
    names = max(found, key=lambda each: each[0])[1]
    whole = _joint({**columns, name: values}, names).codes
    # A value that very many share, such as 0 or a missing one, does not make them one unit.
    lone = (
        np.isnan(values) | (np.bincount(whole)[whole] > tuning.MOST_COPIES)
        if names == [name]
        else False
    )
    apart = np.where(lone, whole.max() + 1 + np.arange(len(arm)), whole)
    return Grouping(names, level_codes(apart * (int(arm.max()) + 1) + arm))


def matched(columns: Mapping[str, Floats], arm: Integers, units: Integers) -> Grouping | None:
    """The small sets of units within which the arms are most surely too even for chance."""
    rows = _tried(units)
    small = [
        (each.columns, _Mixing.of(each.codes, arm[rows]))
        for each in _candidates(columns, rows)
        if len(rows) <= tuning.LARGEST_SMALL_STRATUM * (each.codes.max() + 1)
    ]
    even = [(own.z, names) for names, own in small if _too_even(own, len(small))]
    if even:
        return _joint(columns, max(even, key=lambda each: each[0])[1])
    return None


def nearest_pairs(
    columns: Mapping[str, Floats], arm: Integers, cluster: Integers, units: Integers
) -> Grouping | None:
    """Clusters that were paired by being close in their traits, and not equal."""
    if len(units) > tuning.MOST_CLUSTERS_TO_PAIR:
        return None
    traits = {n: v[units] for n, v in columns.items() if nested(cluster, level_codes(v))}
    traits = {n: v for n, v in traits.items() if np.std(v) > 0 and len(np.unique(v)) > len(v) / 2}
    if not traits:
        return None
    tried: list[tuple[list[str], Integers]] = [
        ([name], np.argsort(np.argsort(own, kind="stable")) // 2) for name, own in traits.items()
    ]
    if len(traits) > 1:
        tried.append(
            (list(traits), _greedy_pairs(np.array([v / v.std() for v in traits.values()])))
        )
    mixings = [_Mixing.of(pair, arm[units]) for _, pair in tried]
    best = max(range(len(tried)), key=lambda index: mixings[index].z)
    if not _too_even(mixings[best], len(tried)):
        return None
    return Grouping(tried[best][0], tried[best][1][cluster])


def _greedy_pairs(traits: Floats) -> Integers:
    """The closest two are paired first. An odd one out stays alone."""
    first, second = np.triu_indices(count := traits.shape[1], 1)
    pair = np.full(count, -1)
    for index in np.argsort(np.sum((traits[:, first] - traits[:, second]) ** 2, axis=0)):
        if pair[first[index]] < 0 and pair[second[index]] < 0:
            pair[[first[index], second[index]]] = pair.max() + 1
    return np.where(pair < 0, pair.max() + 1, pair)


def _too_even(mixing: _Mixing, tests: int) -> bool:
    chance = math.erfc(mixing.z / math.sqrt(2)) / 2
    return mixing.groups >= tuning.LEAST_STRATA and chance * tests < tuning.MATCHING_CHANCE
