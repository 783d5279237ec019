"""Stage options: every choice beside the others, and the rule's gain group by group."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from costrule.artifacts.table import Table
from costrule.config.arms import Menu
from costrule.estimator.extensions.groups import by_group
from costrule.estimator.extensions.options import Options, acceptability, fieller, side_by_side
from costrule.estimator.splits.comparison import intervals
from costrule.estimator.splits.evaluation import compare
from costrule.views import notes
from costrule.views.decisions import (
    decisions_of,
    forecast_of,
    gains_of,
    splits_of,
    wanted_of,
)
from costrule.views.studies import studies_of

_GROUP_NUMBERS = ("treated_share", "gain", "std_error", "extra_cost", "population_share")


def options(
    arms: Table,
    measures: Table,
    predictions: Table[notes.Predictions],
    scores: Table[notes.Scores] | None,
    full_scores: Table[notes.FullScores] | None,
    chances: Table,
    cut: Table[notes.Cut],
    targeted: Table,
    gains: Table,
    fixed_rules: Table[notes.FixedRules],
    groups: Table[notes.Groups],
    *,
    menu: Menu,
    value: float | None,
    choices: Mapping[str, int | None],
    budget: float,
    alpha: float,
    minimize: bool,
    outcome_value: float | None,
    careful: Sequence[float] | None,
    method: str,
    level: float,
) -> dict[str, Table]:
    """`choices` are the references, with those that every reader expects added."""
    splits = splits_of(
        studies_of(arms, measures, predictions, menu, value), scores, full_scores, method
    )
    names, sample = menu["names"], splits[0].study.sample
    decisions, wanted = (
        decisions_of(chances, cut, len(names)),
        wanted_of(choices, fixed_rules, len(names), careful),
    )
    known = gains_of(splits, targeted, gains)
    comparisons = compare(splits, decisions, wanted, known)
    own = intervals(comparisons, level, ["nobody"])["nobody"]
    extra, spend = forecast_of(cut, sample, "extra_cost"), forecast_of(cut, sample, "spend")
    found = side_by_side(comparisons, own.learned, extra.error.std_error**2 + extra.shift**2, level)
    control_cost = float(cut["phi"].mean())
    control_outcome = np.mean([sample.mean(s.study.outcome.control_scores) for s in splits])

    records = []
    for index, name in enumerate(found.names):
        cost, shares = float(found.costs[index]), found.shares[index].tolist()
        spent = alpha * control_cost + cost
        margin = own.critical * math.sqrt(found.spend_variances[index])
        record = {
            "option": name,
            "treated_share": min(sum(shares), 1.0),
            "outcome": (-1 if minimize else 1) * float(control_outcome + found.gains[index].value),
            "cost": control_cost + cost,
            "within_budget": spent
            <= budget + 1e-9 * max(abs(budget), abs(control_cost), abs(cost)),
            **_against_nobody(found, index, own.critical, outcome_value),
            "spend": spent,
            "spend_lower": spent - margin,
            "spend_upper": spent + margin,
        }
        for prefix, each in (("extra_cost", extra), ("spend", spend)) if index == 0 else ():
            record[f"{prefix}_lower"], record[f"{prefix}_upper"] = each.interval(level)
        if len(names) > 2:
            shares = [max(1 - sum(shares), 0.0), *shares]
            record.update({f"share.{arm}": share for arm, share in zip(names, shares, strict=True)})
            costs = zip(names[1:], found.arm_costs[index].tolist(), strict=True)
            record.update({f"extra_cost.{arm}": cost for arm, cost in costs})
        records.append(record)

    broken_down: dict[str, list[Any]] = {
        name: [] for name in ("column", "level", "n", *_GROUP_NUMBERS)
    }
    for column, levels in groups.notes["levels"].items():
        numbers = {"n": np.bincount(groups[column]), **by_group(comparisons, groups[column])}
        own_rows: dict[str, Any] = {"column": [column] * len(levels), "level": levels, **numbers}
        for name, values in own_rows.items():
            broken_down[name] += list(values)
    kinds = {"column": object, "level": object, "n": np.int64}
    plane = {name: found.joint(index).tolist() for index, name in enumerate(found.names)}
    return {
        "options": Table.of_records(records).noting(
            notes.Options(covariances=plane, critical=own.critical)
        ),
        "groups": Table({n: np.array(v, kinds.get(n, float)) for n, v in broken_down.items()}),
        "acceptability": _acceptability(found, records, outcome_value),
    }


def _against_nobody(
    found: Options, index: int, critical: float, outcome_value: float | None
) -> dict[str, float]:
    gain, cost, joint = found.gains[index], float(found.costs[index]), found.joint(index)
    low, high = fieller(gain.value, cost, joint, critical)
    cost_error = math.sqrt(joint[1, 1])
    columns = {
        "gain": gain.value,
        "gain_std_error": gain.std_error,
        "extra_cost": cost,
        "extra_cost_std_error": cost_error,
        "cost_per_gain": cost / gain.value if gain.value else math.nan,
        "cost_per_gain_lower": low,
        "cost_per_gain_upper": high,
    }
    if outcome_value is not None:
        along = np.array([outcome_value, -1])
        columns["net_benefit"] = outcome_value * gain.value - cost
        columns["net_benefit_std_error"] = math.sqrt(max(along @ joint @ along, 0))
    return {
        **columns,
        "gain_lower": gain.limit(-critical),
        "gain_upper": gain.limit(critical),
        "extra_cost_lower": cost - critical * cost_error,
        "extra_cost_upper": cost + critical * cost_error,
    }


def _acceptability(found: Options, records: list[dict[str, Any]], value: float | None) -> Table:
    """Among the options that fit the budget, up to a worth at which the choice has settled."""
    among = [i for i, row in enumerate(records) if row["within_budget"] or row["option"] == "rule"]
    ratios = [
        max(abs(row["extra_cost"]), row["extra_cost_std_error"]) / size
        for row in (records[index] for index in among)
        if (size := max(abs(row["gain"]), row["gain_std_error"]))
    ]
    values = np.linspace(0, max(3 * float(np.median(ratios or [0])), 1.5 * (value or 0)) or 1.0, 61)
    chances = acceptability(found, among, values)
    return Table({"outcome_value": values, **{f"best.{n}": own for n, own in chances.items()}})
