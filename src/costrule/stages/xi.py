"""Stage xi: each person's benefit and extra cost with any prices added, and their ratio ξ."""

from collections.abc import Sequence

import numpy as np

from costrule.artifacts.table import Columns, Table
from costrule.config.arms import Menu
from costrule.config.methods import METHODS
from costrule.views import notes
from costrule.views.decisions import could_get_in, procedure_of, score_columns
from costrule.views.effects import extra_prices
from costrule.views.studies import effects_in, sample_of


def xi(
    arms: Table,
    measures: Table,
    effects: Table[notes.Effects],
    full_effects: Table,
    resources: Sequence[Table[notes.Resource]],
    *,
    menu: Menu,
    method: str,
    cross_fitted: bool,
) -> dict[str, Table]:
    sample, given = sample_of(arms, measures), effects.notes["given"]

    def scored(columns: Columns, index: int, prefix: str) -> tuple[Columns, notes.Floor]:
        benefit = effects_in(columns, "delta_outcome", sample.arms)
        cost = effects_in(columns, "delta_cost", sample.arms) + extra_prices(menu)
        floor = procedure_of(method).floor(sample, cost, known="cost" in given)
        noted = notes.Floor(levels=floor.levels, soft=floor.soft)
        more = [effects_in(each.splits()[index], prefix, sample.arms) for each in resources]
        return score_columns(benefit, cost, floor, np.array(menu["offered"]), more), noted

    full, floor = scored(full_effects.columns, 0, "full_delta")
    blocks, floors = [], []
    for index, split in enumerate(effects.splits()):
        columns, own = scored(split, index, "delta") if cross_fitted else (full, floor)
        blocks.append({"fold": split["fold"], **columns, **could_get_in(split)})
        floors.append(own)
    within = METHODS[method].ranks_within_folds and len(given) < 2
    noted = notes.Scores(ranked_within_folds=within, cross_fitted=cross_fitted, floors=floors)
    return {
        "held_out": Table.of_splits(blocks).noting(noted),
        "full": Table(full | could_get_in(full_effects.columns), notes.FullScores(floor=floor)),
    }
