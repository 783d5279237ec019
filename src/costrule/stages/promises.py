"""Stage promises: each ranking's expected values, and what the head of its queue delivers.

A scored list takes its account from these. They need no budget.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from costrule.artifacts.table import Table
from costrule.config.arms import Menu
from costrule.config.options import RULE, SIMPLE
from costrule.expected.lines import HeldOut, calibration
from costrule.expected.promise import Point, heads
from costrule.views import notes
from costrule.views.decisions import scores_in
from costrule.views.limits import resources_of
from costrule.views.studies import studies_of


def promises(
    arms: Table,
    measures: Table,
    predictions: Table[notes.Predictions],
    resources: Sequence[Table[notes.Resource]],
    scores: Table[notes.Scores],
    full_scores: Table[notes.FullScores],
    tree_scores: Table[notes.Scores],
    full_tree_scores: Table[notes.FullScores],
    *,
    menu: Menu,
    value: float | None,
    single_arms: Mapping[str, int],
    unlimited: bool,
    level: float,
) -> dict[str, Table]:
    """`single_arms` has each reference `only:ARM`, with its arm."""
    studies = studies_of(arms, measures, predictions, menu, value)
    offered = np.array(menu["offered"])
    alone = {name: np.arange(1, len(offered) + 1) == arm for name, arm in single_arms.items()}
    alone |= {"unlimited": offered} if unlimited else {}
    records, responses = [], resources_of(studies, resources)
    for held_out, whole, menus in (
        (scores, full_scores, {RULE: offered, **alone}),
        (tree_scores, full_tree_scores, {SIMPLE: offered}),
    ):
        parts = zip(studies, held_out.splits(), held_out.notes["floors"], strict=True)
        splits = [HeldOut(study, scores_in(own, floor), own["fold"]) for study, own, floor in parts]
        full = scores_in(whole.columns, whole.notes["floor"])
        lines = calibration(splits, full)
        further = [
            calibration(
                [
                    HeldOut(
                        replace(s.study, cost=own[i]),
                        replace(s.scores, extra_cost=s.scores.resources[i]),
                        s.fold,
                    )
                    for s, own in zip(splits, responses, strict=True)
                ],
                replace(full, extra_cost=full.resources[i]),
            )["extra_cost"]
            for i in range(len(resources))
        ]
        known: dict[bytes, list[Point]] = {}
        for name, given in menus.items():
            if given.tobytes() not in known:
                known[given.tobytes()] = heads(splits, full, lines, given, level)
            found = {"calibration": lines, "heads": known[given.tobytes()]}
            found |= {"resource_lines": further} if further else {}
            records.append({"option": name, "ranking": {**found, "offered": given.tolist()}})
    return {"promises": Table.of_records(records)}
