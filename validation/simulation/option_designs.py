"""Trials on which each option's numbers, and the advice's allowance for luck, are judged."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from costrule.base.arrays import Floats
from validation.simulation.design import Design, People, flag, normals

COST_DRIVER = "w2"
_GUIDELINES = [f"guideline{number}" for number in range(1, 9)]


def _people(unit: Floats) -> People:
    """Eight covariates, and a number that says nothing and that the models never see."""
    return normals(unit[:8]) | {"hidden": unit[8]}


def _guidelines(w: People) -> People:
    """Each treats the 27% who are highest in one covariate."""
    return {name: flag(w[f"w{at}"] > 0.6) for at, name in enumerate(_GUIDELINES, 1)}


def _sum_of(w: People, count: int) -> Floats:
    return np.sum([w[f"w{at}"] for at in range(1, count + 1)], axis=0)


def _trial(
    description: str,
    gain: Callable[[People], Any],
    arms: int = 2,
    budget: float = 0.3,
    cost_growth: float = 0.0,
    **keys: Any,
) -> Design:
    """The arms have even odds, and the outcome has noise of 1. A place costs 1, unless it grows."""

    def propensity(w: People) -> Floats:
        return np.full((arms, len(w["w1"])), 1 / arms)[1 if arms == 2 else slice(None)]

    def cost(t: Any, w: People) -> Floats:
        return np.greater(t, 0) * np.exp(cost_growth * w[COST_DRIVER])

    def outcome(t: Any, w: People) -> Floats:
        return 0.6 * w["w8"] + np.greater(t, 0) * gain(w)

    def draw(generator: np.random.Generator, t: Floats, w: People) -> tuple[Floats, Floats]:
        noise = generator.gamma(4, 0.25, len(t)) if cost_growth else 1.0
        return cost(t, w) * noise, generator.normal(outcome(t, w))

    keys = {"propensity": dict.fromkeys(range(arms), 1 / arms), **keys}
    design = Design(description, 9, _people, propensity, cost, outcome, draw, budget, 0.0)
    columns = _guidelines if "fixed_rules" in keys else None
    return replace(design, arms=arms, settings=keys, further_columns=columns)


def _ranked(design: Design, column: str) -> Design:
    settings = {**design.settings, "rankings": ["risk"]}
    return replace(design, settings=settings, ranking=lambda w: w[column])


def _only_for_the_eligible(design: Design) -> Design:
    settings = {"propensity": "mu_t", "references": ["nobody"]}
    return replace(design, settings=settings, propensity=lambda w: flag(_sum_of(w, 6) > 0) / 2)


OPTION_DESIGNS = {
    "large_effect": _trial("Everybody gains a lot.", lambda w: 3 + 0.5 * w["w1"]),
    "six_modifiers": _trial(
        "Six covariates change the gain, so a small tree misses much.",
        lambda w: 0.2 + 0.5 * _sum_of(w, 6),
    ),
    "dense_effect": _trial(
        "Four covariates each change the gain a little.", lambda w: 0.2 + 0.2 * _sum_of(w, 4)
    ),
    "useless_guidelines": _trial(
        "Nobody gains, and there are eight guidelines.", lambda w: 0, fixed_rules=_GUIDELINES
    ),
    "good_guideline": _trial(
        "One of eight guidelines picks just those who gain.",
        lambda w: 0.45 * (w["w1"] > 0.6),
        fixed_rules=_GUIDELINES,
    ),
    "steep_score": _ranked(
        _trial(
            "The top fifth of a score in use gain ten times as much as the others.",
            lambda w: 0.1 + 0.9 * (w["w1"] > 0.8),
            budget=0.2,
        ),
        "w1",
    ),
    "six_equal_arms": _ranked(
        _trial(
            "Six treatments gain the same, and the score in use says nothing.",
            lambda w: 0.1,
            arms=7,
            budget=0.4,
        ),
        "hidden",
    ),
    "costs_vary": _ranked(
        _trial(
            "One covariate drives a random cost, and another the gain.",
            lambda w: 0.2 + 0.15 * w["w1"],
            cost_growth=0.4,
            fixed_rules=_GUIDELINES[:1],
        ),
        "w1",
    ),
    "eligible_by_index": _only_for_the_eligible(
        _trial(
            "Only those with a positive sum of six covariates could be treated, or would gain.",
            lambda w: np.where(_sum_of(w, 6) > 0, 0.5 + 0.2 * w["w7"], -0.5),
        )
    ),
}
