"""The treatment column: which arms it has, and who got each."""

from dataclasses import dataclass

import numpy as np

from costrule.base.arrays import Integers
from costrule.base.errors import InputError, listing
from costrule.readers import labels
from costrule.readers.limits import LIMITS
from costrule.readers.names import arm_key
from costrule.readers.source import Source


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
            f"and the limit is {LIMITS['arms']} arms.\nIf it is a dose, group it into a few "
            "levels, one of which is no treatment. Otherwise check that treatment names the "
            "right column."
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


def _natural(value: str) -> tuple[float, str]:
    try:
        return float(arm_key(value)), ""
    except ValueError:
        return np.inf, arm_key(value)
