"""Pseudo-outcomes whose weighted regression on V is an effect (the paper's remark in 4.2).

Each function takes one arm, as a row of an effect, and returns the values and their weights. A row
that lacks a value weighs 0.
"""

import numpy as np

from costrule.base.arrays import Floats
from costrule.scores.study import Response, Study


def doubly_robust(study: Study, response: Response, choice: int) -> tuple[Floats, Floats]:
    """The DR-learner's (Kennedy, 2020). It gives E[Δ(W) | V] for any V."""
    return response.effect_scores[choice], study.sample.weight * study.paired(choice)


def residualised(study: Study, response: Response, choice: int) -> tuple[Floats, Floats]:
    """The R-learner's (Nie and Wager, 2021), which gives little weight where overlap is weak.

    It compares the arm with the control. If V is smaller than W, it averages Δ(W) by that weight
    rather than by the population.
    """
    arm, chance = study.sample.arm, study.propensity[choice + 1]
    share = np.full(len(arm), 0.5)
    paired, weight = study.paired(choice), study.sample.weight
    if response.pooling is not None:  # A wave that lacked either arm says nothing here.
        paired = (chance > 0) & (study.propensity[0] > 0)
        weight = weight / response.pooling.noise
    np.divide(chance, chance + study.propensity[0], out=share, where=paired)
    surprise = (arm == choice + 1) - share
    return (
        response.effect[choice] + response.residual / surprise,
        weight * response.seen * (_in_pair(study, choice) & paired) * surprise**2,
    )


def outcome_per_cost_within_arms(study: Study, choice: int) -> tuple[Floats, Floats]:
    """How the outcome moves with the cost among alike people in one arm.

    Where the treatment works through its cost, as an offer works through take-up, this varies with
    V as ξ does, and is measured more precisely. It can be confounded, so it is only ever a hint.
    """
    cost = study.cost.residual * study.outcome.seen * _in_pair(study, choice)
    informative = np.abs(cost) > 1e-9 * np.abs(cost).max()
    values = np.divide(study.outcome.residual, cost, out=np.zeros(len(cost)), where=informative)
    return values, study.sample.weight * informative * cost**2


def _in_pair(study: Study, choice: int) -> np.ndarray:
    return ((study.sample.arm == 0) | (study.sample.arm == choice + 1)) & study.paired(choice)
