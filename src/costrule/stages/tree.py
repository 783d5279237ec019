"""Stage tree: a shallow tree that imitates the ranking, for a rule that people can read.

Each fold's tree is grown on that fold's own covariates and held-out scores. No outcome of the fold
enters it, so it can be judged on them. It needs no budget: its leaves are ranked like people.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from costrule.artifacts.table import Columns, Table
from costrule.base.arrays import Floats, Integers
from costrule.estimator.knapsack import Queue
from costrule.estimator.ratio import benefit_per_cost, cost_floor
from costrule.learners.shallow import Node, grow, leaves_of
from costrule.views.studies import features_of, sample_of


def tree(
    arms: Table,
    measures: Table,
    covariates: Table,
    scores: Table,
    full_scores: Table,
    *,
    rule_covariates: Sequence[str],
    tree_depth: int,
) -> dict[str, Table]:
    sample, features = sample_of(arms, measures), features_of(covariates, rule_covariates)
    kinds = {coding["name"]: coding["kind"] for coding in covariates.notes["codings"]}
    dates = {name for name, kind in kinds.items() if kind == "date"}

    def imitate(scored: Columns, rows: Integers) -> tuple[Node, Floats]:
        floor = cost_floor(sample, scored["delta_cost"])
        benefit, cost = scored["delta_outcome"][rows], scored["delta_cost"][rows]
        weight, floored = sample.weight[rows], np.maximum(cost, floor)
        # Places in the queue are bounded where ξ is not, and matter alike at every budget.
        start, length = Queue.by_score(scored["xi"][rows], floored, weight).places
        root = grow(features, rows, start + length / 2, weight * floored, tree_depth, dates)
        score = np.empty(len(rows))
        for leaf, members in leaves_of(root, features.take(rows)):
            means = [np.average(v[members], weights=weight[members]) for v in (benefit, cost)]
            leaf["share"] = float(weight[members].sum() / weight.sum())
            leaf["score"] = score[members] = float(benefit_per_cost(means[0], means[1], floor))
        return root, score

    root, full = imitate(full_scores.columns, np.arange(len(arms)))
    blocks: list[dict[str, Any]] = []
    for split in scores.splits():
        score = np.empty(len(arms))
        for fold in range(int(split["fold"].max()) + 1):
            rows = np.flatnonzero(split["fold"] == fold)
            score[rows] = imitate(split, rows)[1]
        blocks.append({"fold": split["fold"], "xi": score})
    return {
        "tree/held_out": Table.of_splits(blocks, ranked_within_folds=True),
        "tree/full": Table({"xi": full}, {"tree": root}),
    }
