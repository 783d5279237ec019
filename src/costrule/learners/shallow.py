"""Grow one shallow regression tree, with round thresholds."""

from collections.abc import Collection
from typing import Any

import lightgbm
import numpy as np

from costrule.base.arrays import Floats, Integers
from costrule.learners import boosting, tuning
from costrule.learners.features import Feature, Features
from costrule.learners.questions import Node, answers


def grow(
    features: Features,
    rows: Integers,
    target: Floats,
    weight: Floats,
    depth: int,
    dates: Collection[str],
) -> Node:
    """Fit on `rows`, to which `target` and `weight` belong. `target` has a row per output.

    Each question is LightGBM's best stump for the direction in which its node's targets vary most.
    """
    if not features.specs or len(rows) < 10:
        return {}
    weight = weight / weight.mean()
    least = max(int(tuning.LEAST_LEAF_SHARE * len(rows)), 3)
    parameters = {
        "num_leaves": 2,
        "min_data_in_leaf": least,
        "min_data_per_group": least,
        "min_gain_to_split": tuning.LEAST_SPLIT_GAIN
        * len(rows)
        * float(np.var(target, axis=1).sum()),
        "max_cat_threshold": tuning.MOST_LEVELS_ASKED,
        "cat_l2": 0,
        "cat_smooth": 1,
    }

    def node(members: Integers, levels: int) -> Node:
        own = target[:, members]
        if not levels or len(members) < 2 * least or max(map(np.ptp, own)) < 1e-9:
            return {}
        direction = np.linalg.eigh(np.atleast_2d(np.cov(own)))[1][:, -1]
        direction *= np.sign(direction[np.abs(direction).argmax()])
        split = _stump(features, rows[members], direction @ own, weight[members], parameters)
        if "split_feature" not in split:
            return {}
        values = features.values[split["split_feature"]][rows[members]]
        asked = _question(split, features.specs[split["split_feature"]], values, dates)
        yes = answers(asked, values)
        if yes.all() or not yes.any():
            return {}
        return {
            **asked,
            "yes": node(members[yes], levels - 1),
            "no": node(members[~yes], levels - 1),
        }

    return node(np.arange(len(rows)), depth)


def _stump(
    features: Features, rows: Integers, target: Floats, weight: Floats, parameters: dict[str, Any]
) -> dict[str, Any]:
    data = boosting.training_set(boosting.binned(features, None), rows, target, weight, None)
    booster = lightgbm.Booster({**boosting.BASE_PARAMETERS, "objective": "l2", **parameters}, data)
    booster.update()
    trees = booster.dump_model()["tree_info"]
    return dict(trees[0]["tree_structure"]) if trees else {}


def _question(split: dict[str, Any], spec: Feature, values: Floats, dates: Collection[str]) -> Node:
    node: Node = {"covariate": spec.name, "missing": "yes" if split["default_left"] else "no"}
    if spec.categorical:
        node.update(among=sorted(map(int, str(split["threshold"]).split("||"))), missing="no")
    else:
        limit = _round(values, min(split["threshold"], spec.high), spec.name in dates)
        # A value on the limit must stay below it, even if it was once stored in four bytes.
        node["at_most"] = max(limit, float(np.float32(limit))) if abs(limit) < 1e30 else limit
        if not np.isnan(values).any():
            node["missing"] = "yes" if np.mean(values <= node["at_most"]) >= 0.5 else "no"
    return node


def _round(values: Floats, threshold: float, whole: bool) -> float:
    """The roundest threshold that moves no more than one person in a hundred."""
    below = values[values <= threshold]
    if not len(below):
        return float(threshold)
    top = float(below.max())
    if whole:
        return float(np.ceil(top))
    known = values[~np.isnan(values)]
    if abs(threshold) < 1e-30:  # LightGBM's way of writing a split at 0.
        threshold = 0.0
    if np.mean(known == top) > 0.01:  # A value that many people have is the natural boundary.
        if abs(float(f"{top:.3g}") - top) > 1e-6 * abs(top):  # Unless a mean was filled in.
            return _next_round_number(top, known)
        threshold = top
    for digits in range(1, 16):
        rounded = float(f"{threshold:.{digits}g}")
        moved = abs(np.count_nonzero(values <= rounded) - len(below))
        if moved <= len(values) / 100 and (
            threshold != top or abs(rounded - top) <= 1e-6 * abs(top)
        ):
            return rounded
    return top


def _next_round_number(top: float, known: Floats) -> float:
    """The roundest number from `top` on that stays below the next of the `known` values."""
    following = np.min(known, where=known > top, initial=np.inf)
    unit = 10.0 ** np.floor(np.log10(abs(top)))
    ceilings = (float(f"{np.ceil(top / step) * step:.15g}") for step in unit / 10.0 ** np.arange(9))
    return next((each for each in ceilings if top <= each < following), top)
