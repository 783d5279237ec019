"""The figures that show whether to trust the result."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from markupsafe import Markup
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.ticker import MaxNLocator

from costrule.report.colours import arm_style
from costrule.report.drawing import (
    BLUE,
    GREY,
    ORANGE,
    Rows,
    as_svg,
    label_margin,
    legend,
    name_axes,
    new_axes,
    row_labels,
    short,
)
from costrule.report.wording import Wording


def benefit_against_cost(
    density: Mapping[str, Any], threshold: float, cost: str, outcome: str
) -> Markup:
    axes, counts = new_axes(3.7), np.ma.masked_equal(density["counts"], 0)
    (left, right), (low, high) = density["extent"]
    shades = LinearSegmentedColormap.from_list("people", ["#c9dcf0", "#0b3360"])
    edges = np.linspace(left, right, len(counts) + 1), np.linspace(low, high, len(counts.T) + 1)
    axes.pcolor(*edges, counts.T, cmap=shades, edgecolors="face", linewidths=0.3)
    along = np.linspace(left, right, 60)
    cut = threshold * np.maximum(along, 0)
    axes.plot(along, cut, color=ORANGE, linewidth=2, label="the cut")
    bottom, top = min(low, cut.min()), max(high, cut.min())
    axes.fill_between(
        along,
        cut,
        top + abs(top),
        color=ORANGE,
        alpha=0.09,
        lw=0,
        zorder=0,
        label="chosen by the rule",
    )
    pad = 0.04 * (top - bottom)
    axes.set(xlim=(left, right), ylim=(bottom - pad, top + pad))
    name_axes(axes, f"Predicted extra {cost}", f"Predicted benefit in {outcome}")
    legend(axes, 2)
    return as_svg(axes, "People by predicted benefit and extra cost, with the rule's cut")


def overlap(arms: Sequence[Sequence[float]], words: Wording) -> Markup:
    if len(arms) > 2:
        labels = [short(words.arm(name), 22) for name in words.arms]
        axes = new_axes(0.8 + 0.26 * len(arms), label_margin(labels), top=0.1)
        for arm, (least, low, middle, high, most) in enumerate(arms):
            axes.plot([least, most], [arm, arm], color=GREY, linewidth=1)
            axes.barh(
                arm,
                high - low,
                0.6,
                low,
                edgecolor="black",
                linewidth=0.5,
                zorder=3,
                **arm_style(arm),
            )
            axes.plot(middle, arm, "|", color="black", zorder=4)
        row_labels(axes, labels)
        axes.set(xlim=(0, 1.1 * np.max(arms)), xlabel="Chance of that arm in the study")
        return as_svg(axes, "Each arm's chance in the study")
    axes = new_axes(2.8)
    for label, shares, fill in zip(
        ("control arm", "treatment arm"), arms, (False, True), strict=True
    ):
        edges = np.linspace(0, 1, len(shares) + 1)
        colour = arm_style(1)["facecolor"] if fill else "black"
        axes.stairs(100 * np.array(shares), edges, fill=fill, color=colour, alpha=0.7, label=label)
    axes.set(xlim=(0, 1), xlabel="Chance of the treatment arm in the study", ylabel="% of the arm")
    legend(axes, 2)
    return as_svg(axes, "The chance of the treatment arm, in each arm of the study")


def balance(rows: Rows, words: Wording) -> Markup:
    labels = [short(words.trait(row), 30) for row in rows]
    axes = new_axes(1.1 + 0.25 * len(rows), label_margin(labels))
    places = range(len(rows))
    axes.axvline(0.1, color=GREY, linestyle=":")
    axes.plot(
        [row["before"] for row in rows], places, "o", color=ORANGE, fillstyle="none", label="raw"
    )
    axes.plot([row["after"] for row in rows], places, "o", color=BLUE, label="after weighting")
    row_labels(axes, labels)
    widest = max(0.12, *(row["gap"] for row in rows))
    axes.set(xlim=(-0.03 * widest, 1.06 * widest), xlabel="Gap (standard deviations)")
    legend(axes, 2)
    return as_svg(axes, "The gap between the study's arms in each covariate")


def score_groups(rows: Rows, outcome: str) -> Markup:
    axes, column = new_axes(3.1), {name: [row[name] for row in rows] for name in rows[0]}
    axes.axhline(0, color=GREY, linewidth=1)
    places = np.array(column["group"])
    axes.errorbar(
        places - 0.07,
        column["shown"],
        column["margin"],
        fmt="o",
        color=BLUE,
        label="seen in the data",
    )
    axes.plot(places + 0.07, column["predicted"], "D", color=ORANGE, label="predicted")
    axes.set_xticks(range(1, 6), ["lowest", "2", "3", "4", "highest"])
    name_axes(axes, "Fifths of people, by score", f"Benefit in {outcome}")
    legend(axes, 2)
    return as_svg(axes, "Estimated against predicted benefit, by score group")


def confounding(
    gain: float, scale: float, benchmarks: Mapping[str, Sequence[float]], words: Wording
) -> Markup:
    """Contours of the least gain or harm that a hidden factor of each strength allows."""
    none, gain = "no gain" if gain > 0 else "no harm", abs(gain)
    axes, squared = new_axes(3.6, top=0.15), (gain / scale) ** 2
    robust = (np.sqrt(squared**2 + 4 * squared) - squared) / 2
    most = min(max(2.2 * robust, 0.02, *(1.25 * max(each) for each in benchmarks.values())), 0.9)
    arm, outcome = np.meshgrid(*[most * np.linspace(0, 1, 45) ** 2] * 2)
    lowest = gain - scale * np.sqrt(outcome * arm / (1 - arm))
    levels = [
        level
        for level in MaxNLocator(6).tick_values(lowest.min(), gain)
        if lowest.min() < level < gain and abs(level) > 1e-9 * scale
    ]
    if levels:
        axes.clabel(
            axes.contour(100 * arm, 100 * outcome, lowest, levels, colors=GREY, linewidths=0.8),
            fontsize=9,
            fmt="%g",
        )
    if lowest.min() < 0 < gain:
        axes.clabel(
            axes.contour(100 * arm, 100 * outcome, lowest, [0], colors=ORANGE, linewidths=2),
            fmt={0: none},
        )
    for name, (up, across) in benchmarks.items():
        place = 100 * min(across, most), 100 * min(up, most)
        axes.plot(*place, "D", color=BLUE, clip_on=False)
        side = -1 if across > 0.6 * most else 1
        axes.annotate(
            short(words.label(name), 22),
            place,
            (6 * side, 4),
            textcoords="offset points",
            color=BLUE,
            ha="left" if side > 0 else "right",
        )
    axes.set(xlabel="Strength in explaining the arm (%)", ylabel="Strength in the outcome (%)")
    return as_svg(axes, "The least effect under a hidden factor of each strength")


def survival(curves: Mapping[str, Any], words: Wording) -> Markup:
    """Draw what the outcome measures: the wanted event's risk, or the time free of any."""
    axes = new_axes(2.9 + 0.22 * (rows := (len(words.arms) - 1) // 3), top=0.45 + 0.22 * rows)
    shown, name = curves["free"], f"% free of {'any' if curves['incidence'] else 'the'} event"
    if words.shows_an_incidence:
        shown, name = curves["incidence"], "% who have had the event"
    for arm, shares in enumerate(shown):
        axes.step(
            curves["times"],
            np.multiply(100, shares),
            where="post",
            color=arm_style(arm)["facecolor"] if arm else "black",
            linestyle=("--", "-", "-.", ":")[arm % 4],
            label=short(words.arm(words.arms[arm]), 16),
        )
    axes.set(xlim=(0, curves["times"][-1]), ylim=(0, 102 * np.max(shown)), xticks=curves["marks"])
    name_axes(axes, words.label(words.config["follow_up"]), name)
    legend(axes, 3)
    return as_svg(axes, f"The {name} over time, in each arm")
