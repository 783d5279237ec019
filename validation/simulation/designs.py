"""The designs with two arms: the paper's, and ours for each kind of study that is hard."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import ndtri

from costrule.base.arrays import Floats, expit
from validation.simulation.design import (
    Design,
    Mean,
    People,
    Sites,
    coin,
    flag,
    normals,
    uniform,
    with_noise,
)

# The paper's section 5. U, which is not observed, confounds the cost and the outcome.


def _take_up(t: Any, w: People, u: Any) -> Floats:
    w1, w2, w3 = w["w1"], w["w2"], w["w3"]
    return expit(2 * t - 1 - w1 + 0.2 * w2 + 0.7 * w3 + 2 * w1 * w2 + 0.5 * u)


def _success(c: Any, w: People, u: Any) -> Floats:
    return expit(-0.3 * c + c * w["w2"] - w["w1"] + 0.2 * w["w2"] - 0.9 * w["w3"] + 0.3 * c * u)


def _main_outcome(t: Any, w: People) -> Floats:
    def given(u: int) -> Floats:
        chance = _take_up(t, w, u)
        return chance * _success(1, w, u) + (1 - chance) * _success(0, w, u)

    return (given(0) + given(1)) / 2


def _main_draw(generator: np.random.Generator, t: Floats, w: People) -> tuple[Floats, Floats]:
    u = generator.integers(0, 2, len(t))
    cost = coin(generator, _take_up(t, w, u))
    return cost, coin(generator, _success(cost, w, u))


MAIN = Design(
    "The paper's section 5: an offer, take-up as the cost, and a 0/1 outcome.",
    3,
    lambda unit: {"w1": uniform(unit[0]), "w2": flag(unit[1] < 0.8), "w3": ndtri(unit[2])},
    lambda w: expit(2.5 * w["w1"] + 0.5 * w["w2"] * w["w3"]),
    lambda t, w: (_take_up(t, w, 0) + _take_up(t, w, 1)) / 2,
    _main_outcome,
    _main_draw,
    budget=0.68,
)


def _parametric_cost(t: Any, w: People) -> Floats:
    return expit(2 * t - 1 + w["w"])


def _parametric_outcome(t: Any, w: People) -> Floats:
    return expit(1.4 * t - 0.7 - 0.3 * w["w"])


PARAMETRIC = Design(
    "The paper's S5.2: one covariate, and logistic models.",
    1,
    lambda unit: {"w": uniform(unit[0])},
    lambda w: expit(w["w"]),
    _parametric_cost,
    _parametric_outcome,
    lambda g, t, w: (coin(g, _parametric_cost(t, w)), coin(g, _parametric_outcome(t, w))),
    budget=0.35,
)


def _money_cost(t: Any, w: People) -> Floats:
    return 400 * np.exp(0.4 * w["w1"]) + t * 900 * np.exp(0.5 * w["w2"] + 0.2 * w["w1"])


def _money_outcome(t: Any, w: People) -> Floats:
    return -0.5 * w["w1"] + 0.3 * w["w3"] + t * (0.4 + 0.2 * w["w3"] + 0.1 * w["w2"])


def _money_draw(generator: np.random.Generator, t: Floats, w: People) -> tuple[Floats, Floats]:
    # A complication raises the cost and lowers the outcome, most where the treatment helps most.
    # So the association of outcome with cost points away from the best rule.
    complication = generator.normal(size=len(t))
    cost = _money_cost(t, w) * np.exp(0.9 * complication - 0.9**2 / 2)
    harm = expit(2 * w["w3"]) * complication
    return cost, generator.normal(_money_outcome(t, w) - harm, 0.8)


MONEY = Design(
    "Log-normal costs in money, alpha 0.5, and complications that confound cost and outcome.",
    4,
    normals,
    lambda w: expit(0.4 * w["w1"] - 0.3 * w["w3"]),
    _money_cost,
    _money_outcome,
    _money_draw,
    budget=650.0,
    alpha=0.5,
)


def _flat_cost(t: Any, w: People) -> Floats:
    return 0.1 + 0.2 * expit(w["w1"]) + 0.5 * np.asarray(t)


def _flat_outcome(t: Any, w: People) -> Floats:
    return 0.6 * w["w1"] - 0.4 * w["w2"] + 0.3 * np.abs(w["w3"]) + 0.3 * np.asarray(t)


FLAT = Design(
    "Twenty covariates, and nothing to gain from targeting.",
    20,
    normals,
    lambda w: expit(0.4 * w["w1"] + 0.3 * w["w2"]),
    _flat_cost,
    _flat_outcome,
    with_noise(_flat_cost, _flat_outcome, None),
    budget=0.45,
)


def _overlap_cost(t: Any, w: People) -> Floats:
    return 1 + 0.5 * expit(w["w1"]) + t * (1 + expit(w["w3"]))


def _overlap_outcome(t: Any, w: People) -> Floats:
    return 0.8 * w["w1"] + 0.4 * np.sin(2 * w["w2"]) + t * (0.4 + 0.3 * w["w2"] + 0.15 * w["w1"])


OVERLAP = Design(
    "Weak overlap: about a sixth of the propensities lie outside 0.05 to 0.95.",
    4,
    normals,
    lambda w: expit(2 * w["w1"] + 0.7 * w["w2"]),
    _overlap_cost,
    _overlap_outcome,
    with_noise(_overlap_cost, _overlap_outcome, 4.0),
    budget=0.6,
    alpha=0.0,
)


def _steps_cost(t: Any, w: People) -> Floats:
    return 0.1 + t * (0.4 + 0.3 * (w["w3"] > 0))


def _steps_outcome(t: Any, w: People) -> Floats:
    effect = 0.1 + 0.8 * ((w["w1"] > 0) & (w["w2"] > -0.3)) + 0.4 * (w["w3"] * w["w4"] > 0)
    return 0.5 * w["w1"] + 0.5 * (w["w5"] > 0.5) + t * effect


STEPS = Design(
    "Effects made of steps and interactions, in six covariates.",
    6,
    normals,
    lambda w: expit(0.5 * w["w1"] - 0.5 * (w["w5"] > 0)),
    _steps_cost,
    _steps_outcome,
    with_noise(_steps_cost, _steps_outcome, None),
    budget=0.3,
)


def _trial_cost(t: Any, w: People) -> Floats:
    return 0.1 + t * (0.3 + 0.4 * expit(w["w2"]))


def _trial_outcome(t: Any, w: People) -> Floats:
    return 0.5 * w["w1"] + 0.3 * w["w3"] + t * (0.5 + 0.4 * w["w1"])


# The base of the designs for clusters, weights and dropout, which `sampling` adds.
TRIAL = Design(
    "A randomised trial in which w1 raises both the outcome and the effect.",
    3,
    normals,
    lambda w: np.full(len(w["w1"]), 0.5),
    _trial_cost,
    _trial_outcome,
    with_noise(_trial_cost, _trial_outcome, None),
    budget=0.35,
)


def _site_outcome(t: Any, w: People) -> Floats:
    return _trial_outcome(t, w) + 2 * w.get("quality", 0)


def _sites(description: str, sites: Sites) -> Design:
    return replace(
        TRIAL,
        description=f"Better sites treat more. {description}",
        propensity=lambda w: 0.5 + 0.25 * np.tanh(w.get("quality", 0) + 0.3 * w["w1"]),
        outcome=_site_outcome,
        draw=with_noise(_trial_cost, _site_outcome, None),
        sites=sites,
    )


def _curved(description: str, dimension: int, risk: Callable[[People], Floats]) -> Design:
    def outcome(t: Any, w: People) -> Floats:
        return w["w4"] + risk(w) + t * (0.5 + 0.2 * w["w2"])

    def propensity(w: People) -> Floats:
        return 0.05 + 0.9 * expit(risk(w))

    draw = with_noise(_trial_cost, outcome, None)
    return Design(description, dimension, normals, propensity, _trial_cost, outcome, draw, 0.3)


def _billed(description: str, bill: Mean, spread: float, budget: float, **more: Any) -> Design:
    """A trial with log-normal costs."""

    def outcome(t: Any, w: People) -> Floats:
        return w["w2"] + t * (0.4 + 0.15 * w["w3"])

    def draw(generator: np.random.Generator, t: Floats, w: People) -> tuple[Floats, Floats]:
        noise = generator.lognormal(-(spread**2) / 2, spread, len(t))
        return bill(t, w) * noise, generator.normal(outcome(t, w))

    return replace(
        Design(description, 3, normals, TRIAL.propensity, bill, outcome, draw, budget), **more
    )


def _averted(price: float) -> Mean:
    """The programme has a price, and averts 30% of a bill whose mean is 1,500."""
    return lambda t, w: 1500 * np.exp(0.5 * w["w1"] - 0.125) * (1 - 0.3 * t) + price * t


def _dearer(t: Any, w: People) -> Floats:
    return 1000 + t * 500 * np.exp(0.3 * w["w1"] - 0.045)


def _moderated(t: Any, w: People) -> Floats:
    return 0.6 * w["w1"] - 0.4 * w["w2"] + 0.3 * np.asarray(t)


NOTHING_TO_TARGET = replace(
    FLAT, dimension=5, outcome=_moderated, draw=with_noise(_flat_cost, _moderated, None)
)

DESIGNS = {
    "main": MAIN,
    "parametric": PARAMETRIC,
    "money": MONEY,
    "flat": FLAT,
    "overlap": OVERLAP,
    "steps": STEPS,
    "together": replace(
        TRIAL,
        description="Clusters, weights and dropout together.",
        clustered=True,
        weighted=True,
        dropout=True,
    ),
    "sites": _sites("Ten people to a site, named by text.", Sites(mean_size=10)),
    "curved": _curved(
        "A product and a square confound.",
        4,
        lambda w: w["w1"] * w["w2"] + 0.7 * (w["w3"] ** 2 - 1),
    ),
    "curved_many": _curved(
        "Four weaker products and squares confound, among ten covariates.",
        10,
        lambda w: (
            0.5 * (w["w1"] * w["w5"] - w["w2"] * w["w6"] + w["w3"] * w["w4"])
            - 0.4 * w["w7"] ** 2
            + 0.4
        ),
    ),
    "savers": _billed(
        "A third of people save money, and the budget is today's spend.", _averted(480), 0.45, 1500
    ),
    "skewed": _billed(
        "Costs vary far more than treatment moves them.", _dearer, 1.0, 100, alpha=0.0
    ),
    "trial": TRIAL,
    "wild_cell": replace(
        TRIAL, description="The same samples, with one wild cell in w1.", wild_cell=True
    ),
    "constant": replace(NOTHING_TO_TARGET, description="Five covariates, and one effect for all."),
}
