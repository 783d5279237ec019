"""Pseudo-outcomes whose weighted regression on V is an effect (the paper's remark in 4.2).

Each function returns the values and their weights. A row that lacks a value weighs 0.
"""

import numpy as np

from costrule.base.arrays import Floats
from costrule.estimator.data import Response, Study


def doubly_robust(study: Study, response: Response) -> tuple[Floats, Floats]:
    """The DR-learner's (Kennedy, 2020). It gives E[Δ(W) | V] for any V."""
    return response.effect_scores, study.sample.weight


def residualised(study: Study, response: Response) -> tuple[Floats, Floats]:
    """The R-learner's (Nie and Wager, 2021), which gives little weight where overlap is weak.

    If V is smaller than W, it averages Δ(W) by that weight rather than by the population.
    """
    surprise = study.sample.treated - study.propensity
    return (
        response.mean.effect + response.residual / surprise,
        study.sample.weight * response.seen * surprise**2,
    )


def outcome_per_cost_within_arms(study: Study) -> tuple[Floats, Floats]:
    """How the outcome moves with the cost among alike people in one arm.

    Where the treatment works through its cost, as an offer works through take-up, this varies with
    V as ξ does, and is measured more precisely. It can be confounded, so it is only ever a hint.
    """
    cost = study.cost.residual * study.outcome.seen
    informative = np.abs(cost) > 1e-9 * np.abs(cost).max()
    values = np.divide(study.outcome.residual, cost, out=np.zeros(len(cost)), where=informative)
    return values, study.sample.weight * informative * cost**2
