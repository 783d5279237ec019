"""Stage tree: a shallow tree that imitates the ranking, for a rule that people can read.

Each fold is judged by a tree that was grown on the other folds, as that fold's own model scores
them. So it meets the fold as the deployed tree meets new people. It needs no budget: its leaves are
ranked like people.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from costrule.artifacts.table import Table
from costrule.base.arrays import Floats
from costrule.config.arms import Menu
from costrule.fitting.imitation import Imitator, evenly_thinned
from costrule.learners.features import Features
from costrule.learners.questions import Node, leaf_values
from costrule.views import notes
from costrule.views.covariates import features_of
from costrule.views.decisions import could_get_in, score_columns, scores_in
from costrule.views.effects import FoldModels, Supplied, extra_prices, supplied_columns


def tree(
    measures: Table,
    covariates: Table[notes.Covariates],
    scores: Table[notes.Scores],
    full_scores: Table[notes.FullScores],
    fits: Sequence[Table[notes.EffectModels]],
    *,
    menu: Menu,
    value: float | None,
    supplied: Supplied,
    minimize: bool,
    tree_depth: int,
) -> dict[str, Table]:
    features, offered = (
        features_of(covariates, fits[-1].notes["covariates"]),
        np.array(menu["offered"]),
    )
    dates = {coding["name"] for coding in covariates.notes["codings"] if coding["kind"] == "date"}
    hurdle, given = 1 / value if value else 0.0, supplied_columns(measures, supplied, minimize)
    imitator = Imitator(features, measures["weight"], offered, hurdle, tree_depth, dates)
    whole = scores_in(full_scores.columns, full_scores.notes["floor"])
    root = imitator.tree(whole, np.arange(features.rows))

    def tree_without(split: int, fold: int, training: np.ndarray) -> Node:
        rows, effects = evenly_thinned(training), np.zeros((2, *whole.benefit.shape))

        def before_prices() -> list[Floats]:
            columns = {name: values[rows] for name, values in given.items()}
            models = FoldModels(fits, {**menu, "prices": None})
            return models.effects(split, fold, features.take(rows), columns)

        benefit, cost = fits[fold].lasting(("on its training rows", split), before_prices)
        effects[:, :, rows] = benefit, cost + extra_prices(menu)
        return imitator.tree(replace(whole, benefit=effects[0], extra_cost=effects[1]), rows)

    deployed, blocks = _leaf_means(root, features), []
    for split, columns in enumerate(scores.splits()):
        means = deployed.copy()
        for fold in range(len(fits) - 1) if scores.notes["cross_fitted"] else ():
            is_out = columns["fold"] == fold
            grown = tree_without(split, fold, np.flatnonzero(~is_out))
            means[:, :, is_out] = _leaf_means(grown, features.take(np.flatnonzero(is_out)))
        leaves = score_columns(means[0], means[1], whole.floor, offered, list(means[2:]))
        blocks.append({"fold": columns["fold"], **leaves, **could_get_in(columns)})
    noted: notes.Scores = {**scores.notes, "ranked_within_folds": True}
    leaves = score_columns(deployed[0], deployed[1], whole.floor, offered, list(deployed[2:]))
    return {
        "held_out": Table.of_splits(blocks).noting(noted),
        "full": Table(leaves | could_get_in(full_scores.columns), full_scores.notes),
        "model": Table.of_records([{"tree": root}]),
    }


def _leaf_means(root: Node, people: Features) -> Floats:
    """The benefit, the extra cost and each resource of each person's leaf, by arm."""
    benefit, cost, resources = (
        leaf_values(root, people, key) for key in ("benefit", "extra_cost", "resources")
    )
    return np.array([benefit, cost, *resources])
