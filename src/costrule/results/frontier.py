"""The fully incremental analysis: each option against the next cheaper one worth having."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from costrule.results.prospects import Row

NOT_COMPARED = {"status": None, "compared_with": None, "incremental_cost_per_gain": math.nan}


def incremental(options: Sequence[Row], repeats: Mapping[str, str]) -> dict[str, dict[str, Any]]:
    """Each option's `status`, `compared_with` and `incremental_cost_per_gain`.

    An option is dominated if another gains as much for no more. It is extendedly dominated if a mix
    of two others does. Along the frontier that is left, each step costs more per unit of gain.
    `repeats` names, for each option, the one that stands for all of the same allocation.
    """
    distinct = (row for row in options if repeats[row["option"]] == row["option"])
    found: dict[str, dict[str, Any]] = {}
    frontier: list[Row] = []
    for row in sorted(distinct, key=_by_cost):
        if frontier and row["gain"] <= frontier[-1]["gain"]:
            found[row["option"]] = _columns("dominated", frontier[-1]["option"])
            continue
        while len(frontier) > 1 and _ratio(*frontier[-2:]) > _ratio(frontier[-1], row) * (1 + 1e-9):
            found[frontier.pop()["option"]] = _columns("extendedly dominated", None)
        frontier.append(row)
    for cheaper, row in zip([None, *frontier], frontier, strict=False):
        step = (cheaper["option"], _ratio(cheaper, row)) if cheaper else (None,)
        found[row["option"]] = _columns("frontier", *step)
    return {row["option"]: found[repeats[row["option"]]] for row in options}


def _by_cost(row: Row) -> tuple[float, float]:
    """Options that spend the budget cost the same, but for rounding. The best comes first."""
    return float(f"{row['extra_cost']:.9g}"), -row["gain"]


def _ratio(cheaper: Row, dearer: Row) -> float:
    return float(
        (dearer["extra_cost"] - cheaper["extra_cost"]) / (dearer["gain"] - cheaper["gain"])
    )


def _columns(status: str, other: str | None, ratio: float = math.nan) -> dict[str, Any]:
    return {"status": status, "compared_with": other, "incremental_cost_per_gain": ratio}
