"""Designs with limits beside the budget. Their true values are in `limit_truth`."""

from dataclasses import replace
from typing import Any

import numpy as np

from costrule.base.arrays import Floats, expit
from validation.simulation.design import Design, Mean, People, flag, normals, with_noise


def _people(unit: Floats) -> People:
    traits = zip(
        ("north", "woman", "frail", "severe"), unit[4:], (0.3, 0.5, 0.15, 0.1), strict=True
    )
    people = normals(unit[:4]) | {name: flag(own < share) for name, own, share in traits}
    return people | {"severe": people["severe"] * (1 - people["frail"])}


def _outcome(t: Any, w: People) -> Floats:
    """The north and men gain less, the frail more and the severe less, so every limit binds."""
    first = 0.7 + 0.9 * w["w1"] - 0.7 * w["north"] + 0.6 * (w["woman"] + w["frail"] - w["severe"])
    second = 1.4 + 1.2 * w["w2"] - 0.7 * w["north"] + 0.6 * w["woman"]
    return 0.5 * w["w3"] + np.equal(t, 1) * first + np.equal(t, 2) * second


def _cost(t: Any, w: People) -> Floats:
    return 0.5 + np.equal(t, 1) * (0.5 + expit(w["w3"])) + np.equal(t, 2) * (1.2 + expit(w["w3"]))


def _hours(t: Any, w: People) -> Floats:
    return 0.2 + np.greater(t, 0) * 2 * expit(1.5 * w["w4"] + 0.5 * w["w1"])


def _propensity(arms: int) -> Any:
    def chances(w: People) -> Floats:
        odds = np.exp(0.4 * np.array([0 * w["w1"], w["w3"], -w["w1"]][:arms]))
        return (odds / odds.sum(axis=0))[1 if arms == 2 else slice(None)]

    return chances


def _limited(description: str, *limits: Any, arms: int = 2, cost: Mean = _cost) -> Design:
    keys = {"limits": limits, "population": 10_000, "references": ["nobody", "random"]}
    resource = _hours if any("resource" in each for each in limits) else None
    draw, budget = with_noise(cost, _outcome, cost_shape=4), 0.35 * (arms - 1)
    design = Design(description, 8, _people, _propensity(arms), cost, _outcome, draw, budget, 0.0)
    return replace(design, settings=keys, arms=arms, resource=resource)


_CAP = {"arm": 2, "at_most_total": 1_200}
_FLOOR = {"among": {"north": 1}, "at_least": 0.35}
_EQUAL = {"equal_across": "woman"}
_NEVER = {"among": {"frail": 1}, "arm": 1, "at_most": 0}
_HOURS = {"resource": "hours", "at_most": 0.28}

LIMIT_DESIGNS = {
    "floors": _limited(
        "The north and the severe, who gain less, have floors.",
        _FLOOR,
        {"among": {"severe": 1}, "at_least": 0.5},
    ),
    "two_resources": _limited("Treatment also takes a random number of hours.", _HOURS),
    "five_limits": _limited(
        "Two treatments, with a cap, a floor, equal shares, a bar and hours.",
        *(_CAP, {**_FLOOR, "at_least": 0.45}, _EQUAL, _NEVER, {**_HOURS, "at_most": 0.45}),
        arms=3,
    ),
}
