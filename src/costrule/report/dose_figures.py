"""The drawings of the gain and the extra cost against the dose."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from markupsafe import Markup

from costrule.base.arrays import Floats
from costrule.base.phrases import percent
from costrule.config.arms import everybody_in
from costrule.report.drawing import BLUE, GREY, ORANGE, as_svg, legend, name_axes, new_axes, short
from costrule.report.wording import Row, Wording

_GROUP_STYLES = ((GREY, "s", ":"), (BLUE, "o", "-"), (ORANGE, "^", "--"))
_MOST_TICKS = 11


def dose_figures(
    curves: Row | None, options: Mapping[str, Row], words: Wording
) -> dict[str, Markup | None]:
    """By name, for everybody and by group. A study that has no use for one gets None."""
    figures: dict[str, Markup | None] = {}
    curves = curves and {**curves, "everybody": for_everybody(curves, options, words.arms)}
    for measure in ("gain", "cost"):
        figures[f"dose_{measure}"] = figures[f"dose_{measure}_by_group"] = None
        if curves is not None:
            figures[f"dose_{measure}"] = _against_the_dose(curves, measure, [], words)
        if curves is not None and (groups := curves["groups"]):
            figures[f"dose_{measure}_by_group"] = _against_the_dose(curves, measure, groups, words)
    return figures


def for_everybody(curves: Row, options: Mapping[str, Row], arms: Sequence[str]) -> Row:
    """A dose that is among the options is drawn with the estimate and interval of their table."""
    drawn = {}
    for measure, column in (("gain", "gain"), ("cost", "extra_cost")):
        drawn[measure] = points = _with_ends(curves["everybody"][measure])
        for name, arm in everybody_in(arms).items():
            if name in options and not np.isnan(points[arm, 0]):
                points[arm] = [options[name][column + end] for end in ("", "_lower", "_upper")]
    return drawn


def _with_ends(points: Sequence[Sequence[float] | None]) -> Floats:
    """From each dose's estimate and margin, a row with the estimate and its interval's ends."""
    effect, margin = np.array([point or [np.nan] * 2 for point in points]).T
    return np.column_stack([effect, effect - margin, effect + margin])


def _against_the_dose(curves: Row, measure: str, groups: Sequence[Row], words: Wording) -> Markup:
    top = 0.45 if groups else 0.15
    axes, doses = new_axes(2.85 + top, top=top), np.array(curves["doses"])
    axes.axhline(0, color=GREY, linewidth=1)
    for place, group in enumerate(groups):
        style = _GROUP_STYLES[place + (groups[0]["arms"] != [0])]
        _draw(axes, doses, _with_ends(group[measure]), style, _label(group, words))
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


def _draw(axes: Any, doses: Floats, points: Floats, style: Sequence[str], label: str) -> None:
    order, (colour, marker, line) = np.argsort(doses), style
    effect, lower, upper = points[order].T
    axes.fill_between(doses[order], lower, upper, color=colour, alpha=0.17, lw=0)
    axes.plot(doses[order], effect, color=colour, marker=marker, ms=4, ls=line, label=label)


def _label(group: Mapping[str, Any], words: Wording) -> str:
    ends = dict.fromkeys(words.arms[group["arms"][end]] for end in (0, -1))
    return f"gets {short('–'.join(ends), 11)} ({percent(group['share'])})"
