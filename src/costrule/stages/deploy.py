"""Stage deploy: the rule to deploy and its readable version, each with its cut.

The deployed ranking is fitted on all rows, so its own one-step spend would flatter it. It is cut at
the share of modelled cost that the budget reaches in the cross-fitted rankings.
"""

from typing import Any

import numpy as np

from costrule.artifacts.storage import FORMAT_VERSION
from costrule.artifacts.table import Table
from costrule.estimator.calibration import rank
from costrule.estimator.data import Study
from costrule.estimator.knapsack import threshold_rule
from costrule.learners.shallow import Node
from costrule.stages.evaluation import Evaluation
from costrule.views.studies import studies_of

_SIMPLE_COLUMNS = ("reference", "estimate", "std_error", "ci_lower")


def deploy(
    arms: Table,
    measures: Table,
    predictions: Table,
    full_scores: Table,
    cut: Table,
    tree_scores: Table,
    full_tree: Table,
    phi: Table,
    fixed_rules: Table,
    *,
    budget: float,
    id: str | None,
    **comparison: Any,
) -> dict[str, Table]:
    fitted, study = (arms, measures, predictions), studies_of(arms, measures, predictions)[0]
    simple = Evaluation(fitted, tree_scores, full_tree, phi, fixed_rules, **comparison).at(budget)
    tree_cut = _deployed_cut(study, full_tree["xi"], simple["calibrate/cut"])
    saved = {
        "format": "costrule rule",
        "format_version": FORMAT_VERSION,
        "id": id,
        "budget": budget,
        "alpha": comparison["alpha"],
        **full_scores.notes["scorer"],
        **_deployed_cut(study, full_scores["xi"], cut),
        "tree": _decided(full_tree.notes["tree"], **tree_cut),
    }
    figures = {
        name: float(simple["calibrate/cut"][name].mean())
        for name in ("treated_share", "expected_cost")
    }
    estimates = [
        {
            **{name: row[name] for name in _SIMPLE_COLUMNS},
            "ci_upper": row["learned_upper"],
            **figures,
        }
        for row in simple["variance/estimates"].records()
    ]
    return {
        "deploy/saved": Table({}, {"rule": saved}),
        "deploy/simple_estimates": Table.of_records(estimates),
    }


def _deployed_cut(study: Study, score: np.ndarray, cut: Table) -> dict[str, float]:
    queue, share = rank(study, score).queue, float(cut["affordable_share"].mean())
    if share <= 0 and queue.threshold(0) > 0:  # No money, not even for a score above all seen.
        return {"threshold": 1e300, "boundary_probability": 0.0}
    return {
        "threshold": queue.threshold(share),
        "boundary_probability": queue.boundary_probability(share),
    }


def _decided(node: Node, threshold: float, boundary_probability: float) -> Node:
    """A copy of the tree with each leaf's chance of treatment."""
    if "covariate" in node:
        below = {
            side: _decided(node[side], threshold, boundary_probability) for side in ("yes", "no")
        }
        return {**node, **below}
    chance = threshold_rule(np.array([node["score"]]), threshold, boundary_probability)
    return {**node, "treat_probability": float(chance[0])}
