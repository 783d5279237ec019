"""The result in a few plain sentences, in the user's column names."""

import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

from costrule.base import phrases
from costrule.base.phrases import exact, number, percent
from costrule.running.graph import Wording

Row = Mapping[str, Any]


def interval(row: Row, level: float) -> str:
    low, high = (number(row[end], row["std_error"]) for end in ("ci_lower", "ci_upper"))
    return f"{exact(100 * level)}% interval {low} to {high}"


def answer(
    figures: Row,
    estimates: Sequence[Row],
    against_random: Row,
    wording: Wording,
    level: float,
    budget_confidence: float | None,
) -> list[str]:
    verdict = _verdict(against_random, level, figures["binds"])
    told_apart = against_random["ci_lower"] > 0
    main = next((row for row in estimates if row["reference"] == "nobody"), estimates[0])
    sentences = [_whom(figures, wording, budget_confidence), _gain(main, wording, level)]
    return [*sentences, verdict] if told_apart else [verdict, *sentences]


def _whom(figures: Row, wording: Wording, budget_confidence: float | None) -> str:
    share, budget, alpha = figures["treated_share"], figures["budget"], figures["alpha"]
    cost = {1: f"mean {wording.cost}", 0: f"extra {wording.cost} per person"}.get(
        alpha, f"{wording.cost} per person (counted with alpha {exact(alpha)})"
    )
    if budget == float("inf"):
        limit = "with no budget to keep to"
    elif budget_confidence:
        limit = (
            f"to stay within the budget of {exact(budget)} with "
            f"{percent(budget_confidence)} confidence"
        )
    else:
        limit = f"against a budget of {exact(budget)}"
    return (
        f"The rule treats {percent(share)} of people, about "
        f"{round(1000 * share):,} in every 1,000. It brings the {cost} to "
        f"{number(figures['expected_cost'])}, {limit}."
    )


def _gain(row: Row, wording: Wording, level: float) -> str:
    better, worse = ("lowers", "raises") if wording.minimize else ("raises", "lowers")
    size = number(abs(row["estimate"]), row["std_error"])
    limits = interval(row, level)
    if row["estimate"] < 0:
        limits = f"a loss; {limits} for the gain"
    doubt = (
        " The data do not rule out that it gains nothing."
        if row["ci_lower"] <= 0 < row["estimate"]
        else ""
    )
    return (
        f"Compared with {phrases.reference(row['reference'])}, it "
        f"{better if row['estimate'] >= 0 else worse} the mean {wording.outcome} of the whole "
        f"population by {size} ({limits}).{doubt}"
    )


def _verdict(row: Row, level: float, binds: bool) -> str:
    gain = f"{number(row['estimate'], row['std_error'])} ({interval(row, level)})"
    if row["ci_lower"] > 0 and not binds:  # The lead may come from treating fewer people alone.
        return (
            "The rule leaves out those who do not seem to benefit. It beats random allocation, "
            f"which spends all that it can, by {gain}."
        )
    if row["ci_lower"] > 0:
        return (
            "Choosing whom to treat matters: the rule beats random allocation of the same "
            f"budget by {gain}."
        )
    if row["learned_upper"] < 0:
        return (
            "This rule does worse than random allocation of the same budget: its gain over "
            f"that is {gain}."
        )
    return (
        "The data cannot tell this rule from random allocation of the same budget: "
        f"its gain over that is {gain}."
    )


def printout(
    sentences: Sequence[str], estimates: Sequence[Row], diagnostics: Sequence[Row], level: float
) -> str:
    """What a run ends with."""

    def wrapped(text: str, lead: str = "") -> str:
        return textwrap.fill(text, 96, initial_indent=lead, subsequent_indent=" " * len(lead))

    cells = [["Gain over", "estimate", "std. error", f"{exact(100 * level)}% interval"]]
    for row in estimates:
        value, error, low, high = (
            number(row[name], row["std_error"])
            for name in ("estimate", "std_error", "ci_lower", "ci_upper")
        )
        cells.append([row["reference"], value, error, f"{low} to {high}"])
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    table = [
        "  ".join([name.ljust(widths[0]), *map(str.rjust, rest, widths[1:])])
        for name, *rest in cells
    ]
    checks = [
        wrapped(("Warning: " if row["level"] == "warning" else "") + row["message"], "- ")
        for row in diagnostics
    ]
    return "\n".join([*checks, "", *map(wrapped, sentences), "", *table])
