"""The first page as a terminal shows it, followed by what the analyst needs at once."""

import itertools
import math
import textwrap
from collections.abc import Sequence

from costrule.base.phrases import exact, number, printable
from costrule.report.wording import Row
from costrule.views import notes

_WIDTH = 96
# Findings that need no action, and that the first page repeats or the report draws.
_ONLY_ON_THE_PAGE = (
    "confounding",
    "clipped_propensities",
    "effective_sample_size",
    "extra_cost_at_or_below_zero",
    "no_better_than_random",
)
_ABOUT_THE_TABLE = (
    "The table `estimates` has the full rule's gain per person over each alternative, at exactly "
    "the budget. It is measured on people whom the rule never saw. It makes no allowance for luck, "
    "so it differs from the figures above."
)
_REFERENCES = {
    "random": "a lottery",
    "observed": "the study's own allocation",
    "unlimited": "the rule without limits",
}


def wrapped(text: str, lead: str = "") -> str:
    return textwrap.fill(
        printable(text),
        _WIDTH,
        initial_indent=lead,
        subsequent_indent=" " * len(lead),
        break_on_hyphens=False,
    )


def columns(rows: Sequence[Sequence[str]], widest: int, right_from: int) -> str:
    """A table whose long cells take several lines. From one column on, cells go to the right."""
    cells = [[textwrap.wrap(printable(cell), widest) or [""] for cell in row] for row in rows]
    widths = [
        max(len(line) for cell in column for line in cell) for column in zip(*cells, strict=True)
    ]
    return "\n".join(
        "   ".join(
            part.rjust(width) if place >= right_from else part.ljust(width)
            for place, (part, width) in enumerate(zip(parts, widths, strict=True))
        ).rstrip()
        for row in cells
        for parts in itertools.zip_longest(*row, fillvalue="")
    )


def first_page(brief: notes.Brief) -> str:
    plan = brief["plan"]
    figures = [wrapped(f"{number} {what} ({more})", "  ") for number, what, more in plan["figures"]]
    parts = [
        wrapped(brief["title"]),
        wrapped(plan["verdict"]),
        *["\n".join([*figures, wrapped(plan["scale"], "  ")])] * bool(figures),
        _who(plan["headings"], plan["rows"]),
        *[wrapped(f"Caution: {' '.join(brief['cautions'])}")] * bool(brief["cautions"]),
    ]
    *paragraphs, (last, points) = brief["sections"]
    parts += [
        f"{question}\n{wrapped(' '.join(sentences), '  ')}" for question, sentences in paragraphs
    ]
    parts += ["\n".join([last, *(wrapped(point, "  - ") for point in points)])] * bool(points)
    return "\n\n".join([*parts, wrapped(brief["source"])])


def _who(headings: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    """A line for each group, so that no sentence is broken by a column."""
    lines = (wrapped(f"{who} → {what} ({count})", "  - ") for who, what, count in rows)
    return "\n".join([f"{headings[0]} ({headings[2][0].lower()}{headings[2][1:]}):", *lines])


def printout(
    brief: notes.Brief, estimates: Sequence[Row], findings: Sequence[Row], level: float
) -> str:
    checks = [
        wrapped("Warning: " * (row["level"] == "warning") + row["message"], "- ")
        for row in sorted(findings, key=lambda row: row["level"] != "warning")
        if row["level"] == "warning" or row["check"] not in _ONLY_ON_THE_PAGE
    ]
    parts = [first_page(brief), "For the analyst\n" + "\n".join(checks)]
    parts.append(f"{wrapped(_ABOUT_THE_TABLE)}\n{_table(estimates, level)}")
    if brief["command"]:
        apply = f"To apply the advice in Python: {brief['python']}\nOr to a file of people:"
        parts.append(f"{apply}\n  {printable(brief['command'])}")
        parts += map(wrapped, filter(None, [brief["about_the_total"]]))
    return "\n\n".join(parts)


def _table(estimates: Sequence[Row], level: float) -> str:
    cells = [["The rule against", "measured gain", "std. error", f"{exact(100 * level)}% interval"]]
    for row in estimates:
        precision = (row["learned_upper"] - row["ci_lower"]) / 4
        value, error, low, high = (
            number(row[name], precision)
            for name in ("estimate", "std_error", "ci_lower", "learned_upper")
        )
        interval = "not identified" if math.isnan(row["estimate"]) else f"{low} to {high}"
        name, meaning = row["reference"], _REFERENCES.get(row["reference"])
        cells.append([f"{name} ({meaning})" if meaning else name, value, error, interval])
    return columns(cells, 40, right_from=1)
