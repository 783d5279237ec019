"""The numbers that a user's table gives for each person, as the columns that `prepare` stores."""

from collections.abc import Sequence

import numpy as np

from costrule.allocate.priority import knots_of, priority
from costrule.artifacts.table import Columns
from costrule.base.arrays import Flags, Floats, Integers
from costrule.base.errors import InputError, listing
from costrule.config import settings
from costrule.config.arms import Arms
from costrule.readers import labels
from costrule.readers.names import arm_key, dose_name, folded
from costrule.readers.numbers import parse_numbers, read_numbers
from costrule.readers.source import Source
from costrule.views.studies import mean_columns

_LEAST_KNOWN = 10


def measures_of(
    source: Source,
    keys: settings.Columns,
    arms: Arms,
    arm: Integers,
    event: Flags | None,
    chances: Floats | None = None,
) -> Columns:
    """The cost, the outcome, and any predictions and propensities that the user supplies.

    `chances` are the arms', where `propensity` does not name the arms themselves.
    """
    measures: Columns = {}
    for role in ("cost", "outcome"):
        name, sign = getattr(keys, role), -1 if role == "outcome" and keys.minimize else 1
        if name is None:  # Prices alone: there is nothing to measure, and no model to fit.
            nothing = np.zeros((len(arms.names), len(source)))
            measures.update({role: nothing[0], **mean_columns(role, nothing)})
            continue
        if source.same(name, keys.treatment):
            values = 1.0 * (arm > 0)
        elif event is not None and source.same(name, keys.event or ""):
            values = 1.0 * event
        else:
            values = read_numbers(source, name)
        measures[role] = sign * values + 0.0  # Adding 0 turns −0 into 0.
        if supplied := getattr(keys, key := f"{role}_predictions"):
            columns = [_complete(source, column, key) for column in arms.each(supplied, key)]
            measures.update(mean_columns(role, sign * np.array(columns) + 0.0))
    known = measures["outcome"][~np.isnan(measures["outcome"])]
    is_the_event = keys.event and source.same(keys.outcome, keys.event)  # It is cut off later.
    if len(known) and np.ptp(known) == 0 and not is_the_event:
        raise InputError(
            f"The outcome column {keys.outcome!r} has the same value for everybody, so there "
            "is nothing to gain.\nCheck that outcome names the right column."
        )
    if keys.propensity is not None and not keys.wave:
        chances = propensities(source, keys.propensity, arms) if chances is None else chances
        measures.update(propensity_columns(chances))
    return measures


def further_measures_in(
    source: Source, keys: settings.Columns, arm: Integers, event: Flags | None
) -> Columns:
    """The resources that limits name, and the other outcomes."""
    measures: Columns = {}
    for name in keys.further_measures:
        is_the_event = event is not None and source.same(name, keys.event or "")
        measures[name] = np.array(event, float) if is_the_event else read_numbers(source, name)
        if np.bincount(arm, ~np.isnan(measures[name])).min() < _LEAST_KNOWN:
            kind, verb = ("outcome", "had") if name in keys.outcome_names else ("resource", "used")
            raise InputError(
                f"The {kind} {name!r} is known for fewer than {_LEAST_KNOWN} people in one of "
                f"the arms.\nIf they {verb} none, fill in 0 for them."
            )
    return measures


def rankings_in(source: Source, names: Sequence[str]) -> tuple[Columns, dict[str, list[float]]]:
    """By reference: each person's priority and score, and the knots that link the two."""
    columns: Columns = {}
    knots = {}
    for name in names:
        scores = read_numbers(source, name, "\nA ranking is a number, and the highest goes first.")
        if np.isnan(scores).all():
            raise InputError(f"The ranking {name!r} has no value.\nRemove it from rankings.")
        own = knots[f"ranking:{name}"] = knots_of(scores)
        columns |= {f"ranking:{name}": priority(scores, own), f"score:{name}": scores}
    return columns, knots


def propensity_columns(chances: Floats) -> Columns:
    return {"propensity": chances[1]} if len(chances) == 2 else mean_columns("propensity", chances)


def possible_by_design(source: Source, name: str, chances: Floats, arm: Integers) -> Flags | None:
    """Where the given chances have a 0: by arm, who could get it. `name` is the treatment's."""
    possible = chances > 0
    remedy = "But propensity gives that arm no chance there. Correct one of the two."
    source.require(name, possible[arm, np.arange(len(arm))], remedy)
    if not (possible.sum(axis=0) > 1).any():
        raise InputError(
            "propensity is 0 or 1 for everybody, so no two arms can be compared.\n"
            "Give each person's chance before the arms were drawn, and not the arm that they got."
        )
    return None if possible.all() else possible


def _complete(source: Source, column: str, key: str) -> Floats:
    values = read_numbers(source, column)
    source.require(column, ~np.isnan(values), f"{key} needs one per person.")
    return values


def propensities(source: Source, given: float | str | dict[str, float | str], arms: Arms) -> Floats:
    """A row per arm. One arm may be left out, and gets what remains."""
    listed = arms.ordered(given, "propensity") if isinstance(given, dict) else [None, given]
    if len(listed) != len(arms.names) or listed.count(None) > 1:
        raise InputError(
            "propensity does not cover every arm.\nMap each of "
            f"{listing(arms.names, most=20)} to its chance, or to a column of chances."
        )
    chances = np.zeros((len(listed), len(source)))
    for arm, each in enumerate(listed):
        if isinstance(each, str):
            chances[arm] = read_numbers(source, each)
            remedy = "A propensity is a chance from 0 to 1, and every person needs one."
            if np.isnan(chances[arm]).any():
                remedy += " If only some studies or years in the table have it, set wave."
            source.require(each, (chances[arm] >= 0) & (chances[arm] <= 1), remedy)
        elif each is not None:
            chances[arm] = each
    total = chances.sum(axis=0)
    wrong = total > 1 + 1e-6 if None in listed else np.abs(total - 1) > 0.025
    if wrong.any():
        row = source.describe_row(int(source.rows[wrong.argmax()]))
        raise InputError(
            f"The chances under propensity add up to {total[wrong.argmax()]:.4g} in {row}.\n"
            "Correct them, so that they add up to 1 over all arms, the control too."
        )
    if None not in listed:
        return chances / total  # They may have been rounded.
    chances[listed.index(None)] = np.where(total < 1 - 1e-9, 1 - total, 0)
    return chances


def fixed_rule(source: Source, name: str, arms: Arms) -> Floats:
    """A column of arms, or with two arms one of probabilities."""
    count = len(arms.names)
    if count == 2:
        values = parse_numbers(source, name).values
        if (fine := (values >= 0) & (values <= 1)).all() and not _are_small_doses(values, arms):
            _refuse_two_readings(source, name, arms, values)
            return values[None]
    levels = labels.distinct(source, name)
    spelled = (labels.label_of(source, name, value) or value for value in levels.names)
    found = [
        arms.find(label) if arms.find(label) is not None else arms.find(value)
        for label, value in zip(spelled, levels.names, strict=True)
    ]
    arm = np.array([-1 if each is None else each for each in (*found, None)])[levels.codes]
    wanted = f"one of the arms {listing(arms.names, most=20)}"
    if count == 2 and fine.sum() > np.sum(arm >= 0):
        arm, wanted = np.where(fine, 0, -1), f"a probability from 0 to 1, or {wanted},"
    source.require(name, arm >= 0, f"A fixed rule needs {wanted} for every person.")
    return 1.0 * (arm == np.arange(1, count)[:, None])


def _are_small_doses(values: Floats, arms: Arms) -> bool:
    """Whether the values name the arms, as 0 and 0.5 may, though they look like probabilities."""
    seen = np.unique(values)
    are_arms = len(seen) <= 2 and all(arms.find(dose_name(value)) is not None for value in seen)
    return are_arms and not np.isin(seen, (0, 1)).all()


def _refuse_two_readings(source: Source, name: str, arms: Arms, values: Floats) -> None:
    """Where 0 is the treatment's code, 0 and 1 mean the opposite as arms and as chances."""
    swapped = [arm_key(value) for value in arms.values] == ["1", "0"]
    if swapped and np.isin(values, (0, 1)).all():
        spelled = {folded(value) for value in labels.distinct(source, name).names}
        if not spelled & {"yes", "no", "y", "n"}:
            raise InputError(
                f"Column {name!r} has 0 and 1, and in the treatment column 0 means treated. Does 1 "
                "mean the control there too, or a chance of treatment of 1?\nWrite yes for those "
                "whom the rule treats, and no for the others."
            )
