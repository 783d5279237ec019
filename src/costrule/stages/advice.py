"""Stage advice: the option to take, how sure that is, and the tables that go with it."""

import math
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from costrule.artifacts.table import Table
from costrule.base.arrays import Floats
from costrule.config.arms import Menu
from costrule.config.options import option_name
from costrule.results import tuning
from costrule.results.advice import Choice
from costrule.results.frontier import NOT_COMPARED, incremental
from costrule.results.prospects import Prospects, Row
from costrule.views import notes


def advice(
    options: Table[notes.Options],
    numbers: Table[notes.Summary],
    *,
    menu: Menu,
    fixed_rules: Sequence[str],
    outcome_value: float | None,
) -> dict[str, Table]:
    rows = {r["option"]: r for r in options.records()}
    covariance = np.array(options.notes["covariance"])
    prospects = Prospects.of(list(rows.values()), covariance)
    guidelines = list(map(option_name, fixed_rules))
    on_offer, affordable = options.notes["on_offer"], options.notes["affordable"]
    choice = Choice(rows, on_offer, guidelines, prospects, outcome_value, affordable)
    fitting, first = choice.fitting, choice.fitting.repeats()
    chances = dict(
        zip(fitting.names, fitting.chances_best([outcome_value])[0].tolist(), strict=True)
    )
    steps = incremental(choice.comparable, choice.repeats)
    records = [
        {**row, "chance_best": chances.get(name, math.nan), **steps.get(name, NOT_COMPARED)}
        for name, row in rows.items()
    ]
    difference = partial(_difference, rows, covariance, options.notes["critical"], outcome_value)
    lost = options.notes["lost_to_limits"]
    noted: notes.Advice = {
        **options.notes,
        "advice": choice.advice,
        "needs_a_total": choice.advice in choice.cut_down,
        "chances": {n: sum(chances[m] for m in first if first[m] == n) for n in choice.expected},
        "runners_up": choice.runners_up,
        "differences": {name: difference(choice.advice, name) for name in rows},
        "lead": difference("rule", "random"),
        "price_of_limits": {**difference("unlimited", "rule"), "gain": lost} if lost else None,
    }
    summary: dict[str, Any] = {**numbers.records()[0], "advice": choice.advice}
    if outcome_value is not None:
        summary["value_of_information"] = fitting.value_of_information(outcome_value)
    return {
        "options": Table.of_records(records).noting(noted),
        "published": Table.of_records([_published(row, "sure" in menu) for row in records]),
        "summary": Table.of_records([summary]).noting(numbers.notes),
        "draws": _draws(prospects.among([n for n in rows if rows[n].get("identified", True)])),
        "acceptability": _acceptability(fitting.among(list(choice.expected)), rows, outcome_value),
    }


def _published(row: Row, sure: bool) -> Row:
    """Without what the study cannot identify.

    Where some were `sure` of treatment, that is every amount against treating nobody.
    """
    is_known = row.get("identified", True)
    against_nobody = ("gain", "extra_cost", "cost_per", "net")
    if is_known and not sure:
        return row
    hidden = against_nobody if is_known else (*against_nobody, "outcome", "cost", "spend")
    missing = {name: math.nan for name in row if name.startswith(hidden)}
    return {**row, **missing, "within_budget": row["within_budget"] and is_known}


def _difference(
    rows: Mapping[str, Row],
    covariance: Floats,
    critical: float,
    value: float | None,
    own: str,
    other: str,
) -> notes.Difference:
    contrast = np.array([(name == own) - (name == other) for name in rows])
    means = [row[name] for name in ("gain", "extra_cost") for row in rows.values()]

    def interval(of_gain: float, of_cost: float) -> list[float]:
        along = np.concatenate([of_gain * contrast, of_cost * contrast])
        margin = critical * math.sqrt(max(along @ covariance @ along, 0))
        return [float(along @ means + side * margin) for side in (0, -1, 1)]

    benefit = interval(1, 0) if value is None else interval(value, -1)
    return {"gain": interval(1, 0), "extra_cost": interval(0, 1), "benefit": benefit}


def _draws(prospects: Prospects) -> Table:
    options, draws = prospects.gains.shape
    return Table(
        {
            "draw": np.repeat(np.arange(draws), options),
            "option": np.tile(np.array(prospects.names, dtype=object), draws),
            "gain": prospects.gains.T.ravel(),
            "extra_cost": prospects.costs.T.ravel(),
        }
    )


def _acceptability(fitting: Prospects, rows: Mapping[str, Row], value: float | None) -> Table:
    """Up to a worth of a unit of gain at which the choice has settled."""
    ratios = [
        max(abs(row["extra_cost"]), row["extra_cost_std_error"]) / size
        for row in map(rows.__getitem__, fitting.names)
        if (size := max(abs(row["gain"]), row["gain_std_error"]))
    ]
    most = max(3 * float(np.median(ratios or [0])), 1.5 * (value or 0)) or 1.0
    values = np.linspace(0, most, tuning.ACCEPTABILITY_POINTS)
    chances = zip(fitting.names, fitting.chances_best(values.tolist()).T, strict=True)
    return Table({"outcome_value": values, **{f"best.{name}": own for name, own in chances}})
