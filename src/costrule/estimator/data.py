"""The observed data and the nuisance predictions, as every step reads them (step 1)."""

from dataclasses import dataclass, replace

import numpy as np

from costrule.base.arrays import Flags, Floats, Integers, logit
from costrule.base.lazy import lazy

Bounds = tuple[float, float]


@dataclass(frozen=True)
class Sample:
    """Who was treated (T), what each row weighs, and which rows were sampled together."""

    treated: Flags
    weight: Floats
    """Scaled to mean 1."""
    cluster: Integers | None = None
    """Labels 0, 1, …, or None where rows are independent."""

    def mean(self, values: Floats) -> float:
        """The population mean, Pn."""
        return float(np.dot(self.weight, values)) / len(values)

    def centred(self, values: Floats) -> Floats:
        return values - self.mean(values)

    @lazy
    def units(self) -> int:
        """The number of independent draws."""
        return len(self.weight) if self.cluster is None else int(self.cluster.max()) + 1

    def contributions(self, influence: Floats) -> Floats:
        """Each independent unit's part in an error. Their squares sum to its variance."""
        parts = self.centred(influence)
        parts *= self.weight
        if self.cluster is not None:
            parts = np.bincount(self.cluster, parts).astype(np.float64)
        parts *= float(np.sqrt(self.units / (self.units - 1)) / len(influence))
        return parts

    def variance(self, influence: Floats) -> float:
        """The variance of an estimator with these influence values."""
        parts = self.contributions(influence)
        return float(np.dot(parts, parts))


@dataclass(frozen=True)
class ArmMeans:
    """A function of (t, W) at both arms, such as μ(0, W) and μ(1, W)."""

    control: Floats
    treated: Floats

    @lazy
    def effect(self) -> Floats:
        """Δ(W)."""
        return self.treated - self.control

    def at(self, treated: Flags) -> Floats:
        return np.where(treated, self.treated, self.control)


@dataclass(frozen=True)
class Response:
    """The cost C or the outcome Y, with its regression on (T, W)."""

    treated: Flags
    value: Floats
    """NaN where it was not observed."""
    mean: ArmMeans
    chance: ArmMeans
    """P(T = t and the value is observed | W). With nothing missing, 1 − μT and μT."""
    bounds: Bounds | None = None

    @lazy
    def seen(self) -> Flags:
        return ~np.isnan(self.value)

    @lazy
    def inverse_chance(self) -> Floats:
        """1 / (T + μT − 1), allowing for missing values, at which it is 0."""
        return self.seen / np.where(self.treated, self.chance.treated, -self.chance.control)

    @lazy
    def residual(self) -> Floats:
        return np.where(self.seen, self.value - self.mean.at(self.treated), 0.0)

    @lazy
    def effect_scores(self) -> Floats:
        """Δ(W) + residual / (T + μT − 1): one doubly robust estimate of the effect per row."""
        return self.mean.effect + self.inverse_chance * self.residual

    @lazy
    def control_scores(self) -> Floats:
        """μ(0, W) + (1 − T) · residual / (1 − μT): the same for the mean without treatment."""
        return self.mean.control + ~self.treated * self.residual / self.chance.control

    @lazy
    def logits(self) -> ArmMeans:
        """The logit of μ's place between the bounds."""
        low, high = self.bounds or (0.0, 1.0)
        return ArmMeans(
            *(logit((arm - low) / (high - low)) for arm in (self.mean.control, self.mean.treated))
        )

    @lazy
    def own_logit(self) -> Floats:
        return self.logits.at(self.treated)

    def with_mean(self, mean: ArmMeans) -> "Response":
        moved = replace(self, mean=mean)
        # These do not depend on the mean, and the curve would compute them at every budget.
        vars(moved).update(seen=self.seen, inverse_chance=self.inverse_chance)
        return moved


@dataclass(frozen=True)
class Study:
    """A sample with one set of nuisance predictions."""

    sample: Sample
    propensity: Floats
    """μT(W)."""
    cost: Response
    outcome: Response


@dataclass(frozen=True)
class Budget:
    """The constraint E[ρ(V) ΔC(W)] + αφ ≤ κ."""

    limit: float
    """κ."""
    alpha: float
    control_cost: float
    """φ."""

    @property
    def committed(self) -> float:
        """αφ: what is spent before anybody is treated."""
        return self.alpha * self.control_cost

    @property
    def room(self) -> float:
        """κ − αφ: what is left for treatment."""
        return max(self.limit - self.committed, 0.0)
