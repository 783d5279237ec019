"""Stage references: each rule to compare with, and the targeted cost model that `random` needs."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict

from costrule.artifacts.table import Columns, Table
from costrule.scores.study import Budget
from costrule.views import notes
from costrule.views.bundles import Constrained, Ranked
from costrule.views.decisions import wanted_of
from costrule.views.studies import effect_columns, mean_columns


def references(
    study: Constrained,
    ranked: Ranked,
    fixed_rules: Table[notes.FixedRules],
    cut: Table[notes.Cut],
    *,
    references: Mapping[str, int | None],
    careful: Sequence[float] | None,
) -> dict[str, Table]:
    splits, wanted = (
        ranked.splits(study),
        wanted_of(references, fixed_rules, study.menu["offered"], careful),
    )
    budgets = [Budget(row["limit"], row["alpha"], row["phi"]) for row in cut.records()]
    blocks: list[Columns] = []
    for split, own in zip(splits, wanted.references(splits, budgets), strict=True):
        blocks.append({})
        for name, reference in own.items():
            blocks[-1].update(effect_columns(f"rule.{name}", reference.rule, len(study.arms)))
            if reference.priority is not None:
                blocks[-1][f"priority.{name}"] = reference.priority
        blocks[-1].update(mean_columns("targeted_cost", split.targeted_cost.mean))
    noted = notes.References(
        reported=wanted.names,
        variants={name: asdict(each.variant) for name, each in own.items() if each.variant},
        optimism=own["random"].optimism,
        prices=list(own["random"].prices),
    )
    return {"references": Table.of_splits(blocks).noting(noted)}
