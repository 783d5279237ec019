"""Stage resource: a resource that a limit names, or another outcome, learned as the cost is."""

from collections.abc import Sequence

import numpy as np

from costrule.artifacts.table import Table
from costrule.learners.catalogue import Learner
from costrule.stages.benchmark import fitted_and_stacked
from costrule.views import notes
from costrule.views.effects import along_any_doses, learnings_of
from costrule.views.studies import arm_of, effect_columns, mean_columns

_KEPT = ("cost_", "dose_weight")


def resource(
    arms: Table,
    measures: Table,
    predictions: Table[notes.Predictions],
    covariates: Table[notes.Covariates],
    folds: Table[notes.Folds],
    resources: Table,
    accrued: Table | None,
    *,
    resource: str,
    learners: Sequence[Learner],
    rule_covariates: Sequence[str],
    threads: int,
) -> dict[str, Table]:
    """It stands in the cost's place, in a study whose propensity and outcome need no fit."""
    nothing = np.zeros((int(arm_of(arms).max()) + 1, len(arms)))
    chances = {
        n: own
        for n, own in predictions.splits()[0].items()
        if n.startswith(("propensity", "possible", "wave", "dose_weight"))
    }
    given = {"outcome": nothing[0], **mean_columns("outcome", nothing), **chances}
    values = (accrued.columns if accrued else {}).get(f"resource.{resource}", resources[resource])
    own = Table({"weight": measures["weight"], "cost": values, **given})
    made = fitted_and_stacked(arms, own, covariates, folds, learners, threads)
    tables = (arms, own, made["predictions"], covariates, folds, made["held_out"], made["models"])
    learnings, blocks = learnings_of(*tables, rule_covariates, False, {"outcome": []}), []
    learners_of_cost = [along_any_doses(arms, learning) for learning in learnings]
    whole = learners_of_cost[0].plugin("cost", None)
    for learning, split in zip(learners_of_cost, made["predictions"].splits(), strict=True):
        held_out = np.empty(whole.values.shape)
        for fold in range(int(learning.fold.max()) + 1):
            held_out[:, learning.fold == fold] = learning.plugin("cost", fold).values
        means = {name: values for name, values in split.items() if name.startswith(_KEPT)}
        effects = effect_columns("delta", held_out) | effect_columns("full_delta", whole.values)
        blocks.append({"cost": own["cost"], **means, **effects})
    noted = notes.Resource(bounds=made["predictions"].notes["bounds"]["cost"], model=whole.model)
    return {"resource": Table.of_splits(blocks).noting(noted)}
