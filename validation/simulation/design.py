"""What a population with known effects is made of.

A design is its covariates and three functions of them: μT, μC and μY. All true values follow from
those. Covariates come from uniform numbers, so the same code serves random and quasi-random draws.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
from scipy.special import ndtri

from costrule.base.arrays import Floats

People = dict[str, Floats]
Mean = Callable[[Any, People], Floats]
Draw = Callable[[np.random.Generator, Floats, People], tuple[Floats, Floats]]


@dataclass(frozen=True)
class Sites:
    """Sites of unequal size. Each one's people share a `quality`, which is not observed."""

    mean_size: int | None = None
    count: int | None = None
    """One of the two is given."""
    numbered: bool = False
    """Whether the codes are numbers, which the analyst does not declare a category."""
    role: Literal["covariate", "cluster", "nested"] = "covariate"
    """Whether the site is also the cluster, or lies within one."""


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
    settings: Mapping[str, Any] = field(default_factory=dict)
    clustered: bool = False
    weighted: bool = False
    dropout: bool = False
    arms: int = 2
    """With more than two, `propensity` has a row for each."""
    sites: Sites | None = None
    wild_cell: bool = False
    guideline: Callable[[People], Floats] | None = None
    """The arm that a rule of the analyst's own gives to each person."""
    resource: Mean | None = None
    """The mean of a second random cost, `hours`."""
    seen: Callable[[np.random.Generator, Floats, People], People] | None = None
    """With censoring, the columns that take the place of what `draw` gives."""


def uniform(unit: Floats) -> Floats:
    return 2 * unit - 1


def flag(condition: Any) -> Floats:
    return np.asarray(condition, dtype=float)


def coin(generator: np.random.Generator, chance: Floats) -> Floats:
    return flag(generator.random(len(chance)) < chance)


def normals(unit: Floats) -> People:
    return {f"w{index + 1}": ndtri(column) for index, column in enumerate(unit)}


def with_noise(cost: Mean, outcome: Mean, cost_shape: float | None, spread: float = 1.0) -> Draw:
    """A gamma cost of that shape, or a 0/1 cost, and a normal outcome. They are independent."""

    def draw(generator: np.random.Generator, t: Floats, w: People) -> tuple[Floats, Floats]:
        mean = cost(t, w)
        spent = (
            generator.gamma(cost_shape, mean / cost_shape) if cost_shape else coin(generator, mean)
        )
        return spent, generator.normal(outcome(t, w), spread)

    return draw
