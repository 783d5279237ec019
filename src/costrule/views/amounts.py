"""A treatment that is an amount: from the user's column to arms."""

from collections.abc import Sequence

import numpy as np

from costrule.base.arrays import Floats, Integers
from costrule.base.errors import InputError
from costrule.base.phrases import number
from costrule.config import settings
from costrule.config.arms import Arms
from costrule.config.doses import require_the_grid
from costrule.readers import labels
from costrule.readers.arms import Treatment
from costrule.readers.names import dose_name
from costrule.readers.numbers import read_numbers
from costrule.readers.source import Source
from costrule.scores.doses import Dosing, lie_among, nearness
from costrule.views.given import propensities

# A dose's group has at least an even share of the rows over this.
_MOST_UNEVEN = 4


def read_amounts(source: Source, name: str) -> Floats:
    """The treatment column as numbers, with NaN where it is missing."""
    remedy = "\nWith doses, the treatment column holds amounts. Write each as a plain number."
    return read_numbers(source, name, remedy) + 0.0


def who_has_one(source: Source, name: str) -> Treatment:
    """Only whose amount is missing. The arms are made later, from the rows that are kept."""
    return Treatment([], [], -np.isnan(read_amounts(source, name)).astype(np.int8))


def dosing_in(source: Source, keys: settings.Columns) -> Dosing:
    """The study's amounts, with those of the doses that lie within them."""
    assert keys.doses
    listed, amount = np.array(keys.doses), read_amounts(source, keys.treatment)
    for dose in listed:  # 0.1 + 0.2 is the dose 0.3, and so is 0.3 in single precision.
        amount[np.abs(amount - dose) <= 1e-6 * abs(dose)] = dose
    if not len(amount) or not np.ptp(amount):
        raise InputError(
            f"The treatment column {keys.treatment!r} needs two amounts or more.\n"
            "Check that treatment names the right column."
        )
    is_inside = lie_among(listed, amount, nearness(listed, amount))
    if not is_inside[0] or sum(is_inside) < 2:
        lacking = "any dose but the control's" if is_inside[0] else "the control's dose"
        raise InputError(
            f"The amounts in {keys.treatment!r} run from {number(amount.min())} to "
            f"{number(amount.max())}, and too few people got as little or as much as {lacking}."
            "\nList doses that lie among the study's amounts. The first is the one that the others "
            "are compared with."
        )
    dosing = Dosing(np.append(listed[0], np.sort(listed[is_inside][1:])), amount)
    if not dosing.is_on_the_grid:
        require_the_grid(keys)
    return dosing


def doses_as_arms(source: Source, keys: settings.Columns, dosing: Dosing) -> Treatment:
    """Put each row in the arm of the dose that is nearest to its amount.

    Off the grid, these arms only group the rows: for folds, chances and checks. So a dose that is
    nearest to too few rows takes over some of its neighbours'.
    """
    names = [dose_name(dose) for dose in dosing.doses]
    arm = np.zeros(len(dosing.amount), np.int8)
    rows = np.flatnonzero(~(dosing.is_control & dosing.has_controls))
    arms = np.argsort(dosing.doses)
    arms = arms[arms > 0] if dosing.has_controls else arms
    doses, amounts = dosing.doses[arms], dosing.amount[rows]

    # Equal amounts are in random order, but for those of one cluster, which stay together.
    unit = labels.distinct(source, keys.cluster).codes[rows] + 1 if keys.cluster else rows
    ticket = np.random.default_rng(0).permutation(int(unit.max()) + 1)[unit]
    order = np.lexsort((ticket, amounts))
    starts = np.searchsorted(amounts[order], (doses[:-1] + doses[1:]) / 2, side="right")
    if not dosing.is_on_the_grid:  # Set each group's least size aside, and move only the rest.
        reserved = len(rows) // (_MOST_UNEVEN * len(arms)) * np.arange(1, len(arms))
        spare = np.maximum.accumulate(np.maximum(starts - reserved, 0))
        starts = reserved + np.minimum(spare, len(rows) - len(rows) // _MOST_UNEVEN)
    is_first = np.r_[True, (np.diff(amounts[order]) != 0) | (np.diff(ticket[order]) != 0)]
    place = np.maximum.accumulate(np.arange(len(rows)) * is_first)
    arm[rows[order]] = arms[np.searchsorted(starts, place, side="right")]
    if len(np.unique(arm)) < len(names):
        raise InputError(
            f"The study has too few people or clusters for {len(names)} doses.\nList fewer."
        )
    return Treatment(names, names, arm)


def telling(dosing: Dosing | None, members: Sequence[Integers]) -> Sequence[Integers]:
    """By arm, the rows whose costs bound its own. Off the grid, its members got other amounts."""
    if dosing is None or dosing.is_on_the_grid:
        return members
    everybody = np.arange(len(dosing.amount))
    return [members[0] if dosing.has_controls else everybody, *[everybody] * (len(members) - 1)]


def chances_of_the_arms(
    source: Source, keys: settings.Columns, dosing: Dosing | None, arm: Integers
) -> Floats | None:
    """Off the grid, `propensity` has the chances of the study's amounts. Add them up by arm."""
    if dosing is None or dosing.is_on_the_grid or keys.propensity is None:
        return None
    amounts, level = np.unique(dosing.amount, return_inverse=True)
    if not isinstance(keys.propensity, dict) or len(keys.propensity) < len(amounts) - 1:
        raise InputError(
            f"propensity does not cover the {len(amounts):,} amounts in {keys.treatment!r}.\nMap "
            "each to its chance. Or remove propensity, and set randomized: true if the amounts "
            "were drawn at random."
        )
    names = [dose_name(amount) for amount in amounts]
    by_amount = propensities(source, keys.propensity, Arms(names, names))
    counts = np.zeros((len(dosing.doses), len(amounts)))
    np.add.at(counts, (arm, level), 1)
    return np.minimum(counts / counts.sum(axis=0) @ by_amount, 1)
