"""Which rows of the final tables the page shows."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from costrule.artifacts.table import Table
from costrule.report.wording import Row

# The usual least count for a cell of a published table.
LEAST_PEOPLE = 11
_MOST_GROUPS = 30
_LISTED_BUDGETS = 6


def publishable(groups: Sequence[Row]) -> list[dict[str, Any]]:
    """By column, its groups that are large enough, and how many are hidden.

    The groups add up to the whole, so those that are hidden must be large enough together.
    """
    tables = []
    for column in dict.fromkeys(row["column"] for row in groups):
        own = [row for row in groups if row["column"] == column]
        hidden: list[Row] = []
        for row in sorted(own, key=lambda row: row["n"]):
            too_few = (
                row["n"] < LEAST_PEOPLE or 0 < sum(each["n"] for each in hidden) < LEAST_PEOPLE
            )
            if not too_few and len(own) - len(hidden) <= _MOST_GROUPS:
                break
            hidden.append(row)
        levels = {row["level"] for row in hidden}
        tables.append(
            {
                "column": column,
                "rows": [r for r in own if r["level"] not in levels],
                "hidden": len(hidden),
            }
        )
    return tables


def identified(rows: Sequence[Row]) -> list[Row]:
    """Of the options or the estimates."""
    return [row for row in rows if row.get("identified", not math.isnan(row.get("estimate", 0)))]


def with_net_benefit(
    curve: Table | None, config: Mapping[str, Any], control_cost: float
) -> list[Row]:
    """The curve's points. With a value, each also has its net benefit."""
    points, value = curve.records() if curve else [], config["outcome_value"]
    gains = {"net": "estimate", "net_lower": "ci_lower", "net_upper": "learned_upper"}
    for point in points if value else ():
        cost = point["expected_cost"] - config["alpha"] * control_cost
        point |= {name: value * point[gain] - cost for name, gain in gains.items()}
    return [*points]


def useful_range(points: Sequence[Row], budget: float) -> list[Row]:
    """Without a budget so far beyond the others that it would squeeze them into a line."""
    others = [row["budget"] for row in points if row["budget"] not in (budget, float("inf"))]
    most = 2 * others[-1] - others[0] if len(others) > 1 else 1e300
    return [row for row in points if row["budget"] <= most]


def listed_budgets(points: Sequence[Row], budget: float) -> list[Row]:
    others = [row["budget"] for row in points if row["budget"] != budget]
    kept = {budget, *others[:: -(1 + len(others) // _LISTED_BUDGETS)]}
    return [row for row in points if row["budget"] in kept]


def written(value: Any) -> str:
    """A key's value, as one line."""
    if isinstance(value, Mapping):
        return ", ".join(
            f"{key} ({written(item)})" if isinstance(item, Mapping) else f"{key}: {written(item)}"
            for key, item in value.items()
            if item is not None
        ).replace(" ()", "")
    if isinstance(value, list | tuple):
        return ", ".join(map(written, value))
    return "" if value is None else str(value).lower() if isinstance(value, bool) else str(value)
