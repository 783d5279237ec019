"""The waves of a user's table, and the chances that a scored list among them carries."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from costrule.base.arrays import Flags, Floats, Integers
from costrule.base.errors import InputError, listing
from costrule.config import settings
from costrule.config.arms import Arms
from costrule.readers import labels
from costrule.readers.numbers import parse_numbers, read_numbers
from costrule.readers.source import Source
from costrule.readers.waves import listed_columns

_MOST_WAVES = 50
_ROUNDING = 0.025


@dataclass(frozen=True)
class Waves:
    column: str
    names: list[str]
    """In order of first appearance."""
    codes: Integers

    @classmethod
    def of(cls, source: Source, column: str) -> "Waves":
        found = labels.read_levels(source, column)
        source.require(column, found.codes >= 0, "Every person needs a wave. Fill it in.")
        if not 2 <= len(found.names) <= _MOST_WAVES:
            raise InputError(
                f"wave needs from 2 to {_MOST_WAVES} values among the rows that are used, and "
                f"{column!r} has {len(found.names):,}.\nRemove wave if there is one study. Many "
                "small blocks belong under strata."
            )
        return cls(column, found.names, found.codes.astype(np.int32))

    def __iter__(self) -> Iterator[tuple[str, Flags]]:
        """Yield each wave's name and its rows."""
        return ((name, self.codes == code) for code, name in enumerate(self.names))


def has_values(source: Source, name: str) -> bool:
    return bool((labels.distinct(source, name).codes >= 0).any())


def measured_columns(source: Source, keys: settings.Columns, waves: Waves) -> list[str]:
    """Return the columns that only look like a list's chances, since the config has a use for them.

    One that some wave lacks is a list's all the same, as when every column was made a covariate.
    """
    named = [name for name in replace(keys, propensity=None).columns if name in source.columns]
    return [
        name
        for names in listed_columns(source).values()
        for name in names
        if source.same(name, *named)
        and all(has_values(source.keep(rows), name) for _, rows in waves)
    ]


def listed_chances(
    source: Source, arms: Arms, arm: Integers, wave: str, measured: Collection[str]
) -> Floats | None:
    """Return each arm's chance in one wave that came from a scored list, and else None.

    The `measured` columns are no chances, whatever their names.
    """
    filled = {
        key: usable[0]
        for key, names in listed_columns(source).items()
        if (usable := [n for n in names if n not in measured and has_values(source, n)])
    }
    if not (filled := _without_other_probabilities(source, arms, filled)):
        return None
    chances = np.zeros((len(arms.names), len(source)))
    if by_arm := {key: name for key, name in filled.items() if key}:
        for key, name in by_arm.items():
            values, index = _chances(source, name), arms.find(key)
            if index is None and values.any():
                raise InputError(
                    f"The wave {wave!r} has chances in {name!r}, but nobody got that arm.\nSpell "
                    f"the arms as the list does. They are now {listing(arms.names, most=20)}. "
                    "If the column is not a list's, rename it."
                )
            chances[index or 0] += values
    else:
        given = np.unique(arm[arm > 0]) if len(arms.names) > 2 else [1]
        if len(given) > 1:
            raise InputError(
                f"The wave {wave!r} has several treatments, and {filled['']!r} is only the chance "
                "of any.\nKeep the scored list's columns probability.ARM too."
            )
        chances[given] = _chances(source, filled[""])
        chances[0] = 1 - chances[1:].sum(axis=0)
    total, name = chances.sum(axis=0), next(iter((by_arm or filled).values()))
    remedy = "The chances of all arms must add up to 1. Keep every column probability.ARM."
    source.require(name, np.abs(total - 1) <= _ROUNDING, remedy)
    remedy = (
        "So the list gave this person no chance of the arm that they got. The treatment column "
        "must hold the arm that the list drew, and not what people took up."
    )
    source.require(name, chances[arm, np.arange(len(arm))] > 0, remedy)
    return chances / total


def _without_other_probabilities(
    source: Source, arms: Arms, columns: dict[str, str]
) -> dict[str, str]:
    """Leave out each `probability.X` whose X is no arm, such as a model's chance of default.

    They stay if the chances add up to 1 only with them. The list then has an arm that is spelled
    otherwise here.
    """

    def add_up(by_arm: Mapping[str, str]) -> bool:
        try:
            total = sum(parse_numbers(source, name).values for key, name in by_arm.items() if key)
        except InputError:  # A column that nobody asked for must not stop the run.
            return False
        return bool(np.all(np.abs(total - 1) <= _ROUNDING))

    of_arms = {key: name for key, name in columns.items() if not key or arms.find(key) is not None}
    return columns if add_up(columns) and not add_up(of_arms) else of_arms


def _chances(source: Source, name: str) -> Floats:
    values = read_numbers(source, name)
    remedy = (
        "In a wave from a scored list, everybody needs a chance from 0 to 1. Give people who were "
        "not on the list a wave of their own."
    )
    source.require(name, (values >= 0) & (values <= 1), remedy)
    return values
