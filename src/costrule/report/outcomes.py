"""What the advice does to the other outcomes, in words."""

import math
from collections.abc import Iterator
from dataclasses import replace

from costrule.artifacts.table import Table
from costrule.config.voice import Voice
from costrule.readers.names import folded
from costrule.report.scale import Scale
from costrule.report.wording import Row, Wording
from costrule.views import notes

QUESTION = "What else would it do?"
_IN_PART = {"among", "arm"}
_ROUNDING = 1e-3


def voice_of(column: str, outcomes: Table[notes.Outcomes], words: Wording) -> Voice:
    """A voice in which a gain is a rise in this column, be that good or bad."""
    config = {**words.config, "outcome": column, "minimize": False}
    bounds = {"outcome": column in outcomes.notes["cases"]}
    return Voice.of(config, {"titles": words.titles, "bounds": bounds})


def sentences(
    outcomes: Table[notes.Outcomes], advice: str, scale: Scale, words: Wording
) -> Iterator[str]:
    """One for each other outcome, on the first page's scale."""
    main = folded(words.config["outcome"])
    rows = [r for r in outcomes.records() if r["option"] == advice and folded(r["outcome"]) != main]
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
        yield from _bounds(row, told, words)


def _bounds(row: Row, scale: Scale, words: Wording) -> Iterator[str]:
    """Say what a limit on this outcome asks, where it covers all people and treatments."""
    for limit in words.config["limits"]:
        if folded(limit.get("outcome", "")) != folded(row["outcome"]) or limit.keys() & _IN_PART:
            continue
        for part, side in (("at_most", 1), ("at_least", -1)):
            if part in limit or f"{part}_total" in limit:
                bound = limit[part] if part in limit else limit[f"{part}_total"] / scale.people
                shown = scale.voice.gain(bound * scale.people, None)
                yield f"Your limit is {'a change of 0' if not bound else shown}."
                if side * (row["change"] - bound) > _ROUNDING * (row["ci_upper"] - row["ci_lower"]):
                    yield "The plan may not keep to it."
