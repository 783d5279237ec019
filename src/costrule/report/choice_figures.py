"""The figures that show what to decide."""

import itertools
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from markupsafe import Markup

from costrule.report.colours import arm_style
from costrule.report.drawing import (
    BLUE,
    GREY,
    ORANGE,
    WIDE,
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
from costrule.views import notes

_LINES = ("-", "--", ":", "-.")
_COLOURS = ("#0072b2", "#009e73", "#cc79a7", "#8c6d00", "#56b4e9", "#5d3a9b", "#6b7280", "#b2182b")
_MOST_ELLIPSES, _MOST_OPTIONS, _LEAST_CHANCE_DRAWN = 6, 12, 0.05
_NEAR_IN_COST = 0.05
"""As a part of the range of all options' costs."""


def importance(rows: Rows, critical: float, words: Wording) -> Markup:
    labels = [short(words.label(row["covariate"]), 24) for row in rows]
    axes = new_axes(0.9 + 0.3 * max(len(rows), 3), label_margin(labels), 0.1, right=2.6, width=WIDE)
    axes.axvline(0, color=GREY, linewidth=1)
    for place, row in enumerate(rows):
        ends = row["gain_lost"] + critical * row["std_error"] * np.array([-1, 1])
        axes.plot(ends, [place] * 2, color=BLUE, linewidth=2.5)
        axes.plot(row["gain_lost"], place, "o", color=BLUE, markersize=8)
        text, beside = short(row["direction"], 32), axes.get_yaxis_transform()
        axes.text(1.02, place, text, transform=beside, va="center")
    row_labels(axes, labels)
    name_axes(axes, f"Lost without it: {words.axis('outcome')}")
    return as_svg(axes, "What the rule would lose without each covariate that matters")


def _against_budget(axes: Any, budgets: Sequence[float], words: Wording, shown: str) -> None:
    if (budget := words.config["budget"]) in budgets:
        axes.axvline(budget, color=ORANGE, linestyle="--", label="your budget")
    name_axes(axes, f"Budget per person: {words.axis('cost')}", shown)


def curve(points: Rows, words: Wording) -> Markup:
    column = {name: [row[name] for row in points] for name in points[0]}
    more = 0.22 * ((len(words.config["rankings"]) + 2) // 3)
    axes = new_axes(3.3 + more, top=0.45 + more)
    budgets = column["budget"]
    axes.plot(budgets, column["estimate"], color=BLUE, linewidth=2, label="the rule")
    if not np.isnan(lottery := column["lottery"]).all():
        axes.plot(budgets, lottery, color="black", linewidth=1.2, linestyle=":", label="a lottery")
    for turn, name in enumerate(n for n in column if n.startswith("ranking:")):
        style = {"color": arm_style(turn + 3)["facecolor"], "linestyle": _LINES[1 + 2 * (turn % 2)]}
        axes.plot(budgets, column[name], label=short(f"by {words.label(name[8:])}", 16), **style)
    for low, high, alpha in (
        ("band_lower", "band_upper", 0.12),
        ("ci_lower", "learned_upper", 0.22),
    ):
        axes.fill_between(budgets, column[low], column[high], color=BLUE, alpha=alpha, lw=0)
    axes.axhline(0, color=GREY, linewidth=1)
    _against_budget(axes, budgets, words, words.gain_axis)
    legend(axes, 3)
    return as_svg(axes, "The gain against nobody at each budget")


def net_benefit(points: Rows, words: Wording) -> Markup:
    axes, column = new_axes(3.3), {name: [row[name] for row in points] for name in points[0]}
    axes.plot(column["budget"], column["net"], color=BLUE, linewidth=2, label="the rule")
    axes.fill_between(
        column["budget"], column["net_lower"], column["net_upper"], color=BLUE, alpha=0.22, lw=0
    )
    axes.axhline(0, color=GREY, linewidth=1)
    _against_budget(axes, column["budget"], words, f"Net benefit{words.in_cost}")
    legend(axes, 3)
    return as_svg(axes, "The net benefit at each budget")


def arm_mix(points: Rows, words: Wording) -> Markup:
    order = [*range(1, len(words.arms)), 0]
    axes = new_axes(2.9 + 0.22 * (rows := len(order) // 3), top=0.45 + 0.22 * rows)
    budgets, below = [row["budget"] for row in points], np.zeros(len(points))
    for arm in order:
        above = below + [100 * row[f"share.{words.arms[arm]}"] for row in points]
        label = short(words.arm(words.arms[arm]), 16) if arm or words.control else "no treatment"
        axes.fill_between(
            budgets, below, above, edgecolor="white", linewidth=0.6, label=label, **arm_style(arm)
        )
        below = above
    _against_budget(axes, budgets, words, "% of all people")
    axes.set_ylim(0, 100)
    legend(axes, 3)
    return as_svg(axes, "The mix of arms that the rule gives at each budget")


def _colours(options: Sequence[str], advice: str) -> dict[str, str]:
    """The advice is orange and the lottery black, in every figure."""
    others = [name for name in options if name not in (advice, "random")]
    return {"random": "black", advice: ORANGE, **dict(zip(others, itertools.cycle(_COLOURS)))}


def _covariance(options: Rows, noted: notes.Advice, row: Mapping[str, Any]) -> np.ndarray:
    """Of one option's gain and extra cost."""
    own = slice(options.index(row), None, len(options))
    return np.array(noted["covariance"])[own, own]


def _distinct(options: Rows, noted: notes.Advice) -> Rows:
    """The options to draw, the advice first. Those that are one allocation are drawn once."""
    first = [noted["advice"], *noted["runners_up"], "rule", "random"]
    rank = {name: place for place, name in enumerate(dict.fromkeys(first))}
    known = [row for row in options if row["option"] != "nobody" and row.get("identified", True)]
    places: dict[tuple[float, float], Mapping[str, Any]] = {}
    for row in sorted(known, key=lambda row: (rank.get(row["option"], len(rank)), -row["gain"])):
        places.setdefault((row["gain"], row["extra_cost"]), row)
    return list(places.values())[:_MOST_OPTIONS]


def at_one_spend(options: Rows, noted: notes.Advice) -> Rows:
    """The options that cost about what the first does, and so would hide it in the plane."""
    if not (shown := _distinct(options, noted)):
        return []
    near = _NEAR_IN_COST * np.ptp([0, *(row["extra_cost"] for row in shown)])
    crowd = [row for row in shown if abs(row["extra_cost"] - shown[0]["extra_cost"]) <= near]
    return crowd if len(crowd) > 1 else []


def _ellipse(covariance: np.ndarray, level: float) -> np.ndarray:
    angles, spread = np.linspace(0, 2 * np.pi, 48), np.sqrt(np.diag(covariance))
    circle = np.sqrt(-2 * np.log(1 - level)) * np.array([np.cos(angles), np.sin(angles)])
    tie = float(np.clip(covariance[0, 1] / (spread.prod() or 1), -1, 1))
    return np.asarray(spread[:, None] * ([[1, 0], [tie, np.sqrt(1 - tie**2)]] @ circle))


def plane(options: Rows, noted: notes.Advice, words: Wording) -> Markup:
    """Each option as a point. One that would hide the first gets no number and no ellipse."""
    shown, hiding = _distinct(options, noted), at_one_spend(options, noted)[1:]
    colours = _colours([row["option"] for row in options], noted["advice"])
    axes = new_axes(4.0, top=0.15, right=2.75, width=WIDE)
    axes.axhline(0, color=GREY, linewidth=1)
    axes.axvline(0, color=GREY, linewidth=1)
    for place, row in enumerate(row for row in shown if row not in hiding):
        colour, point = colours[row["option"]], (row["gain"], row["extra_cost"])
        if place < _MOST_ELLIPSES:
            ring = _ellipse(_covariance(options, noted, row), words.config["level"])
            axes.plot(*(np.c_[point].T + ring), color=colour, linewidth=1.3)
        name = f"{place + 1}. {short(words.option(row['option']), 27)}"
        axes.plot(*point, "o", color=colour, markersize=7, label=name, zorder=4 - place / 100)
        offset = (0, 8) if place % 2 == 0 else (0, -16)
        style: dict[str, Any] = {"ha": "center", "color": colour, "weight": "bold"}
        axes.annotate(str(place + 1), point, offset, textcoords="offset points", **style)
    if hiding:
        gains, costs = ([row[name] for row in hiding] for name in ("gain", "extra_cost"))
        axes.plot(gains, costs, "x", color=GREY, label="others that cost as much as 1")
    axes.margins(0.08)
    name_axes(axes, words.gain_axis, f"Extra {words.axis('cost')}")
    legend(axes, 1)
    return as_svg(axes, "The cost-effectiveness plane")


def gains_side_by_side(rows: Rows, advice: str, words: Wording) -> Markup:
    rows = sorted(rows, key=lambda row: -row["gain"])
    labels = [short(words.option(row["option"]), 30) for row in rows]
    axes = new_axes(0.9 + 0.3 * max(len(rows), 3), label_margin(labels), 0.1, width=WIDE)
    axes.axvline(0, color=GREY, linewidth=1)
    for place, row in enumerate(rows):
        colour = ORANGE if row["option"] == advice else BLUE
        axes.plot([row["gain_lower"], row["gain_upper"]], [place] * 2, color=colour, linewidth=2.5)
        axes.plot(row["gain"], place, "o", color=colour, markersize=8)
    row_labels(axes, labels)
    name_axes(axes, words.gain_axis)
    return as_svg(axes, "The gains of the options that cost about the same")


def acceptability(
    table: Mapping[str, Any], options: Sequence[str], advice: str, words: Wording
) -> Markup:
    """An option that is hardly ever the best is left out."""
    shown = [
        name for name in options if np.max(table.get(f"best.{name}", 0)) >= _LEAST_CHANCE_DRAWN
    ]
    axes, colours = new_axes(3.4, top=0.15, right=2.75, width=WIDE), _colours(options, advice)
    for turn, name in enumerate(shown[:_MOST_OPTIONS]):
        axes.plot(
            table["outcome_value"],
            100 * table[f"best.{name}"],
            color=colours[name],
            linestyle=_LINES[turn % len(_LINES)],
            linewidth=2,
            label=short(words.option(name), 29),
        )
    if value := words.config["outcome_value"]:
        axes.axvline(value, color=GREY, linewidth=1, label="your value")
    axes.set_ylim(-2, 102)
    name_axes(axes, f"Worth of a unit of gain{words.in_cost}", "% sure that it is best")
    legend(axes, 1)
    return as_svg(axes, "How sure it is that each option is the best")
