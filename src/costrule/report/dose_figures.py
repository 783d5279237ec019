"""The drawings of the gain and the extra cost against the dose."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from markupsafe import Markup

from costrule.base.phrases import percent
from costrule.report.drawing import BLUE, GREY, ORANGE, as_svg, legend, name_axes, new_axes, short
from costrule.report.wording import Row, Wording

_GROUP_STYLES = ((GREY, "s", ":"), (BLUE, "o", "-"), (ORANGE, "^", "--"))
_MOST_TICKS = 11


def dose_figures(curves: Row | None, words: Wording) -> dict[str, Markup | None]:
    """By name, for everybody and by group. A study that has no use for one gets None."""
    figures: dict[str, Markup | None] = {}
    for measure in ("gain", "cost"):
        figures[f"dose_{measure}"] = figures[f"dose_{measure}_by_group"] = None
        if curves is not None:
            figures[f"dose_{measure}"] = _against_the_dose(curves, measure, [], words)
        if curves is not None and (groups := curves["groups"]):
            figures[f"dose_{measure}_by_group"] = _against_the_dose(curves, measure, groups, words)
    return figures


def _against_the_dose(curves: Row, measure: str, groups: Sequence[Row], words: Wording) -> Markup:
    top = 0.45 if groups else 0.15
    axes, doses = new_axes(2.85 + top, top=top), np.array(curves["doses"])
    axes.axhline(0, color=GREY, linewidth=1)
    for place, group in enumerate(groups):
        style = _GROUP_STYLES[place + (groups[0]["arms"] != [0])]
        _draw(axes, doses, group[measure], style, _label(group, words))
    if groups:
        legend(axes, 3)
    else:
        _draw(axes, doses, curves["everybody"][measure], _GROUP_STYLES[1], "")
    if len(doses) <= _MOST_TICKS and np.diff(np.sort(doses)).min() > np.ptp(doses) / 15:
        axes.set_xticks(doses)
    treatment = words.config["treatment"]
    unit = words.unit(treatment)
    shown = words.gain_axis if measure == "gain" else f"Extra cost{words.in_cost}"
    name_axes(axes, f"Dose: {words.label(treatment)}" + f" ({unit})" * bool(unit), shown)
    whom = "by what the rule gives" if groups else "for everybody"
    return as_svg(axes, f"The {'gain' if measure == 'gain' else 'extra cost'} of each dose, {whom}")


def _draw(axes: Any, doses: Any, points: Sequence[Any], style: Sequence[str], label: str) -> None:
    order, (colour, marker, line) = np.argsort(doses), style
    effect, margin = np.array([point or [np.nan] * 2 for point in points])[order].T
    axes.fill_between(
        doses[order], effect - margin, effect + margin, color=colour, alpha=0.17, lw=0
    )
    axes.plot(doses[order], effect, color=colour, marker=marker, ms=4, ls=line, label=label)


def _label(group: Mapping[str, Any], words: Wording) -> str:
    ends = dict.fromkeys(words.arms[group["arms"][end]] for end in (0, -1))
    return f"gets {short('–'.join(ends), 11)} ({percent(group['share'])})"
