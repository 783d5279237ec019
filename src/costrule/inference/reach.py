"""The least that any rule could spend, which decides whether a budget is refused."""

import numpy as np

from costrule.inference import tuning
from costrule.scores.study import Study, over_arms


def cheap_rules(study: Study) -> list[dict[str, float]]:
    """Nobody, everybody in each arm, and the arm that the cost model finds cheapest for each.

    Each has its extra cost, and the moments that give its spend's error at any α.
    """
    sample, cost = study.sample, study.cost
    effect = np.where(study.offered[:, None], cost.effect, np.inf)
    savers = (effect == effect.min(axis=0)) & (effect < 0)
    savers = savers / np.maximum(savers.sum(axis=0), 1)
    choices = np.eye(len(effect))[study.offered][:, :, None]
    control, found = sample.contributions(cost.control_scores), []
    for rule in (0 * choices[0], *choices, savers):
        scores = cost.under(rule)
        parts = sample.contributions(scores)
        extra = sample.mean(scores)
        if rule is savers:
            extra = tuning.UNSEEN_SAVINGS * min(extra, sample.mean(over_arms(rule, cost.effect)))
        found.append(
            {
                "control_cost": sample.mean(cost.control_scores),
                "extra_cost": extra,
                "control_variance": float(control @ control),
                "covariance": float(control @ parts),
                "extra_variance": float(parts @ parts),
            }
        )
    return found
