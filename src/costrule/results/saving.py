"""The parts of a saved rule that follow from the options and from the tree."""

import copy
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from costrule.allocate.floor import Floor
from costrule.allocate.limits import Limits
from costrule.base.arrays import Floats
from costrule.expected.model import Expected
from costrule.learners.features import Features
from costrule.learners.questions import Node, leaves_of
from costrule.policy.schema import Option, Promise
from costrule.results.options import Options
from costrule.results.prospects import Row
from costrule.scores.scores import kept_out_by_kind, misjudged_shares


def saved_options(options: Options, rows: Mapping[str, Row], advice: str) -> dict[str, Any]:
    """Each option that the study could judge, and what a list needs to keep their promises."""
    evaluator, saved = options.evaluator, {}
    for name, policy in options.policies.items():
        if policy and name not in options.unidentified:
            row = rows[name]
            promise = Promise(
                **{f"gain{end}": row[f"expected_gain{end}"] for end in ("", "_lower", "_upper")},
                gain_std_error=options.expected_std_error(name),
                **{key: row[key] for key in Promise.model_fields if key.startswith("extra_cost")},
                treated_share=row["treated_share"],
                correlation=_correlation(options, name),
            )
            saved[name] = Option(policy=policy, promise=promise).model_dump(exclude_defaults=True)
            saved[name]["policy"] = policy.model_dump()
    study, sample, cost = evaluator.studies[0], evaluator.sample, evaluator.model.amounts[0]
    seen = sample.mean(study.outcome.seen.astype(float))
    return {
        "critical": options.critical,
        "room": _room(options),
        "noise": math.sqrt(sample.mean(study.outcome.residual**2)) / seen,
        "advice": advice,
        "known_costs": not np.any(cost.covariance),
        "costs_never_negative": options.evaluated["nobody"].extra_cost.possible[0] >= 0,
        "misjudged": _misjudged(options),
        "unidentified": options.unidentified,
        "options": saved,
        "expected": evaluator.model.model_dump(),
    }


def _correlation(options: Options, name: str) -> float:
    """That of the errors in an option's expected gain and extra cost, or 0 if either has none."""
    own = slice(list(options.policies).index(name), None, len(options.policies))
    (of_gain, joint), (_, of_cost) = options.expected_covariance[own, own]
    scale = math.sqrt(max(of_gain * of_cost, 0))
    return float(np.clip(joint / scale, -1, 1)) if scale > 0 else 0.0


def _room(options: Options) -> float | None:
    """What the rule may spend per person on a list, or None if that has no limit."""
    evaluator, budgeted, rule = options.evaluator, options.budgeted, options.evaluated["rule"]
    room = budgeted.budget - budgeted.alpha * evaluator.control_cost
    if not evaluator.people.held_out:
        # A list cannot tell who was sure of treatment in the study, so it counts their cost too.
        cost = evaluator.expected[1]
        whole = Expected(cost.regression, cost.signals, cost.shape).values
        spend = evaluator.sample.mean_under(rule.chances, whole)
        return spend - max(rule.spend.value - budgeted.budget, 0.0)
    if budgeted.budget_confidence and math.isfinite(room):
        room = max(
            room - rule.spend.error.margin(budgeted.budget_confidence), rule.extra_cost.value
        )
    return room if math.isfinite(room) else None


def _misjudged(options: Options) -> float:
    study, could_get = options.evaluator.studies[0], options.evaluator.people.could_get
    if could_get is None:
        return 0.0
    return float(np.max(misjudged_shares(study, could_get) * kept_out_by_kind(study, could_get)))


def described_tree(
    root: Node,
    features: Features,
    chances: Floats,
    limits: Limits,
    floor: Floor,
    offered: list[bool],
) -> Node:
    """A copy of the tree in which each leaf has its score and its people's chances.

    Under limits a leaf's people may differ. It then gets the shares of those whose menu is whole.
    """
    root, is_free = copy.deepcopy(root), np.asarray(limits.allowed.all(axis=0))
    for leaf, members in leaves_of(root, features):
        members = members[is_free[members]] if is_free[members].any() else members
        theirs, varies = chances[:, members], bool(np.ptp(chances[:, members], axis=1).max() > 1e-9)
        shares = (
            np.average(theirs, axis=1, weights=limits.weight[members]) if varies else theirs[:, 0]
        )
        score = floor.score(np.c_[leaf["benefit"]], np.c_[leaf["extra_cost"]])[offered].max()
        leaf.update(score=float(score), varies=varies, probabilities=shares.tolist())
        leaf["treat_probability"] = float(shares.sum())
    return root
