"""The treatment column: which arms it has, and who got each."""

from dataclasses import dataclass

import numpy as np

from costrule.base.arrays import Floats, Integers
from costrule.base.errors import InputError, listing
from costrule.readers import labels
from costrule.readers.limits import LIMITS
from costrule.readers.names import arm_key, dose_name
from costrule.readers.numbers import parse_numbers
from costrule.readers.source import Source

_MOST_DOSES_SUGGESTED = 12


@dataclass(frozen=True)
class Treatment:
    names: list[str]
    """The control first. They are the file's value labels if it has them, and else its values."""
    values: list[str]
    codes: Integers
    """Each row's index in `names`, or −1 where it is missing."""


def read_arms(source: Source, name: str, treated: str | None, control: str | None) -> Treatment:
    levels = labels.read_levels(source, name, arm_key)
    values, count = levels.names, len(levels.names)
    if count > LIMITS["arms"]:
        raise InputError(
            f"The treatment column {name!r} has {count:,} values, such as {listing(values, 4)}, "
            f"and the limit is {LIMITS['arms']} arms.\nIf it is a dose, list the amounts that may "
            f"be offered, with the control's first, as in doses: {_example(source, name)}. "
            "Otherwise check that treatment names the right column."
        )
    named = [labels.label_of(source, name, value) for value in values]
    shown = listing(
        (f"{v} ({label})" if label else v for v, label in zip(values, named, strict=True)), most=20
    )
    if count < 2:
        raise InputError(
            f"The treatment column {name!r} needs two values or more, and it has "
            f"{'only ' + shown if count else 'none'}.\nCheck that treatment names the right column."
        )

    def find(wanted: str) -> int | None:
        for spellings in (values, named):
            found = [i for i, s in enumerate(spellings) if s and arm_key(s) == arm_key(wanted)]
            if len(found) == 1:
                return found[0]
        return None

    for key, given in (("treated", treated), ("control", control)):
        if given is not None and find(given) is None:
            raise InputError(
                f"{key} is {given!r}, but the treatment column {name!r} has the values {shown}.\n"
                f"Set {key} to one of them."
            )
    first = find(control or "0")
    if control is None and count == 2 and treated is not None:
        first = int(find(treated) == 0)
    answers = [arm_key(value) for value in values]
    if first is None and count == 2 and sorted(answers) in (["no", "yes"], ["n", "y"]):
        first = answers.index(min(answers))
    if first is None:
        keys = "treated to the one that means treated" if count == 2 else ""
        raise InputError(
            f"The treatment column {name!r} has the values {shown}.\n"
            f"Set {keys or 'control to the one that means no treatment'}."
        )
    if treated is not None and find(treated) == first:
        raise InputError(f"treated is {treated!r}, which is the control.\nSet control, or treated.")
    order = sorted(range(count), key=lambda i: (i != first, *_natural(values[i])))
    labelled = all(named) and len(set(named)) == count
    return Treatment(
        [str(named[i] if labelled else values[i]) for i in order],
        [values[i] for i in order],
        np.append(np.argsort(order), -1).astype(np.int8)[levels.codes],
    )


def likely_doses(amounts: Floats) -> list[str]:
    """The amounts themselves if they are few, and else round ones that span nearly all of them."""
    amounts = amounts[np.isfinite(amounts)]
    if len(distinct := np.unique(amounts)) <= _MOST_DOSES_SUGGESTED:
        return [dose_name(amount) for amount in distinct]
    low, high = np.quantile(amounts, [0.005, 0.995], method="nearest")
    low, high = (low, high) if low < high else distinct[[0, -1]]
    steps = np.array([1, 2, 2.5, 5, 10, 20]) * 10 ** np.floor(np.log10((high - low) / 10))
    step = steps[(high - low) / steps < _MOST_DOSES_SUGGESTED - 1][0]
    slack = (high - low) / 100
    multiples = np.arange(np.ceil((low - slack) / step), np.floor((high + slack) / step) + 1)
    return [dose_name(amount) for amount in step * multiples]


def _example(source: Source, name: str) -> str:
    parsed = parse_numbers(source, name)
    doses = ["0", "5", "10"] if parsed.unreadable.any() else likely_doses(parsed.values)
    return f"[{', '.join(doses)}]"


def _natural(value: str) -> tuple[float, str]:
    try:
        return float(arm_key(value)), ""
    except ValueError:
        return np.inf, arm_key(value)
