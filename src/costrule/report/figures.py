"""The report's figures, as inline SVG whose text stays text."""

import contextlib
import io
import re
import textwrap
import warnings
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import matplotlib.style
import numpy as np
from markupsafe import Markup
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from costrule.base import phrases

Rows = Sequence[Mapping[str, Any]]
BLUE, ORANGE, GREY = "#1f5f9f", "#c05600", "#6b7280"
# Narrow, so that the text is still legible when a phone shrinks the figure.
_WIDTH = 5.4
_STYLE: dict[Any, Any] = {
    "svg.fonttype": "none",
    "svg.hashsalt": "costrule",
    "text.parse_math": False,
    "text.usetex": False,
    "font.family": "sans-serif",
    "font.sans-serif": ["DejaVu Sans", "Verdana", "Arial"],
    "font.size": 10.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    "legend.fontsize": 10,
}


@contextlib.contextmanager
def house_style() -> Iterator[None]:
    """The same figures whatever the user's own matplotlib settings."""
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # The browser draws the text.
        yield


def _axes(height: float, left: float = 0.85, top: float = 0.45) -> Axes:
    """With margins in inches. Automatic layout would draw every figure twice."""
    figure, bottom = Figure(figsize=(_WIDTH, height)), 0.55
    box = (left / _WIDTH, bottom / height, 1 - (left + 0.25) / _WIDTH, 1 - (bottom + top) / height)
    axes = figure.add_axes(box)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 2.5, 5, 10]))
        axis.set_major_formatter(FuncFormatter(lambda value, _: _tick(value)))
    return axes


def _tick(value: float) -> str:
    return (
        "0" if abs(value) < 1e-15 else f"{value / 1e6:g}M" if abs(value) >= 1e6 else f"{value:,g}"
    )


def _legend(axes: Axes, columns: int) -> None:
    axes.figure.legend(loc="upper right", ncols=columns, columnspacing=1.0, handlelength=1.5)


def _svg(axes: Axes, description: str) -> Markup:
    text, figure = io.StringIO(), axes.figure
    assert isinstance(figure, Figure)
    figure.savefig(
        text, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type"))
    )
    whole = text.getvalue()
    opening = re.search(r'<svg[^>]*(viewBox="[^"]*")[^>]*>', whole)
    assert opening
    # Groups are numbered alike in every figure, and a page may not repeat an id.
    body = re.sub(r'<g id="[^"]*"', "<g", whole[opening.end() :])
    start = Markup('<svg role="img" aria-label="{}" ').format(description)
    return start + Markup(f"{opening[1]}>{body}")


def _short(text: str, most: int) -> str:
    return text if len(text) <= most else text[: most - 1] + "…"


def _row_labels(axes: Axes, labels: Sequence[str]) -> None:
    axes.set_yticks(range(len(labels)), labels)
    axes.set_ylim(len(labels) - 0.5, -0.5)


def _label_margin(labels: Sequence[str]) -> float:
    return 0.25 + 0.088 * max(len(line) for label in labels for line in label.splitlines() or [""])


def gains(estimates: Rows, outcome: str) -> Markup:
    labels = [
        textwrap.fill(phrases.reference(row["reference"]), 24, max_lines=2, placeholder="…")
        for row in estimates
    ]
    axes = _axes(0.8 + 0.45 * len(labels), _label_margin(labels), top=0.1)
    axes.axvline(0, color=GREY, linewidth=1)
    for place, row in enumerate(estimates):
        axes.plot([row["ci_lower"], row["ci_upper"]], [place] * 2, color=BLUE, linewidth=2.5)
        axes.plot(row["estimate"], place, "o", color=BLUE, markersize=9)
    _row_labels(axes, labels)
    axes.set_xlabel(f"Gain in {_short(outcome, 28)}")
    return _svg(axes, "The rule's gain over each reference, with intervals")


def curve(points: Rows, budget: float, cost: str, outcome: str) -> Markup:
    axes, finite = _axes(3.5), [row for row in points if np.isfinite(row["budget"])]
    column = {name: [row[name] for row in finite] for name in points[0]}
    budgets = column["budget"]
    for low, high, alpha, label in (
        ("band_lower", "band_upper", 0.13, "band"),
        ("ci_lower", "ci_upper", 0.25, "interval"),
    ):
        axes.fill_between(
            budgets, column[low], column[high], color=BLUE, alpha=alpha, lw=0, label=label
        )
    axes.plot(budgets, column["estimate"], color=BLUE, linewidth=2, label="gain")
    axes.axhline(0, color=GREY, linewidth=1)
    if budget in budgets:
        axes.axvline(budget, color=ORANGE, linestyle="--", label="your budget")
        axes.plot(budget, column["estimate"][budgets.index(budget)], "o", color=ORANGE)
    axes.set_xlabel(f"Budget: {_short(cost, 28)} per person")
    axes.set_ylabel(f"Gain in {_short(outcome, 24)}")
    _legend(axes, 4)
    return _svg(axes, f"The gain over {phrases.reference(points[0]['reference'])} at each budget")


def benefit_against_cost(
    density: Mapping[str, Any], threshold: float, cost: str, outcome: str
) -> Markup:
    axes, counts = _axes(3.7), np.ma.masked_equal(density["counts"], 0)
    (left, right), (low, high) = density["extent"]
    shades = LinearSegmentedColormap.from_list("people", ["#c9dcf0", "#0b3360"])
    edges = np.linspace(left, right, len(counts) + 1), np.linspace(low, high, len(counts.T) + 1)
    axes.pcolor(*edges, counts.T, cmap=shades, edgecolors="face", linewidths=0.3)
    along = np.linspace(left, right, 60)
    cut = threshold * np.maximum(along, 0)
    axes.plot(along, cut, color=ORANGE, linewidth=2, label="the cut")
    bottom, top = min(low, cut.min()), max(high, cut.min())
    axes.fill_between(
        along, cut, top + abs(top), color=ORANGE, alpha=0.09, lw=0, zorder=0, label="treated"
    )
    pad = 0.04 * (top - bottom)
    axes.set(xlim=(left, right), ylim=(bottom - pad, top + pad))
    axes.set_xlabel(f"Predicted extra cost ({_short(cost, 24)})")
    axes.set_ylabel(f"Predicted benefit ({_short(outcome, 16)})")
    _legend(axes, 2)
    return _svg(axes, "People by predicted benefit and extra cost, with the rule's cut")


def overlap(arms: Mapping[str, Sequence[float]]) -> Markup:
    axes = _axes(2.8)
    for (label, shares), colour in zip(arms.items(), (BLUE, ORANGE), strict=True):
        edges = np.linspace(0, 1, len(shares) + 1)
        axes.stairs(100 * np.array(shares), edges, fill=True, color=colour, alpha=0.45, label=label)
    axes.set(xlim=(0, 1), xlabel="Chance of being treated in the study", ylabel="% of the arm")
    _legend(axes, 2)
    return _svg(axes, "The chance of treatment in each arm of the study")


def balance(rows: Rows) -> Markup:
    labels = [_short(" ".join(row["name"].split()), 30) for row in rows]
    axes = _axes(1.1 + 0.25 * len(rows), _label_margin(labels))
    places = range(len(rows))
    axes.axvline(0.1, color=GREY, linestyle=":")
    axes.plot(
        [row["before"] for row in rows], places, "o", color=ORANGE, fillstyle="none", label="raw"
    )
    axes.plot([row["after"] for row in rows], places, "o", color=BLUE, label="after weighting")
    _row_labels(axes, labels)
    widest = max(0.12, *(row["gap"] for row in rows))
    axes.set(xlim=(-0.03 * widest, 1.06 * widest), xlabel="Gap (standard deviations)")
    _legend(axes, 2)
    return _svg(axes, "The gap between the study's arms in each covariate")


def score_groups(rows: Rows, outcome: str) -> Markup:
    axes, column = _axes(3.1), {name: [row[name] for row in rows] for name in rows[0]}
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
    axes.set(xlabel="Fifths of people, by score", ylabel=f"Benefit ({_short(outcome, 20)})")
    _legend(axes, 2)
    return _svg(axes, "Estimated against predicted benefit, by score group")
