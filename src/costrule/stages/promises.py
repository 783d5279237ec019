"""Stage promises: each ranking's expected values, and what the head of its queue delivers.

A scored list takes its account from these. They need no budget.
"""

from collections.abc import Mapping

import numpy as np

from costrule.artifacts.table import Table
from costrule.config.arms import Menu
from costrule.estimator.extensions.expectation import HeldOut, calibration
from costrule.estimator.extensions.promise import heads
from costrule.views import notes
from costrule.views.decisions import scores_in
from costrule.views.options import RULE, SIMPLE
from costrule.views.studies import studies_of


def promises(
    arms: Table,
    measures: Table,
    predictions: Table[notes.Predictions],
    scores: Table[notes.Scores],
    full_scores: Table[notes.FullScores],
    tree_scores: Table[notes.Scores],
    full_tree_scores: Table[notes.FullScores],
    *,
    menu: Menu,
    value: float | None,
    single_arms: Mapping[str, int],
    level: float,
) -> dict[str, Table]:
    """`single_arms` has each reference `only:ARM`, with its arm."""
    studies, offered = (
        studies_of(arms, measures, predictions, menu, value),
        np.array(menu["offered"]),
    )
    alone = {name: np.arange(1, len(offered) + 1) == arm for name, arm in single_arms.items()}
    records = []
    for held_out, whole, menus in (
        (scores, full_scores, {RULE: offered, **alone}),
        (tree_scores, full_tree_scores, {SIMPLE: offered}),
    ):
        parts = zip(studies, held_out.splits(), held_out.notes["floors"], strict=True)
        splits = [HeldOut(study, scores_in(own, floor), own["fold"]) for study, own, floor in parts]
        full = scores_in(whole.columns, whole.notes["floor"])
        lines = calibration(splits, full)
        for name, given in menus.items():
            found = {"calibration": lines, "heads": heads(splits, full, lines, given, level)}
            records.append({"option": name, "ranking": {**found, "offered": given.tolist()}})
    return {"promises": Table.of_records(records)}
