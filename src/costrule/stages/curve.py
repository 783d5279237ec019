"""Stage curve: the gains at other budgets, with a band that holds for all of them at once."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any

import numpy as np

from costrule.artifacts.table import Table
from costrule.base.parallel import in_threads
from costrule.base.phrases import exact
from costrule.config.reach import check_budgets
from costrule.diagnostics.conflicts import check_costs
from costrule.inference.errors.critical import band_critical_value, for_band
from costrule.inference.splits.comparison import Interval, intervals
from costrule.inference.splits.decision import decide
from costrule.inference.splits.evaluation import compare, share_and_spend
from costrule.results.grid import budget_grid
from costrule.views import notes
from costrule.views.bundles import Budgeted, Constrained, Ranked
from costrule.views.decisions import gains_of, wanted_of


@dataclass(frozen=True)
class _Point:
    numbers: dict[str, float]
    intervals: dict[str, Interval]
    contributions: dict[str, np.ndarray]


def curve(
    study: Constrained,
    ranked: Ranked,
    budgeted: Budgeted,
    phi: Table[notes.Phi],
    targeted: Table,
    gains: Table,
    fixed_rules: Table[notes.FixedRules],
    *,
    budgets: Sequence[float] | None,
    references: Mapping[str, int | None],
    level: float,
    seed: int,
    threads: int,
) -> dict[str, Table]:
    """It spends each budget, whatever a gain is worth. With no value it meets `estimates`."""
    budget, alpha, budget_confidence = budgeted.budget, budgeted.alpha, budgeted.budget_confidence
    check_budgets(budget, budgets, alpha, ranked.method, phi.notes["facts"])
    splits = ranked.splits(replace(study, value=None))
    sample, names = splits[0].study.sample, study.names
    wanted = wanted_of(references, fixed_rules, study.menu["offered"], None)
    grid = sorted({budget, *(budgets or budget_grid(splits, alpha, budget_confidence, budget))})
    banded, one_step = dict.fromkeys([*wanted.names, "nobody"]), splits[0].is_large
    contributions = for_band(sample)

    def point(limit: float) -> _Point:
        decisions = [decide(s, s.budget(limit, alpha), budget_confidence) for s in splits]
        if limit in (budgets or ()):
            check_costs(
                splits[0], decisions[0], limit, study.limits, f"{exact(limit)} under budgets"
            )
        is_own = limit == budget and not study.value
        known = gains_of(splits, targeted, gains) if is_own else None
        careful = (limit, budget_confidence) if budget_confidence else None
        comparisons = compare(splits, decisions, replace(wanted, careful=careful), known, one_step)
        numbers = share_and_spend(splits, decisions)
        numbers["marginal_gain"] = float(np.mean([each.price for each in decisions]))
        if len(names) > 2:
            shares = np.mean([sample.means(each.rule) for each in decisions], axis=0).tolist()
            shares = [1 - numbers["treated_share"], *shares]
            numbers.update({f"share.{n}": share for n, share in zip(names, shares, strict=True)})
        influence = {n: reduce(np.add, (each.influence[n] for each in comparisons)) for n in banded}
        parts = {n: contributions(values) for n, values in influence.items()}
        return _Point(numbers, intervals(comparisons, level), parts)

    points = in_threads(point, grid, threads)
    critical = {
        name: band_critical_value(sample, [p.contributions[name] for p in points], level, seed)
        for name in banded
    }

    def row(limit: float, found: _Point, name: str, drawn: bool = False) -> dict[str, Any]:
        own = replace(found.intervals[name], identified=True) if drawn else found.intervals[name]
        band = {
            "band_lower": own.learned.limit(-critical[name]),
            "band_upper": own.upper(critical[name]),
        }
        return {"budget": float(limit), "reference": name, **own.published(**band), **found.numbers}

    pairs = list(zip(grid, points, strict=True))
    records = [row(*pair, name) for pair in pairs for name in banded]
    rivals = {"lottery": "random", **{name: name for name in wanted.rankings}}
    drawn = [
        own
        | {
            column: own["estimate"] - found.intervals[name].published()["estimate"]
            for column, name in rivals.items()
        }
        for limit, found in pairs
        for own in [row(limit, found, "nobody", drawn=True)]
    ]
    return {
        "curve": Table.of_records([row for row in records if row["reference"] in wanted.names]),
        "drawn": Table.of_records(drawn),
    }
