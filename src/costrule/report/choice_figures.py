"""The figures that show what to decide."""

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
    wrapped,
)
from costrule.report.wording import Wording
from costrule.views import notes

_MARKS = "osD^vP*X<>"
_MOST_OPTIONS = 6
_LINES = ("-", "--", ":", "-.")


def options(rows: Rows, noted: notes.Advice, words: Wording) -> Markup:
    """The options within the budget, best first, with the chance that each is the best."""
    value, times = words.config["outcome_value"], words.config["population"] or 1
    amount = "expected_net_benefit" if value else "expected_gain"
    ranked = sorted((r for r in rows if r["option"] in noted["chances"]), key=lambda r: -r[amount])
    kept = (noted["advice"], *noted["runners_up"], "nobody")
    shown = [r for at, r in enumerate(ranked) if at < _MOST_OPTIONS - 1 or r["option"] in kept]
    labels = [short(words.option(row["option"]), 26) for row in shown]
    axes = new_axes(0.85 + 0.27 * len(shown), label_margin(labels), 0.28, right=0.85, width=WIDE)
    axes.axvline(0, color=GREY, linewidth=1)
    for place, row in enumerate(shown):
        advised, limits = (
            row["option"] == noted["advice"],
            [row["expected_gain_lower"], row["expected_gain_upper"]],
        )
        if value:
            margin = (
                noted["critical"]
                * noted["remarks"][row["option"]]["expected_net_benefit_std_error"]
            )
            limits = [row[amount] - margin, row[amount] + margin]
        colour, weight = (ORANGE, "bold") if advised else (BLUE, "normal")
        axes.plot(np.multiply(times, limits), [place] * 2, color=colour, linewidth=2.5)
        axes.plot(times * row[amount], place, "D" if advised else "o", color=colour, markersize=8)
        chance, beside = f"{noted['chances'][row['option']]:.0%}", axes.get_yaxis_transform()
        axes.text(1.1, place, chance, transform=beside, ha="right", va="center", weight=weight)
    axes.text(1.13, 1.02, "chance it is best", transform=axes.transAxes, ha="right", color=GREY)
    row_labels(axes, labels)
    unit = words.unit(words.config["cost"])
    name = "Net benefit" + f" ({unit})" * bool(unit) if value else words.gain_axis
    name_axes(axes, f"{name}, {'in all' if times > 1 else 'per person'}")
    return as_svg(axes, "Each option within the budget, with its interval")


def gains(estimates: Rows, words: Wording) -> Markup:
    against = (f"the rule against {words.against(row['reference'])}" for row in estimates)
    labels = ["\n".join(wrapped(each, 26)) for each in against]
    axes = new_axes(0.8 + 0.45 * len(labels), label_margin(labels), top=0.1)
    axes.axvline(0, color=GREY, linewidth=1)
    for place, row in enumerate(estimates):
        axes.plot([row["ci_lower"], row["learned_upper"]], [place] * 2, color=BLUE, linewidth=2.5)
        axes.plot(row["estimate"], place, "o", color=BLUE, markersize=9)
    row_labels(axes, labels)
    name_axes(axes, words.gain_axis)
    return as_svg(axes, "The rule's gain against each reference, with intervals")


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


def _option_style(name: str, place: int, words: Wording) -> dict[str, Any]:
    kind, _, arm = name.partition(":")
    colour = {"rule": ORANGE, "simple": "#cc79a7", "random": "black"}.get(name, GREY)
    if kind == "everybody":
        colour = arm_style(words.arms.index(arm) if arm in words.arms else 1)["facecolor"]
    return {
        "color": colour,
        "marker": _MARKS[place % len(_MARKS)],
        "label": short(words.option(name), 26),
    }


def _covariance(options: Rows, noted: notes.Advice, row: Mapping[str, Any]) -> np.ndarray:
    """Of one option's gain and extra cost."""
    own = slice(options.index(row), None, len(options))
    return np.array(noted["covariance"])[own, own]


def plane(options: Rows, noted: notes.Advice, words: Wording) -> Markup:
    """Each option's gain and extra cost, inside the ellipse that holds both at the level."""
    shown = [row for row in options if row["option"] != "nobody" and row.get("identified", True)]
    axes = new_axes(3.1 + 0.22 * (rows := (len(shown) + 1) // 2), top=0.2 + 0.22 * rows)
    angles = np.linspace(0, 2 * np.pi, 48)
    circle = np.sqrt(-2 * np.log(1 - words.config["level"])) * np.array(
        [np.cos(angles), np.sin(angles)]
    )
    axes.axhline(0, color=GREY, linewidth=1)
    axes.axvline(0, color=GREY, linewidth=1)
    for place, row in enumerate(shown):
        style = _option_style(row["option"], place, words)
        covariance = _covariance(options, noted, row)
        spread = np.sqrt(np.diag(covariance))
        tie = float(np.clip(covariance[0, 1] / (spread.prod() or 1), -1, 1))
        ring = spread[:, None] * ([[1, 0], [tie, np.sqrt(1 - tie**2)]] @ circle)
        axes.fill(
            row["gain"] + ring[0],
            row["extra_cost"] + ring[1],
            color=style["color"],
            alpha=0.2,
            lw=0,
        )
        axes.plot(row["gain"] + ring[0], row["extra_cost"] + ring[1], color=style["color"], lw=0.7)
        axes.plot(
            row["gain"],
            row["extra_cost"],
            linestyle="",
            markeredgecolor="black",
            markeredgewidth=0.4,
            **style,
        )
    name_axes(axes, words.gain_axis, f"Extra {words.axis('cost')}")
    legend(axes, 2)
    return as_svg(axes, "The cost-effectiveness plane")


def acceptability(table: Mapping[str, Any], options: Sequence[str], words: Wording) -> Markup:
    shown = [name for name in options if f"best.{name}" in table]
    axes = new_axes(2.9 + 0.22 * (rows := len(shown) // 2 + 1), top=0.2 + 0.22 * rows)
    others = [name for name in options if name != "nobody"]
    for turn, name in enumerate(shown):
        style = _option_style(name, others.index(name) if name in others else -1, words)
        axes.plot(
            table["outcome_value"],
            100 * table[f"best.{name}"],
            linestyle=_LINES[turn % 4],
            markevery=(turn, 10),
            markersize=4,
            **style,
        )
    if value := words.config["outcome_value"]:
        axes.axvline(value, color=GREY, linewidth=1, label="your value")
    axes.set_ylim(-2, 102)
    name_axes(axes, f"Worth of a unit of gain{words.in_cost}", "% sure that it is best")
    legend(axes, 2)
    return as_svg(axes, "How sure it is that each option is the best")
