"""Stage references: each rule to compare with, and the targeted cost model that `random` needs."""

from collections.abc import Sequence

import numpy as np

from costrule.artifacts.table import Columns, Table
from costrule.estimator.references import Kind, Reference, random_share, targeted_cost
from costrule.stages.calibrate import budgets_of
from costrule.views.studies import arm_columns, studies_of

_KINDS: dict[str, Kind] = {"random": "random", "observed": "observed"}


def references(
    arms: Table,
    measures: Table,
    predictions: Table,
    fixed_rules: Table,
    cut: Table,
    *,
    references: Sequence[str],
    method: str,
) -> dict[str, Table]:
    """`random` is always worked out, since the interval and the diagnostics use it."""
    studies = studies_of(arms, measures, predictions)
    costs = predictions.derived(
        ("targeted costs", method),
        lambda: [targeted_cost(study.sample, study.cost, method == "paper") for study in studies],
    )
    asked = [*references, *fixed_rules.columns]
    blocks = []
    for study, cost, budget in zip(studies, costs, budgets_of(cut), strict=True):
        rules = {
            "nobody": np.zeros(len(arms)),
            "everybody": np.ones(len(arms)),
            "random": np.full(len(arms), random_share(study.sample, cost, budget)),
            "observed": study.propensity,
            **fixed_rules.columns,
        }
        chosen = {f"rule.{name}": rules[name] for name in (*asked, "random")}
        blocks.append({**chosen, **arm_columns(cost.mean, "targeted_cost")})
    return {"references": Table.of_splits(blocks, reported=asked)}


def references_in(split: Columns) -> dict[str, Reference]:
    names = [column.removeprefix("rule.") for column in split if column.startswith("rule.")]
    return {name: Reference(_KINDS.get(name, "fixed"), split[f"rule.{name}"]) for name in names}
