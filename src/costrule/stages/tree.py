"""Stage tree: a shallow tree that imitates the ranking, for a rule that people can read.

Each fold's tree is grown on that fold's own covariates and held-out scores. No outcome of the fold
enters it, so it can be judged on them. It needs no budget: its leaves are ranked like people.
"""

from collections.abc import Sequence

import numpy as np

from costrule.artifacts.table import Table
from costrule.base.arrays import Floats, Integers
from costrule.estimator.ordering.upgrades import upgrades
from costrule.estimator.paper.step2b_knapsack import Queue
from costrule.estimator.paper.step2b_ranking import Scores, queue_mass
from costrule.learners.questions import Node, leaves_of
from costrule.learners.shallow import grow
from costrule.views.decisions import score_columns, scores_in
from costrule.views.studies import Menu, sample_of
from costrule.views.targets import features_of

# More rows than this would hardly change a shallow tree's questions. Its leaves' means use all.
_MOST_ROWS = 50_000


def tree(
    arms: Table,
    measures: Table,
    covariates: Table,
    scores: Table,
    full_scores: Table,
    *,
    menu: Menu,
    rule_covariates: Sequence[str],
    tree_depth: int,
) -> dict[str, Table]:
    sample, features = sample_of(arms, measures), features_of(covariates, rule_covariates)
    dates = {coding["name"] for coding in covariates.notes["codings"] if coding["kind"] == "date"}
    offered = np.array(menu["offered"])

    def imitate(scored: Scores, rows: Integers, means: Floats) -> Node:
        """Grow a tree on `rows`, and put its leaves' mean benefit and extra cost in `means`."""
        shown = rows[:: 1 + len(rows) // _MOST_ROWS]
        weight, cost = sample.weight[shown], scored.extra_cost[:, shown]
        ladder = upgrades(scored.benefit[:, shown], cost, scored.floor, offered)
        mass = queue_mass(ladder.increments(cost), weight)
        steps = Queue.by_score(ladder.score.ravel(), mass.ravel(), np.tile(weight, len(mass)))
        # Each arm's chance, averaged over all budgets, is bounded where ξ is not.
        taken = ((1 - steps.places) * (steps.score > 0)).reshape(mass.shape)
        few = len(shown) < len(rows)  # Then it is quicker to bin these alone.
        people, among = (features.take(shown), np.arange(len(shown))) if few else (features, shown)
        root = grow(people, among, ladder.rule(taken), weight * mass[0], tree_depth, dates)
        whole = sample.weight[rows].sum()
        for leaf, members in leaves_of(root, features, rows):
            part = sample.weight.take(members)
            sums = [each.take(members, 1) @ part for each in (scored.benefit, scored.extra_cost)]
            own, leaf["share"] = np.array(sums) / part.sum(), float(part.sum() / whole)
            leaf["benefit"], leaf["extra_cost"] = own.tolist()
            means[:, :, members] = own[:, :, None]
        return root

    blocks, shape = [], (2, sample.arms - 1, len(arms))
    for split, floor in zip(scores.splits(), scores.notes["floors"], strict=True):
        scored, means = scores_in(split, floor), np.empty(shape)
        for fold in range(int(split["fold"].max()) + 1):
            imitate(scored, np.flatnonzero(split["fold"] == fold), means)
        blocks.append(
            {"fold": split["fold"], **score_columns(means[0], means[1], scored.floor, offered)}
        )
    scored, means = scores_in(full_scores.columns, full_scores.notes["floor"]), np.empty(shape)
    root = imitate(scored, np.arange(len(arms)), means)
    return {
        "held_out": Table.of_splits(
            blocks, ranked_within_folds=True, floors=scores.notes["floors"]
        ),
        "full": Table(score_columns(means[0], means[1], scored.floor, offered), full_scores.notes),
        "model": Table.of_records([{"tree": root}]),
    }
