"""Stage references: each rule to compare with, and the targeted cost model that `random` needs."""

from collections.abc import Mapping, Sequence

from costrule.artifacts.table import Columns, Table
from costrule.config.arms import Menu
from costrule.config.limits import Stated
from costrule.scores.study import Budget
from costrule.views import notes
from costrule.views.decisions import splits_of, wanted_of
from costrule.views.limits import under_limits
from costrule.views.studies import effect_columns, mean_columns, studies_of


def references(
    arms: Table,
    measures: Table,
    predictions: Table[notes.Predictions],
    scope: Table[notes.Scope],
    resources: Sequence[Table[notes.Resource]],
    scores: Table[notes.Scores] | None,
    fixed_rules: Table[notes.FixedRules],
    cut: Table[notes.Cut],
    *,
    menu: Menu,
    limits: Sequence[Stated],
    value: float | None,
    references: Mapping[str, int | None],
    careful: Sequence[float] | None,
    method: str,
) -> dict[str, Table]:
    splits = splits_of(
        under_limits(
            studies_of(arms, measures, predictions, menu, value), scope, resources, limits
        ),
        scores,
        None,
        method,
    )
    wanted = wanted_of(references, fixed_rules, len(menu["names"]), careful)
    budgets = [Budget(row["limit"], row["alpha"], row["phi"]) for row in cut.records()]
    blocks: list[Columns] = []
    for split, own in zip(splits, wanted.references(splits, budgets), strict=True):
        blocks.append({})
        for name, reference in own.items():
            blocks[-1].update(effect_columns(f"rule.{name}", reference.rule, len(arms)))
            if reference.priority is not None:
                blocks[-1][f"priority.{name}"] = reference.priority
        blocks[-1].update(mean_columns("targeted_cost", split.targeted_cost.mean))
    noted = notes.References(
        reported=wanted.names,
        only={name: each.only for name, each in own.items() if each.only is not None},
        optimism=own["random"].optimism,
        prices=list(own["random"].prices),
    )
    return {"references": Table.of_splits(blocks).noting(noted)}
