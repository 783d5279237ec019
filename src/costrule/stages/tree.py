"""Stage tree: a shallow tree that imitates the ranking, for a rule that people can read.

Each fold's tree is grown on that fold's own covariates and held-out scores. No outcome of the fold
enters it, so it can be judged on them. It needs no budget: its leaves are ranked like people.
"""

from collections.abc import Sequence

import numpy as np

from costrule.artifacts.table import Table
from costrule.config.arms import Menu
from costrule.fitting.imitation import Imitator
from costrule.views import notes
from costrule.views.covariates import features_of
from costrule.views.decisions import could_get_in, score_columns, scores_in
from costrule.views.studies import sample_of


def tree(
    arms: Table,
    measures: Table,
    covariates: Table[notes.Covariates],
    scores: Table[notes.Scores],
    full_scores: Table[notes.FullScores],
    *,
    menu: Menu,
    value: float | None,
    rule_covariates: Sequence[str],
    tree_depth: int,
) -> dict[str, Table]:
    sample, features = sample_of(arms, measures), features_of(covariates, rule_covariates)
    dates = {coding["name"] for coding in covariates.notes["codings"] if coding["kind"] == "date"}
    offered = np.array(menu["offered"])
    imitator = Imitator(
        features, sample.weight, offered, 1 / value if value else 0.0, tree_depth, dates
    )
    blocks = []
    for split, floor in zip(scores.splits(), scores.notes["floors"], strict=True):
        scored, fold = scores_in(split, floor), split["fold"]
        means = np.zeros((2 + len(scored.resources), *scored.benefit.shape))
        for label in range(int(fold.max()) + 1):
            means += imitator.tree(scored, np.flatnonzero(fold == label))[1]
        blocks.append(
            {
                "fold": fold,
                **score_columns(means[0], means[1], scored.floor, offered, list(means[2:])),
            }
        )
    scored = scores_in(full_scores.columns, full_scores.notes["floor"])
    root, means = imitator.tree(scored, np.arange(len(arms)))
    noted: notes.Scores = {**scores.notes, "ranked_within_folds": True}
    return {
        "held_out": Table.of_splits(blocks).noting(noted),
        "full": Table(
            score_columns(means[0], means[1], scored.floor, offered, list(means[2:]))
            | could_get_in(full_scores),
            full_scores.notes,
        ),
        "model": Table.of_records([{"tree": root}]),
    }
