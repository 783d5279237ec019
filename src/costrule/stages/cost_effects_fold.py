"""Stage cost_effects_fold: one fold's δC, where the rule sees only some of the covariates.

The learner of δY takes everybody's δC as a regressor, so all folds' must be known before it starts.
Where the rule sees all covariates, the stack has them already, and this stage has no job.
"""

from collections.abc import Sequence

from costrule.artifacts.table import Table
from costrule.views import notes
from costrule.views.effects import Supplied, fold_columns, learnings_of


def cost_effects_fold(
    arms: Table,
    measures: Table,
    predictions: Table[notes.Predictions],
    covariates: Table[notes.Covariates],
    folds: Table[notes.Folds],
    stacked: Table,
    fits: Table,
    *,
    rule_covariates: Sequence[str],
    minimize: bool,
    supplied: Supplied,
    cost_fold: str,
) -> dict[str, Table]:
    tables = (arms, measures, predictions, covariates, folds, stacked, fits)
    without = int(cost_fold)
    blocks = [
        fold_columns(each, without, delta_cost=each.plugin("cost", without).values)
        for each in learnings_of(*tables, rule_covariates, minimize, supplied)
    ]
    return {"effects": Table.of_splits(blocks)}
