"""What the advice does to the other outcomes, in words."""

import math
from collections.abc import Iterator
from dataclasses import replace

from costrule.artifacts.table import Table
from costrule.config.voice import Voice
from costrule.report.scale import Scale
from costrule.report.wording import Wording
from costrule.views import notes

QUESTION = "What else would it do?"


def voice_of(column: str, outcomes: Table[notes.Outcomes], words: Wording) -> Voice:
    """A voice in which a gain is a rise in this column, be that good or bad."""
    config = {**words.config, "outcome": column, "minimize": False}
    bounds = {"outcome": column in outcomes.notes["cases"]}
    return Voice.of(config, {"titles": words.titles, "bounds": bounds})


def sentences(
    outcomes: Table[notes.Outcomes], advice: str, scale: Scale, words: Wording
) -> Iterator[str]:
    """One for each other outcome, on the first page's scale."""
    rows = [row for row in outcomes.records() if row["option"] == advice]
    for place, row in enumerate(rows):
        told, label = (
            replace(scale, voice=voice_of(row["outcome"], outcomes, words)),
            words.label(row["outcome"]),
        )
        change, low, high = row["change"], row["ci_lower"], row["ci_upper"]
        if math.isnan(change):
            yield f"The study cannot tell what this plan does to {label}."
        elif not change and low == high:
            yield f"The study saw no effect of this plan on {label}."
        elif low < 0 < high:
            yield (
                f"Its effect on {label} is unclear. The best guess is "
                f"{told.gain(change, [low, high])}, and it is likely {told.gain_range(low, high)}."
            )
        else:
            likely = f", likely {told.gain_range(low, high)}" * (low < high)
            yield f"It would {'also ' * bool(place)}mean {told.gain(change, [low, high])}{likely}."
