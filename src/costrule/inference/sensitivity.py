"""How far a hidden confounder could move a gain or a spend, with the rules held fixed.

After Chernozhukov, Cinelli, Newey, Sharma and Syrgkanis, Long story short.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from costrule.base.arrays import Floats, mean_of
from costrule.inference import tuning
from costrule.scores.study import Response, Sample, at_arm


@dataclass(frozen=True)
class Exposure:
    """The bias is at most √(σ²ν²), times a factor for the confounder's strength."""

    residual: float
    """σ²: the variance that the covariates leave in the outcome or the cost."""
    representer: float
    """ν²: the mean square of the weights that the estimate gives to the residuals."""
    influence: Floats
    """The influence values of √(σ²ν²)."""

    @property
    def scale(self) -> float:
        return math.sqrt(self.residual * self.representer)


def mean_exposure(splits: Sequence[Exposure]) -> Exposure:
    return Exposure(
        float(np.mean([each.residual for each in splits])),
        float(np.mean([each.representer for each in splits])),
        mean_of([each.influence for each in splits]),
    )


def exposure(sample: Sample, response: Response, direction: Floats, alpha: float = 0.0) -> Exposure:
    """The exposure of E[Σ direction_k Δ_k] + α·E[μ(0, W)]: a rule, or a difference of two."""
    along, direction = np.empty(response.mean.shape), response.identified(direction)
    along[0], along[1:] = alpha - direction.sum(axis=0), direction
    squares = (at_arm(along, response.arm) * response.inverse_chance) ** 2
    errors = response.residual**2
    debiased = 2 * np.sum(along**2 / response.chance, axis=0) - squares
    if response.pooling is not None:
        rule = direction - alpha * response.pooling.usual_chances[1:]
        debiased = squares = (alpha + np.sum(rule * response.pooled_contrasts, axis=0)) ** 2
    if response.borrowing is not None:
        debiased = squares = (response.seen * np.sum(along * response.borrowing.weights, 0)) ** 2
    scores = debiased if sample.mean(debiased) > 0 else squares
    residual, representer = sample.mean(errors), sample.mean(scores)
    scale = math.sqrt(residual * representer) or math.inf
    return Exposure(residual, representer, (residual * scores + representer * errors) / (2 * scale))


@dataclass(frozen=True)
class Bounded:
    """An estimate with its interval, which a confounder of a given strength can shift."""

    interval: tuple[float, float, float]
    """The estimate, and its lower and upper limit."""
    scale: float
    covariance: float
    """Of the estimate and the scale, times the squared critical value."""
    scale_variance: float
    """Times the same."""

    @classmethod
    def of(
        cls,
        sample: Sample,
        exposed: Exposure,
        interval: tuple[float, float, float],
        influence: Floats,
        critical: float,
    ) -> "Bounded":
        own, of_scale = (critical * sample.contributions(v) for v in (influence, exposed.influence))
        return cls(interval, exposed.scale, float(own @ of_scale), float(of_scale @ of_scale))

    def at(self, size: float) -> tuple[float, float, float, float]:
        """The two bounds, and their outer limits, which allow for the scale's error too."""
        value, low, high = self.interval
        shared, added = 2 * size * self.covariance, size**2 * self.scale_variance
        below = math.sqrt(max((value - low) ** 2 - shared + added, 0))
        above = math.sqrt(max((high - value) ** 2 + shared + added, 0))
        lower, upper = value - size * self.scale, value + size * self.scale
        return lower, upper, lower - below, upper + above


def strength(outcome_r2: float, treatment_r2: float) -> float:
    return math.sqrt(outcome_r2 * treatment_r2 / (1 - treatment_r2))


def robustness_value(gain: float, scale: float) -> float:
    """The strength, the same for the outcome and the arm, that could bring the gain to 0."""
    if not scale:
        return 1.0 if gain else 0.0
    squared = (gain / scale) ** 2
    return (math.sqrt(squared**2 + 4 * squared) - squared) / 2


def strength_of_covariate(with_it: Exposure, without: Exposure) -> tuple[float, float]:
    """Its `outcome_r2` and `treatment_r2`, from models with it and without it."""
    outcome = without.residual / with_it.residual - 1 if with_it.residual else 0.0
    treatment = with_it.representer / without.representer - 1 if without.representer else 0.0
    return min(max(outcome, 0.0), 1.0), min(max(treatment, 0.0), tuning.MOST_CONFOUNDER_STRENGTH)


def times_as_strong(gain: float, scale: float, outcome_r2: float, treatment_r2: float) -> float:
    """The multiple of a covariate's strength that could bring the gain to 0."""
    if not (outcome_r2 and treatment_r2 and scale):
        return math.inf
    a, b = outcome_r2 * treatment_r2, (squared := (gain / scale) ** 2) * treatment_r2
    return (math.sqrt(b**2 + 4 * a * squared) - b) / (2 * a)
