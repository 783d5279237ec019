"""Stage curve: the gains at other budgets, with a band that holds for all of them at once."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from costrule.artifacts.table import Table
from costrule.base.parallel import in_threads
from costrule.config.against_data import check_budgets
from costrule.estimator.intervals import band_critical_value
from costrule.stages.evaluation import Evaluation
from costrule.views.studies import sample_of, studies_of

_POINTS = 21


@dataclass(frozen=True)
class _Point:
    figures: dict[str, float]
    estimates: list[dict[str, Any]]
    limits: list[dict[str, Any]]
    contributions: dict[str, np.ndarray]


def curve(
    arms: Table,
    measures: Table,
    predictions: Table,
    scores: Table,
    full_scores: Table,
    phi: Table,
    fixed_rules: Table,
    *,
    budget: float,
    budgets: Sequence[float] | None,
    seed: int,
    threads: int,
    **comparison: Any,
) -> dict[str, Table]:
    fitted, sample = (arms, measures, predictions), sample_of(arms, measures)
    evaluation = Evaluation(fitted, scores, full_scores, phi, fixed_rules, **comparison)
    control_cost = phi.notes["facts"]["control_cost"]
    check_budgets(budget, budgets, evaluation.alpha, control_cost)
    unlimited = evaluation.cut_at(math.inf)["calibrate/cut"]  # This also sorts, once for all.
    grid = sorted({budget, *(budgets or _grid(evaluation, unlimited))})

    def point(limit: float) -> _Point:
        tables = evaluation.at(limit)
        cut, influence = tables["calibrate/cut"], tables["variance/influence"]
        figures = {name: float(cut[name].mean()) for name in ("treated_share", "expected_cost")}
        figures["marginal_gain"] = float(cut["gain_at_cut"].mean())
        estimates, contributions = tables["variance/estimates"].records(), {}
        for name in (row["reference"] for row in estimates):
            values = influence[f"influence.{name}"].reshape(len(cut), -1).mean(axis=0)
            contributions[name] = sample.contributions(values).astype(np.float32)
        return _Point(figures, estimates, tables["variance/limits"].records(), contributions)

    points = in_threads(point, grid, threads)
    critical = {
        name: band_critical_value(
            sample, np.array([p.contributions[name] for p in points], float), evaluation.level, seed
        )
        for name in points[0].contributions
    }
    records = []
    for limit, found in zip(grid, points, strict=True):
        for row in found.estimates:
            width = critical[row["reference"]]
            limits = [each for each in found.limits if each["reference"] == row["reference"]]
            band = {
                "band_lower": row["estimate"] - width * row["std_error"],
                "band_upper": max(each["estimate"] + width * each["std_error"] for each in limits),
            }
            records.append({"budget": float(limit), **row, **band, **found.figures})
    return {"curve": Table.of_records(records)}


def _grid(evaluation: Evaluation, unlimited: Table) -> list[float]:
    """From the cost of treating nobody to where the budget stops binding in every split."""
    start = max(evaluation.alpha * evaluation.phi.notes["facts"]["control_cost"], 0.0)
    end = float(unlimited["expected_cost"].max())
    studies = studies_of(*evaluation.fitted)
    if end <= start:  # Nobody gains, or it costs nothing: show a range over which that stays so.
        end = start + (studies[0].sample.mean(np.abs(studies[0].cost.mean.effect)) or 1.0)
    step = (end - start) / 100
    for _ in range(200):  # A careful rule, and the paper's, can bind beyond the estimated spend.
        end += step / 1e6
        if not evaluation.cut_at(end)["calibrate/cut"]["binds"].any():
            break
        end, step = end + step, step * 1.2
    return np.linspace(start, end, _POINTS).tolist()
