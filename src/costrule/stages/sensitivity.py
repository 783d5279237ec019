"""Stage sensitivity: bounds on each gain and on the spend, under hidden confounding."""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np

from costrule.artifacts.table import Table
from costrule.base.arrays import mean_of
from costrule.config.arms import Menu
from costrule.estimator import tuning
from costrule.estimator.data import Study
from costrule.estimator.errors.critical import critical_value
from costrule.estimator.extensions.sensitivity import (
    Bounded,
    Exposure,
    exposure,
    mean_exposure,
    strength,
    strength_of_covariate,
)
from costrule.estimator.paper.step2a_spend import spend_scores
from costrule.views import notes
from costrule.views.decisions import references_in
from costrule.views.studies import effects_in, studies_of

_NUMBERS = ("outcome_r2", "treatment_r2", "lower", "upper", "ci_lower", "ci_upper")


def sensitivity(
    arms: Table,
    measures: Table,
    predictions: Table[notes.Predictions],
    chances: Table,
    references: Table[notes.References],
    influence: Table,
    estimates: Table[notes.Estimates],
    spend: Table,
    shorter: Sequence[Table[notes.Benchmark]],
    *,
    menu: Menu,
    randomized: bool,
    alpha: float,
    level: float,
) -> dict[str, Table]:
    """`shorter` has the predictions without each benchmark covariate."""
    if randomized:
        names = {name: np.empty(0, object) for name in ("quantity", "scenario")}
        return {"bounds": Table(names | {name: np.empty(0) for name in _NUMBERS})}
    studies, count = studies_of(arms, measures, predictions, menu), len(menu["names"])
    sample, (forecast,) = studies[0].sample, spend.records()
    critical = critical_value(sample, (1 + level) / 2)
    rules = [effects_in(split, "treat_probability", count) for split in chances.splits()]
    others = [references_in(split, references.notes, count) for split in references.splits()]
    spent = mean_of([spend_scores(s.cost, r, alpha) for s, r in zip(studies, rules, strict=True)])

    def exposed(name: str | None, fitted: Sequence[Study]) -> Exposure:
        found = [
            exposure(sample, s.cost, rule, alpha)
            if name is None
            else exposure(sample, s.outcome, rule - own[name].rule if name in own else rule)
            for s, rule, own in zip(fitted, rules, others, strict=True)
        ]
        return mean_exposure(found)

    def benchmarks(name: str | None, own: Exposure) -> dict[str, tuple[float, float]]:
        return {
            table.notes["covariate"]: strength_of_covariate(
                own, exposed(name, studies_of(arms, measures, table, menu))
            )
            for table in shorter
        }

    quantities: list[tuple[Any, ...]] = [
        (row["reference"], row["estimate"], row["ci_lower"], row["learned_upper"])
        for row in estimates.records()
    ]
    records = []
    for name, value, low, high in [
        *quantities,
        (None, sample.mean(spent), forecast["lower"], forecast["upper"]),
    ]:
        own = exposed(name, studies)
        errors = (
            spent if name is None else mean_of([s[f"influence.{name}"] for s in influence.splits()])
        )
        bounds = Bounded.of(sample, own, (value, low, high), errors, critical)
        sizes = tuning.CONFOUNDER_STRENGTHS
        grid = {f"{y:g}, {t:g}": (y, t) for y, t in [(0.0, 0.0), *itertools.product(sizes, sizes)]}
        for scenario, r2 in {**grid, **benchmarks(name, own)}.items():
            numbers = zip(_NUMBERS, (*r2, *bounds.at(strength(*r2))), strict=True)
            records.append({"quantity": name or "spend", "scenario": scenario, **dict(numbers)})
    own = exposed("nobody", studies)
    noted = notes.Sensitivity(scale=own.scale, benchmarks=benchmarks("nobody", own))
    return {"bounds": Table.of_records(records).noting(noted)}
