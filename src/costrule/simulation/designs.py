"""Populations whose true effects are known.

A design is its covariates and three functions of them: μT, μC and μY. All true values follow from
those. Covariates come from uniform numbers, so the same code serves random and quasi-random draws.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from scipy.special import ndtri

from costrule.base.arrays import Floats, expit

People = dict[str, Floats]
Mean = Callable[[Any, People], Floats]
Draw = Callable[[np.random.Generator, Floats, People], tuple[Floats, Floats]]


@dataclass(frozen=True)
class Design:
    description: str
    dimension: int
    covariates: Callable[[Floats], People]
    propensity: Callable[[People], Floats]
    cost: Mean
    outcome: Mean
    draw: Draw
    """Cost and outcome, given the treatment and the covariates."""
    budget: float
    alpha: float = 1.0
    rule_covariates: tuple[str, ...] | None = None
    """Discrete, where the rule is on fewer covariates."""
    settings: Mapping[str, Any] = field(default_factory=dict)
    clustered: bool = False
    weighted: bool = False
    dropout: bool = False


def _uniform(unit: Floats) -> Floats:
    return 2 * unit - 1


def _flag(condition: Any) -> Floats:
    return np.asarray(condition, dtype=float)


def _coin(generator: np.random.Generator, chance: Floats) -> Floats:
    return _flag(generator.random(len(chance)) < chance)


def _normals(unit: Floats) -> People:
    return {f"w{index + 1}": ndtri(column) for index, column in enumerate(unit)}


def _with_noise(cost: Mean, outcome: Mean, cost_shape: float | None, spread: float = 1.0) -> Draw:
    """A gamma cost of that shape, or a 0/1 cost, and a normal outcome. They are independent."""

    def draw(generator: np.random.Generator, t: Floats, w: People) -> tuple[Floats, Floats]:
        mean = cost(t, w)
        spent = (
            generator.gamma(cost_shape, mean / cost_shape) if cost_shape else _coin(generator, mean)
        )
        return spent, generator.normal(outcome(t, w), spread)

    return draw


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
    cost = _coin(generator, _take_up(t, w, u))
    return cost, _coin(generator, _success(cost, w, u))


MAIN = Design(
    "The paper's section 5: an offer, take-up as the cost, and a 0/1 outcome.",
    3,
    lambda unit: {"w1": _uniform(unit[0]), "w2": _flag(unit[1] < 0.8), "w3": ndtri(unit[2])},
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
    lambda unit: {"w": _uniform(unit[0])},
    lambda w: expit(w["w"]),
    _parametric_cost,
    _parametric_outcome,
    lambda g, t, w: (_coin(g, _parametric_cost(t, w)), _coin(g, _parametric_outcome(t, w))),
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
    _normals,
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
    _normals,
    lambda w: expit(0.4 * w["w1"] + 0.3 * w["w2"]),
    _flat_cost,
    _flat_outcome,
    _with_noise(_flat_cost, _flat_outcome, None),
    budget=0.45,
)


def _overlap_cost(t: Any, w: People) -> Floats:
    return 1 + 0.5 * expit(w["w1"]) + t * (1 + expit(w["w3"]))


def _overlap_outcome(t: Any, w: People) -> Floats:
    return 0.8 * w["w1"] + 0.4 * np.sin(2 * w["w2"]) + t * (0.4 + 0.3 * w["w2"] + 0.15 * w["w1"])


OVERLAP = Design(
    "Weak overlap: about a sixth of the propensities lie outside 0.05 to 0.95.",
    4,
    _normals,
    lambda w: expit(2 * w["w1"] + 0.7 * w["w2"]),
    _overlap_cost,
    _overlap_outcome,
    _with_noise(_overlap_cost, _overlap_outcome, 4.0),
    budget=0.6,
    alpha=0.0,
)

_TIED_COSTS = np.array([-0.3, 0.0, 1.0, 1.0, 2.0, 1.5])
_TIED_BENEFITS = np.array([0.2, -0.2, 0.7, 0.3, 0.6, 0.1])


def _cell(w: People) -> np.ndarray:
    return (2 * w["stage"] + w["insured"]).astype(int)


def _tied_cost(t: Any, w: People) -> Floats:
    return 1.5 + expit(w["w1"]) + t * _TIED_COSTS[_cell(w)]


def _tied_outcome(t: Any, w: People) -> Floats:
    effect = _TIED_BENEFITS[_cell(w)] + 0.3 * w["w2"]
    return 0.5 * w["w1"] + 0.2 * w["stage"] + t * effect


TIES = Design(
    "A rule on two discrete covariates, with ties, and extra costs at and below 0.",
    4,
    lambda unit: {
        **_normals(unit[:2]),
        "stage": np.floor(3 * unit[2]),
        "insured": _flag(unit[3] < 0.5),
    },
    lambda w: expit(0.6 * w["w1"] + 0.4 * w["w2"] - 0.2),
    _tied_cost,
    _tied_outcome,
    _with_noise(_tied_cost, _tied_outcome, 6.0),
    budget=0.35,
    alpha=0.0,
    rule_covariates=("stage", "insured"),
    settings={"categorical": ["stage"]},
)


def _steps_cost(t: Any, w: People) -> Floats:
    return 0.1 + t * (0.4 + 0.3 * (w["w3"] > 0))


def _steps_outcome(t: Any, w: People) -> Floats:
    effect = 0.1 + 0.8 * ((w["w1"] > 0) & (w["w2"] > -0.3)) + 0.4 * (w["w3"] * w["w4"] > 0)
    return 0.5 * w["w1"] + 0.5 * (w["w5"] > 0.5) + t * effect


STEPS = Design(
    "Effects made of steps and interactions, in six covariates.",
    6,
    _normals,
    lambda w: expit(0.5 * w["w1"] - 0.5 * (w["w5"] > 0)),
    _steps_cost,
    _steps_outcome,
    _with_noise(_steps_cost, _steps_outcome, None),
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
    _normals,
    lambda w: np.full(len(w["w1"]), 0.5),
    _trial_cost,
    _trial_outcome,
    _with_noise(_trial_cost, _trial_outcome, None),
    budget=0.35,
)

DESIGNS = {
    "main": MAIN,
    "parametric": PARAMETRIC,
    "money": MONEY,
    "flat": FLAT,
    "overlap": OVERLAP,
    "ties": TIES,
    "steps": STEPS,
    "clusters": replace(
        TRIAL, description="Arms assigned by clusters of ten, which share a shock.", clustered=True
    ),
    "weights": replace(
        TRIAL, description="A survey that oversamples the people who gain most.", weighted=True
    ),
    "dropout": replace(
        TRIAL, description="The people who gain most are most often lost.", dropout=True
    ),
    "together": replace(
        TRIAL,
        description="Clusters, weights and dropout together.",
        clustered=True,
        weighted=True,
        dropout=True,
    ),
}
