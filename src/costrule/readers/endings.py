"""How each person's follow-up ended: in the event, in a competing event, or censored."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from costrule.base.arrays import Flags
from costrule.base.errors import InputError, did_you_mean, listing
from costrule.readers import labels
from costrule.readers.follow_up import LIKE_A_CENSORING, looks_like_an_event
from costrule.readers.names import NO_KEYS, YES_KEYS, arm_key
from costrule.readers.source import Source


@dataclass(frozen=True)
class Endings:
    event: Flags
    competing: Flags
    censored_values: list[str]
    """The values that no key names, as a message shows them."""
    like_events: list[str]
    """Those of them that may have been meant as an event."""


def read_endings(
    source: Source, name: str, event_values: Sequence[str], competing_values: Sequence[str]
) -> Endings:
    """Read the column `event`. A key may name a value by itself, or by the file's label for it."""
    levels = labels.read_levels(source, name, arm_key)
    source.require(
        name,
        levels.codes >= 0,
        "Every person needs one. If they were free of the event at their last contact, give them "
        "the value that means censored.",
    )
    named = [labels.label_of(source, name, value) for value in levels.names]
    pairs = list(zip(levels.names, named, strict=True))
    spellings = [{_answer(each) for each in pair if each} for pair in pairs]
    written = [f"{value} ({label})" if label else value for value, label in pairs]
    shown = listing(sorted(written), 12)

    def levels_among(key: str, values: Sequence[str]) -> Flags:
        for value in values:
            if not any(_answer(value) in spelled for spelled in spellings):
                hint = did_you_mean(value, [each for pair in pairs for each in pair if each])
                raise InputError(
                    f"{key} has {value!r}, but the column {name!r} has the values {shown}.{hint}\n"
                    f"Set {key} to some of those."
                )
        return np.array([not spelled.isdisjoint(map(_answer, values)) for spelled in spellings])

    competing = levels_among("competing_values", competing_values)
    if event_values:
        event = levels_among("event_values", event_values)
    else:
        answers = np.array([_answer(value) for value in levels.names])
        event = answers == "1"
        source.require(
            name,
            (event | competing | (answers == "0"))[levels.codes],
            f"Its values are {shown}. Set event_values to those that mean the event. If any mean "
            "another event, after which this one cannot happen, set competing_values to those. "
            "All others then mean censored.",
        )
    if (event & competing).any():
        raise InputError(
            f"The value {levels.names[int(np.argmax(event & competing))]!r} of {name!r} means both "
            "the event and a competing one.\nName it under only one of event_values and "
            "competing_values."
        )
    words = [label or value for value, label in pairs]
    ended, unnamed = np.flatnonzero(event | competing), np.flatnonzero(~event & ~competing)
    # Under CDISC's CNSR, 0 is the event, and each other code is a reason for censoring.
    codes_are_reasons = bool(LIKE_A_CENSORING.search(name)) and any(
        "0" in spellings[at] for at in ended
    )
    like_events = [
        written[at]
        for at in unnamed
        if not codes_are_reasons and looks_like_an_event(words[at], [words[own] for own in ended])
    ]
    return Endings(
        event[levels.codes],
        competing[levels.codes],
        sorted(written[at] for at in unnamed),
        sorted(like_events),
    )


def _answer(value: str) -> str:
    """Return a value's key, with every way to write yes as 1, and no as 0."""
    key = arm_key(value)
    return "1" if key in YES_KEYS else "0" if key in NO_KEYS else key
