"""What all figures share: their style, and inline SVG whose text stays text."""

import contextlib
import io
import itertools
import re
import unicodedata
import warnings
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import matplotlib.style
from markupsafe import Markup
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from costrule.base.phrases import printable

Rows = Sequence[Mapping[str, Any]]
BLUE, ORANGE, GREY = "#1f5f9f", "#c05600", "#6b7280"
# Narrow, so that the text is still legible when a phone shrinks the figure.
_WIDTH = 5.4
WIDE = 7.2
_LETTER, _LINE = 0.08, 0.17  # In inches, as the width is.
_UNNAMED = re.compile(r"|_(child|container)\d+|_nolegend_")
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
    "legend.fontsize": 9.5,
    "hatch.linewidth": 0.6,
}


@contextlib.contextmanager
def house_style() -> Iterator[None]:
    """The same figures whatever the user's own matplotlib settings."""
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # The browser draws the text.
        yield


def new_axes(
    height: float, left: float = 0.85, top: float = 0.45, right: float = 0.25, width: float = _WIDTH
) -> Axes:
    """With margins in inches. Automatic layout would draw every figure twice."""
    figure, bottom = Figure(figsize=(width, height)), 0.55
    box = (left / width, bottom / height, 1 - (left + right) / width, 1 - (bottom + top) / height)
    axes = figure.add_axes(box)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 2.5, 5, 10]))
        axis.set_major_formatter(FuncFormatter(lambda value, _: _tick(value)))
    return axes


def _tick(value: float) -> str:
    return (
        "0" if abs(value) < 1e-13 else f"{value / 1e6:g}M" if abs(value) >= 1e6 else f"{value:,g}"
    )


def name_axes(axes: Axes, x: str, y: str = "") -> None:
    """A long name takes a second line, since its end is often the unit."""
    box = axes.get_position()
    width, height = (side / axes.figure.dpi for side in axes.figure.bbox.size)

    def lines(text: str, inches: float) -> list[str]:
        most = int(inches / _LETTER)
        name, bracket, unit = _one_line(text).rpartition(" (")
        if name and _width(name + bracket + unit) > most:
            return [short(name, most), short(f"({unit}", most)]
        return wrapped(name + bracket + unit, most)

    across, up = lines(x, box.width * width), lines(y, box.height * height)
    left, bottom = (len(up) > 1) * _LINE / width, (len(across) > 1) * _LINE / height
    axes.set_position((box.x0 + left, box.y0 + bottom, box.width - left, box.height - bottom))
    axes.set(xlabel="\n".join(across), ylabel="\n".join(up))


def legend(axes: Axes, columns: int) -> None:
    """Matplotlib would leave out a label that starts with an underscore, and an arm's name may."""
    drawn: list[Any] = [*axes.lines, *axes.collections, *axes.patches, *axes.containers]
    named = [each for each in drawn if not _UNNAMED.fullmatch(each.get_label() or "")]
    labels = [re.sub("^_", "\u200b_", each.get_label()) for each in named]
    place: dict[str, Any] = {"loc": "upper right", "columnspacing": 1.0, "handlelength": 1.5}
    axes.figure.legend(named, labels, ncols=columns, **place)


def as_svg(axes: Axes, description: str) -> Markup:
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


def _one_line(text: str) -> str:
    return " ".join(printable(text).split())


def short(text: str, most: int) -> str:
    text = _one_line(text)
    return text if _width(text) <= most else _cut(text, most - 1) + "…"


def wrapped(text: str, most: int) -> list[str]:
    """In two lines at most, broken at a space if the first has one."""
    text = _one_line(text)
    if _width(text) <= most:
        return [text]
    first = _cut(text, most + 1).rpartition(" ")[0] or _cut(text, most)
    return [first, short(text[len(first) :], most)]


def _width(text: str) -> float:
    """In ordinary letters. A Chinese one takes nearly two, and a capital more than one."""
    return sum(
        1.8
        if unicodedata.east_asian_width(each) in "WF"
        else 1.25
        if each.isupper() or each in "mw%"
        else 1
        for each in text
    )


def _cut(text: str, most: float) -> str:
    widths = itertools.accumulate(map(_width, text))
    return text[: sum(width <= most for width in widths)]


def row_labels(axes: Axes, labels: Sequence[str]) -> None:
    axes.set_yticks(range(len(labels)), labels)
    axes.set_ylim(len(labels) - 0.5, -0.5)


def label_margin(labels: Sequence[str]) -> float:
    return 0.25 + 0.088 * max(
        _width(line) for label in labels for line in label.splitlines() or [""]
    )
