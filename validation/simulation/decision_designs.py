"""Designs on which the advice and a list's promise are judged."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from costrule.base.arrays import Floats
from validation.simulation.design import Design, Draw, Mean, People, flag, normals
from validation.simulation.random_designs import random_design

FACTORS = {
    "value": ("none", "near break-even", "near break-even", "high"),
    "budget": ("tight", "slack"),
    "guideline": ("none", "good", "poor"),
}


def random_programme(
    generator: np.random.Generator, arms: Sequence[int] = (2, 2, 2, 4, 8)
) -> tuple[Design, dict[str, str]]:
    """A random study, with a value of the outcome, a budget and a guideline drawn for it."""
    own = {name: str(generator.choice(levels)) for name, levels in FACTORS.items()}
    own["arms"] = str(generator.choice(arms))
    # Many arms leave too few in each for weak overlap, or for a site of ten.
    simple = {} if own["arms"] == "2" else {"overlap": "good", "sites": "none"}
    design, of_the_study = random_design(generator, {"arms": own["arms"], **simple})
    people = design.covariates(generator.random((design.dimension, 4_000)))
    benefit, cost = (mean(1, people) - mean(0, people) for mean in (design.outcome, design.cost))
    committed = design.alpha * float(design.cost(0, people).mean())
    room = design.budget - committed if own["budget"] == "tight" else 1.2 * np.abs(cost).mean()
    settings = dict(design.settings)
    if own["value"] != "none":
        times = generator.lognormal(0, 0.4) * (4 if own["value"] == "high" else 1)
        settings["outcome_value"] = float(times * np.abs(cost).mean() / np.abs(benefit).mean())

    def merit(w: People) -> Floats:
        """A good guideline knows the first arm's benefit. A poor one follows one covariate."""
        if own["guideline"] == "poor":
            return w["w1"]
        return design.outcome(1, w) - design.outcome(0, w) + 1e-6 * w["w1"]

    bar = np.quantile(merit(people), 1 - min(0.8 * room / np.abs(cost).mean(), 0.5))
    guideline = None if own["guideline"] == "none" else lambda w: flag(merit(w) > bar)
    budget = float(committed + room)
    drawn = replace(design, budget=budget, settings=settings, guideline=guideline)
    return drawn, of_the_study | own


def _trial(
    description: str,
    cost: Mean,
    outcome: Mean,
    draw: Draw,
    budget: float,
    arms: int = 2,
    **keys: Any,
) -> Design:
    def propensity(w: People) -> Floats:
        return np.full((arms, len(w["w1"])), 1 / arms)[1 if arms == 2 else slice(None)]

    keys["propensity"] = dict.fromkeys(range(arms), 1 / arms)
    return Design(
        description, 5, normals, propensity, cost, outcome, draw, budget, 0.0, keys, arms=arms
    )


def _noisy(
    cost: Mean, outcome: Mean, cost_spread: float = 0.0, revenue: float | None = None
) -> tuple[Mean, Mean, Draw]:
    """A log-normal cost, and a normal outcome, or `revenue` from that share of people."""

    def draw(generator: np.random.Generator, t: Floats, w: People) -> tuple[Floats, Floats]:
        rows, mean = len(t), outcome(t, w)
        spent = cost(t, w) * generator.lognormal(-(cost_spread**2) / 2, cost_spread, rows)
        if revenue is None:
            return spent, generator.normal(mean)
        return spent, mean * generator.exponential(size=rows) * (
            generator.random(rows) < revenue
        ) / revenue

    return cost, outcome, draw


def _if_treated(
    amount: Callable[[People], Any], usual: Callable[[People], Any] = lambda w: 0
) -> Mean:
    return lambda t, w: usual(w) + np.greater(t, 0) * amount(w) + 0 * w["w1"]


_PLACE = _if_treated(lambda w: 1)
DECISION_DESIGNS = {
    "equal_arms": _trial(
        "Eight arms gain the same, at the same cost.",
        *_noisy(_PLACE, _if_treated(lambda w: 0.15, lambda w: 0.6 * w["w1"])),
        budget=0.4,
        arms=9,
    ),
    "placebo": _trial(
        "Three offers at different costs do nothing to a gift that one in ten makes.",
        *_noisy(
            lambda t, w: t * np.exp(0.3 * w["w1"]), lambda t, w: np.exp(0.5 * w["w1"]), 0.8, 0.1
        ),
        budget=0.4,
        arms=4,
    ),
}
