"""Designs with four to six arms. In all of them, who gets which arm depends on the covariates."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from costrule.base.arrays import Floats, expit
from validation.simulation.design import Design, People, normals, with_noise

Effect = Callable[[People], Any]
Arm = tuple[Effect, Effect]
"""Its benefit, and its extra cost."""

_LETTER: Arm = (lambda w: 0.3 + 0.3 * w["w1"], lambda w: 0.5)
_CALL: Arm = (lambda w: 0.6 + 0.2 * w["w1"] + 0.5 * w["w2"], lambda w: 0.6 + 1.2 * expit(w["w4"]))
_VISIT: Arm = (lambda w: 0.9 + 0.3 * w["w1"] + 0.9 * (w["w3"] > 0) - 0.3 * w["w2"], lambda w: 2.4)
_SAVING: Arm = (lambda w: 0.25 + 0.2 * w["w2"], lambda w: 0.1 - 0.8 * expit(w["w1"]))


def _design(description: str, arms: Sequence[Arm]) -> Design:
    def added(part: int, t: Any, w: People) -> Floats:
        return sum(((t == arm) * own[part](w) for arm, own in enumerate(arms, 1)), 0 * w["w1"])

    def cost(t: Any, w: People) -> Floats:
        return 1 + 0.5 * expit(w["w1"]) + added(1, t, w)

    def outcome(t: Any, w: People) -> Floats:
        return 0.8 * w["w1"] - 0.5 * w["w2"] + 0.4 * np.abs(w["w4"]) + added(0, t, w)

    def propensity(w: People) -> Floats:
        angles = np.arange(len(arms) + 1)[:, None] * 2 * np.pi / (len(arms) + 1)
        odds = np.exp(0.4 * (np.cos(angles) * w["w1"] + np.sin(angles) * w["w2"]))
        return odds / odds.sum(axis=0)

    draw = with_noise(cost, outcome, 8.0)
    return Design(
        description, 5, normals, propensity, cost, outcome, draw, 0.6, 0.0, arms=len(arms) + 1
    )


def _flat(benefit: float, cost: float) -> Arm:
    return lambda w: benefit, lambda w: cost


ARM_DESIGNS = {
    "four_arms": _design(
        "A letter, a call and a visit, each best for some people.", [_LETTER, _CALL, _VISIT]
    ),
    "twin_arms": _design("Five arms, of which two are the same.", [_LETTER, _CALL, _CALL, _VISIT]),
    "saving_arm": _design("Four arms, of which one saves money.", [_SAVING, _CALL, _VISIT]),
    "flat_arms": _design(
        "Six arms, and nothing to gain from targeting.",
        [_flat(0.25, 0.4), _flat(0.4, 0.8), _flat(0.5, 1.2), _flat(0.3, 1.6), _flat(0.7, 2.4)],
    ),
}
