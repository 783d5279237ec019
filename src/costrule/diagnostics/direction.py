"""Which values of a covariate lead the rule to treat, in words."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from costrule.base.arrays import Floats
from costrule.learners.features import Feature
from costrule.learners.sites import level_codes


def direction(
    spec: Feature, coding: Mapping[str, Any], values: Floats, change: Floats, arms: Sequence[str]
) -> str:
    """`change` is the rule less the one without the covariate, in what it spends on each arm.

    The arm whose spend moves most counts.
    """
    arm = int(np.abs(change).sum(axis=1).argmax())
    if not (moved := change[arm]).any():
        return ""
    given, known = "treatment" if len(arms) == 2 else arms[arm + 1], ~np.isnan(values)
    given = f"arm {given}" if given[0].isdigit() else given
    if spec.categorical or spec.two_valued or not known.any():
        codes = level_codes(values)
        value = values[np.argmax(codes == np.bincount(codes, moved).argmax())]
        if np.isnan(value):
            return f"no value favours {given}"
        level = coding["levels"][int(value)] if spec.categorical else f"{value:.15g}"
        return f"{coding['labels'].get(level, level)} favours {given}"
    place = np.searchsorted(ordered := np.sort(values[known]), values[known]) / len(ordered)
    shapes = [place - place.mean(), (place - place.mean()) ** 2 - place.var()]
    slope, bend = (own @ moved[known] / (np.linalg.norm(own) or 1.0) for own in shapes)
    ends = ("earlier", "later") if coding["kind"] == "date" else ("lower", "higher")
    words = (
        ends[int(slope > 0)] if abs(slope) >= abs(bend) else ("middling", "extreme")[int(bend > 0)]
    )
    return f"{words} values favour {given}"
