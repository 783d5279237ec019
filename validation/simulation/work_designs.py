"""Designs for a rule at work: the covariates that it leans on, and a score already in use."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from costrule.base.arrays import Floats, expit
from validation.simulation.design import Design, Mean, People, normals, with_noise

MATTER = ("w1", "w2", "w3")
"""The first two change the benefit, and the third only the cost."""
PROGNOSTIC = ("w4", "w5")
"""These change the outcome and the chance of treatment, but no effect. The others are noise."""


def _outcome(t: Any, w: People) -> Floats:
    first, second = 1 + 0.8 * w["w1"] + np.sign(w["w2"]) * 0.7, 1.5 - 0.8 * w["w1"]
    return w["w4"] + np.sin(2 * w["w5"]) + np.equal(t, 1) * first + np.equal(t, 2) * second


def _outcome_alike_in_w2(t: Any, w: People) -> Floats:
    return _outcome(t, w) + np.equal(t, 2) * np.sign(w["w2"]) * 0.7


def _cost(t: Any, w: People) -> Floats:
    return 0.2 + np.greater(t, 0) * (0.4 + 2.4 * expit(2 * w["w3"]))


def _correlated(unit: Floats) -> People:
    """Each covariate has a correlation of a half with the tenth from it."""
    people, half = normals(unit), len(unit) // 2
    return people | {
        f"w{k + half}": 0.5 * people[f"w{k}"] + 0.75**0.5 * people[f"w{k + half}"]
        for k in range(1, half + 1)
    }


def _design(
    description: str, count: int, arms: int = 2, outcome: Mean = _outcome, **changes: Any
) -> Design:
    def propensity(w: People) -> Floats:
        odds = np.exp(0.4 * np.array([0 * w["w4"], w["w4"], -w["w5"]][:arms]))
        return (odds / odds.sum(axis=0))[1 if arms == 2 else slice(None)]

    draw, keys = with_noise(_cost, outcome, cost_shape=4), {"references": ["nobody", "random"]}
    design = Design(description, count, normals, propensity, _cost, outcome, draw, 0.45, 0.0)
    return replace(design, arms=arms, settings=keys, **changes)


def _ranked(description: str, ranking: Callable[[People], Floats]) -> Design:
    design = _design(description, 7, ranking=ranking)
    return replace(design, settings={**design.settings, "rankings": ["risk"]})


def _bands(w: People) -> Floats:
    return np.where(w["w7"] > 0.85, np.nan, np.digitize(w["w1"] + 0.5 * w["w6"], [-1, 0, 1]))


WORK_DESIGNS = {
    "three_of_twenty": _design("Three covariates of twenty matter, one only to the cost.", 20),
    "three_with_twins": _design(
        "The same, and each covariate has a correlated twin.", 20, covariates=_correlated
    ),
    "three_for_both_arms": _design(
        "The same three, with two treatments.", 20, arms=3, outcome=_outcome_alike_in_w2
    ),
    "three_with_arms": _design(
        "One of them acts on one treatment alone, and is worth only two standard errors.", 20, 3
    ),
    "good_score": _ranked(
        "The score in use knows most of the gain per cost.", lambda w: w["w1"] + w["w2"] - w["w3"]
    ),
    "risk_score": _ranked("It predicts the outcome, and not the effect.", lambda w: w["w4"]),
    "banded_score": _ranked("It has four bands, and is missing for a fifth.", _bands),
}
