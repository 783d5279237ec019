"""The brief as a terminal shows it."""

import math
import textwrap
from collections.abc import Sequence

from costrule.base.phrases import exact, number, printable
from costrule.report.outline import as_lines
from costrule.report.wording import Row
from costrule.views import notes

# Findings that need no action, and that the answers repeat or the report draws.
_ONLY_ON_THE_PAGE = (
    "confounding",
    "clipped_propensities",
    "effective_sample_size",
    "extra_cost_at_or_below_zero",
    "no_better_than_random",
)
_ABOUT_THE_TABLE = (
    "For the analyst, the paper's estimates. They judge the rule on people whom it never saw, at "
    "exactly the budget and with no allowance for luck, so they differ from the figures above."
)


def _wrapped(text: str, lead: str = "") -> str:
    return textwrap.fill(
        printable(text),
        96,
        initial_indent=lead,
        subsequent_indent=" " * len(lead),
        break_on_hyphens=False,
    )


def printout(
    brief: notes.Brief, estimates: Sequence[Row], findings: Sequence[Row], level: float
) -> str:
    checks = [
        _wrapped("Warning: " * (row["level"] == "warning") + row["message"], "- ")
        for row in findings
        if row["message"] not in brief["doubts"]
        and (row["level"] == "warning" or row["check"] not in _ONLY_ON_THE_PAGE)
    ]
    advice = [
        _wrapped(brief["headline"], "Advice: "),
        *(_wrapped(f"{label}: {value}", "   ") for label, value in brief["key_numbers"]),
        *(_wrapped(paragraph, "   ") for paragraph in brief["reasons"]),
        *(_wrapped(f"Warning: {message}", "   ") for message in brief["doubts"]),
    ]
    parts = ["\n".join(advice)]
    for place, (question, sentences) in enumerate(brief["answers"], start=1):
        parts.append(f"{place}. {question}\n{_wrapped(' '.join(sentences), '   ')}")
    if brief["limits"]:
        parts.append(f"The limits\n{_wrapped(' '.join(brief['limits']['sentences']), '   ')}")
    if brief["advice"] == "simple" and brief["tree"]:
        parts.append(
            "\n".join(
                [
                    "The simple rule" + ", after the limits" * bool(brief["limits"]) + ":",
                    *map(printable, as_lines(brief["tree"])),
                ]
            )
        )
    parts += [
        _wrapped(
            f"The rule's {row['what']} was promised at {row['promised']}, and is "
            f"{row['delivered']}: {row['verdict']}."
        )
        for row in brief["promise"]
    ]
    parts += [_wrapped(text) for text in (brief["cannot_tell"], brief["confounding"]) if text]
    apply = f"To apply the advice, in Python: {brief['python']}\nOr to a file of people:"
    ending = f"{apply}\n   {printable(brief['command'])}"
    table = f"{_wrapped(_ABOUT_THE_TABLE)}\n{_table(estimates, level)}"
    return "\n\n".join([*parts, table, "\n".join(checks), ending])


def _table(estimates: Sequence[Row], level: float) -> str:
    cells = [["The rule against", "measured gain", "std. error", f"{exact(100 * level)}% interval"]]
    for row in estimates:
        precision = (row["learned_upper"] - row["ci_lower"]) / 4
        value, error, low, high = (
            number(row[name], precision)
            for name in ("estimate", "std_error", "ci_lower", "learned_upper")
        )
        interval = "not identified" if math.isnan(row["estimate"]) else f"{low} to {high}"
        cells.append([printable(row["reference"]), value, error, interval])
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "\n".join(
        "  ".join([name.ljust(widths[0]), *map(str.rjust, rest, widths[1:])])
        for name, *rest in cells
    )
