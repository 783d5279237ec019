"""Designs in which some people have no chance of an arm.

An arm that somebody could not get would harm them, which no study can see. So a rule or an
estimate that leans on it shows up as wrong.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from costrule.base.arrays import Floats, expit
from validation.simulation.design import Design, People, flag, normals, with_noise


def _people(unit: Floats) -> People:
    return normals(unit[:4]) | {"late": flag(unit[4] < 0.5)}


def _barred(description: str, odds: Callable[[People], list[Any]], *references: str) -> Design:
    def chances(w: People) -> Floats:
        own = np.array(np.broadcast_arrays(*odds(w), w["w1"])[:-1], float)
        return own / own.sum(axis=0)

    def outcome(t: Any, w: People) -> Floats:
        first, second = 0.3 + 0.6 * w["w2"] + 0.3 * w["w1"], 0.5 + 0.7 * w["w3"]
        could = np.choose(np.asarray(t, int), chances(w)) > 0
        effect = np.where(could, np.equal(t, 1) * first + np.equal(t, 2) * second, -0.5)
        return w["w1"] + 0.5 * w["late"] + effect

    def cost(t: Any, w: People) -> Floats:
        return 0.2 + np.greater(t, 0) * (0.5 + expit(w["w4"]))

    def propensity(w: People) -> Floats:
        return chances(w)[1 if arms == 2 else slice(None)]

    arms = len(odds(_people(np.full((5, 1), 0.5))))
    given = "mu_t" if arms == 2 else {arm: f"mu_t{arm}" for arm in range(arms)}
    keys, draw = {"propensity": given, "references": references}, with_noise(cost, outcome, 4)
    return Design(
        description, 5, _people, propensity, cost, outcome, draw, 0.25, 0.0, None, keys, arms=arms
    )


BARRED_DESIGNS = {
    "held_back": _barred(
        "Four in five of those whom a plan chose were treated, and nobody else.",
        lambda w: [1, 4 * (w["w1"] > 0)],
        "nobody",
        "observed",
    ),
    "added_later": _barred(
        "A second treatment opens in the second wave.",
        lambda w: [1, 1, w["late"]],
        "nobody",
        "random",
    ),
    "pooled_campaigns": _barred(
        "Two campaigns each tried a treatment of their own.",
        lambda w: [1, 1 - w["late"], w["late"]],
        "nobody",
        "observed",
    ),
}
