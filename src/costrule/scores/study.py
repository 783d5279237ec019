"""The observed data and the nuisance predictions, as every step reads them (step 1).

Arms count from 0, the control. A function of the arm has a row per arm. An effect or a rule has a
row per arm but the control, so with two arms it has one row, which is the paper's Δ or ρ.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from costrule.allocate.limits import Limit, Limits
from costrule.base.arrays import Flags, Floats, Integers, logit
from costrule.base.lazy import lazy
from costrule.scores.doses import Borrowing
from costrule.scores.waves import Pooling, WaveSizes, contrast_weights

Bounds = tuple[float, float]


def over_arms(rule: Floats, effects: Floats) -> Floats:
    """Σ ρ_k · effect_k, for each person."""
    return rule[0] * effects[0] if len(rule) == 1 else np.sum(rule * effects, axis=0)


def at_arm(values: Floats, arm: Integers) -> Floats:
    """Each person's entry in the row of their own arm."""
    if len(values) == 2:
        return np.where(arm, values[1], values[0])
    return np.take_along_axis(values, arm[None], axis=0)[0]


@dataclass(frozen=True)
class Sample:
    """Who got which arm (T), what each row weighs, and which rows were sampled together."""

    arm: Integers
    weight: Floats
    """Scaled to mean 1."""
    cluster: Integers | None = None
    """Each row's cluster, numbered from 0, or None where rows are independent."""
    waves: WaveSizes | None = None
    """With waves, whose sizes are fixed by design, and so add nothing to an error."""

    def mean(self, values: Floats | Flags) -> float:
        """The population mean, Pn."""
        total = values.sum(dtype=float) if self._is_even else np.dot(self.weight, values)
        return float(total) / len(values)

    @lazy
    def _is_even(self) -> bool:
        return bool(np.all(self.weight == 1))

    def means(self, rows: Floats | Flags) -> Floats:
        return rows @ self.weight / len(self.weight)

    def mean_under(self, rule: Floats, effects: Floats) -> float:
        """Pn Σ ρ_k · effect_k, with no array in between where that is possible."""
        if not self._is_even:
            return self.mean(over_arms(rule, effects))
        total = np.vdot(rule, effects if rule.shape[1] > 1 else effects.sum(axis=1))
        return float(total) / len(self.weight)

    def centred(self, values: Floats) -> Floats:
        return values - self.mean(values)

    @lazy
    def arms(self) -> int:
        return int(self.arm.max()) + 1

    @lazy
    def given(self) -> Floats:
        """The study's own allocation, as a rule."""
        return (self.arm == np.arange(1, self.arms)[:, None]).astype(float)

    @lazy
    def units(self) -> int:
        """The number of independent draws."""
        return len(self.weight) if self.cluster is None else int(self.cluster.max()) + 1

    def contributions(self, influence: Floats) -> Floats:
        """Each independent unit's part in an error. Their squares sum to its variance."""
        parts = self.centred(influence) if self.waves is None else self.waves.centred(influence)
        parts *= self._scaled_weight[0] if self._is_even else self._scaled_weight
        if self.cluster is None:
            return parts
        return np.bincount(self.cluster, parts).astype(np.float64)

    @lazy
    def _scaled_weight(self) -> Floats:
        return self.weight * float(np.sqrt(self.units / (self.units - 1)) / len(self.weight))

    def variance(self, influence: Floats) -> float:
        """The variance of an estimator with these influence values."""
        if self._is_even and self.cluster is None and self.waves is None:
            squares, count = float(np.dot(influence, influence)), len(influence)
            spread = squares - count * self.mean(influence) ** 2
            if spread >= squares / 100:  # Then no digits that matter have cancelled.
                return spread / (count * (count - 1))
        parts = self.contributions(influence)
        return float(np.dot(parts, parts))


@dataclass(frozen=True)
class Response:
    """The cost C or the outcome Y, with its regression on (T, W)."""

    arm: Integers
    value: Floats
    """NaN where it was not observed."""
    mean: Floats
    """μ(t, W), by arm."""
    chance: Floats
    """P(T = t and the value is observed | W), by arm."""
    bounds: Bounds | None = None
    price: Floats | None = None
    """A known amount that each arm adds, which neither `value` nor `mean` includes."""
    compared: Flags | None = None
    """Where some had no chance of an arm: for each treatment, for whom its effect is identified."""
    pooling: Pooling | None = None
    """With waves. `chance` is then the mean over all waves, and `own_chance` the row's wave's."""
    own_chance: Floats | None = None
    borrowing: Borrowing | None = None
    """With doses that the study did not give. `arm` then only groups the amounts that it did."""

    @lazy
    def seen(self) -> Flags:
        return ~np.isnan(self.value)

    @lazy
    def inverse_chance(self) -> Floats:
        """1 / the chance of each person's own arm, or 0 where the value is missing."""
        if self.pooling is not None:  # A control counts once for each treatment.
            comparisons = np.where(self.arm == 0, len(self.mean) - 1, 1)
            return np.abs(self.pooled_contrasts).sum(axis=0) / comparisons
        return self.seen / at_arm(self.chance, self.arm)

    @lazy
    def own_contrasts(self) -> Floats:
        """With waves: the residual's weight in each treatment's score, were its wave alone."""
        assert self.own_chance is not None
        return self.seen * contrast_weights(self.arm, self.own_chance)

    @lazy
    def pooled_contrasts(self) -> Floats:
        """The same once the waves are pooled."""
        assert self.pooling is not None
        return self.pooling.relative_precision * self.own_contrasts

    @lazy
    def residual(self) -> Floats:
        residual = self.value - at_arm(self.mean, self.arm)
        if self.borrowing is not None:
            residual -= self.borrowing.beyond_the_dose
        residual[~self.seen] = 0
        return residual

    @property
    def beyond_the_arm(self) -> Floats | float:
        """The modelled effect of what each person got, less that of their arm."""
        borrowing = self.borrowing
        return borrowing.beyond_the_dose + borrowing.price_beyond_the_dose if borrowing else 0.0

    @lazy
    def effect(self) -> Floats:
        """Δ(W): each arm against the control."""
        effect = self.mean[1:] - self.mean[0]
        return effect if self.price is None else effect + (self.price[1:] - self.price[0])[:, None]

    @lazy
    def effect_scores(self) -> Floats:
        """Γ = Δ(W) + residual / (T + μT − 1): one doubly robust estimate of the effect per row."""
        if self.pooling is not None:
            return self.effect + self.pooled_contrasts * self.residual
        if self.borrowing is not None:
            weights = self.borrowing.weights
            return self.effect + self.identified(weights[1:] - weights[0]) * self.residual
        side = (self.arm == np.arange(1, len(self.mean))[:, None]).view(np.int8) - (self.arm == 0)
        side = side if self.compared is None else side * self.compared
        return self.effect + side * (self.inverse_chance * self.residual)

    @lazy
    def control_scores(self) -> Floats:
        """μ(0, W) + (1 − T) · residual / (1 − μT): the same for the mean without treatment."""
        known = 0.0 if self.price is None else self.price[0]
        if self.pooling is not None:
            # Some had no chance of the control, so take what was observed, less the arms' effects.
            seen = at_arm(self.chance / self.pooling.usual_chances, self.arm)
            effects = over_arms(self.pooling.usual_chances[1:], self.pooled_contrasts)
            return self.mean[0] + known + (1 / seen - effects) * self.residual
        if self.borrowing is not None:
            return self.mean[0] + known + self.borrowing.weights[0] * self.residual
        return self.mean[0] + known + (self.arm == 0) * self.residual / self.chance[0]

    def under(self, rule: Floats) -> Floats:
        """Σ ρ_k Γ_k: values whose mean estimates what a rule adds to treating nobody."""
        return over_arms(rule, self.effect_scores)

    @lazy
    def logits(self) -> Floats:
        """The logit of μ's place between the bounds."""
        low, high = self.bounds or (0.0, 1.0)
        return logit((self.mean - low) / (high - low))

    @lazy
    def own_logit(self) -> Floats:
        return at_arm(self.logits, self.arm)

    def within(self, possible: Flags) -> "Response":
        """For people who could get only the `possible` arms.

        Somebody with no chance of the control has their first possible arm in its place, so that
        their effects are against that. An effect that is not identified is the model's alone.
        """
        first = possible.argmax(axis=0)
        prices = np.zeros(len(possible)) if self.price is None else self.price
        is_moved, shift = (self.arm == first) & (first > 0), prices[first] - prices[0]
        mean, chance = self.mean.copy(), np.where(possible, self.chance, 1.0)
        mean[0], chance[0] = at_arm(mean, first) + shift, at_arm(chance, first)
        compared = possible[1:] & (np.arange(1, len(possible))[:, None] != first)
        arm, value = np.where(is_moved, 0, self.arm), self.value + is_moved * shift
        bounds = None if shift.any() else self.bounds
        if borrowing := self.borrowing:
            weights = np.vstack([at_arm(borrowing.weights, first), borrowing.weights[1:]])
            borrowing = replace(borrowing, weights=weights)
        return Response(arm, value, mean, chance, bounds, self.price, compared, borrowing=borrowing)

    def identified(self, direction: Floats) -> Floats:
        return direction if self.compared is None else direction * self.compared

    def with_mean(self, mean: Floats) -> "Response":
        return replace(self, mean=mean)


@dataclass(frozen=True)
class Study:
    """A sample with one set of nuisance predictions."""

    sample: Sample
    propensity: Floats
    """μT(W), by arm."""
    cost: Response
    outcome: Response
    offered: Flags
    """For each arm but the control, whether a rule may give it."""
    hurdle: float = 0.0
    """1/λ: the least gain per unit of cost that is worth buying, or 0 if no value is given."""
    limits: Limits | None = None
    """Those beside the budget."""
    resources: Sequence[Response] = ()
    """The further random costs that those limit."""
    possible: Flags | None = None
    """By arm, the control first: who had a chance of it. None where everybody had."""

    def identifies(self, rule: Floats) -> bool:
        """Whether every arm that a rule gives to a person had a chance for that person."""
        given = np.vstack([1 - rule.sum(axis=0), rule]) > 1e-9
        return self.possible is None or not np.any(given & ~self.possible)

    def paired(self, choice: int) -> Flags:
        """Who could have got either the control or this treatment."""
        if self.possible is None:
            return np.broadcast_to(True, len(self.sample.arm))
        return self.possible[0] & self.possible[choice + 1]

    @lazy
    def for_all(self) -> Flags:
        """The treatments that a lottery may give: those that anybody could get, or be denied."""
        return self.offered & [self.paired(choice).all() for choice in range(len(self.offered))]

    @property
    def inverse_propensity(self) -> Floats:
        """By arm. It is 0 for those who could not get every arm."""
        possible = self.possible if self.outcome.pooling is None else self.propensity > 0
        if possible is None:
            return 1 / self.propensity
        return possible.all(axis=0) / np.where(possible, self.propensity, 1.0)

    @property
    def amounts(self) -> list[Response]:
        return [self.cost, *self.resources]

    @property
    def amount_scores(self) -> list[Floats]:
        return [each.effect_scores for each in self.amounts]

    def amount(self, limit: Limit, rule: Floats) -> Floats:
        """What each person would use of a limit under a rule, were they among those it counts."""
        each = 1.0 if limit.resource is None else self.amounts[limit.resource].effect_scores
        return np.sum(rule * limit.arms[:, None] * each, axis=0) + np.zeros(len(limit.who))

    def broken_by(self, rule: Floats) -> list[str]:
        """The names of the further limits that a rule is estimated to break."""
        return self.limits.broken(rule, self.amount_scores) if self.limits else []

    def charges(self, rule: Floats, prices: Sequence[float]) -> Floats | float:
        """Σ τ_j times the influence values of its use, over the limits after the budget."""
        limits, weight = self.limits.priced[1:] if self.limits else (), self.sample.weight
        pairs = ((each, price) for each, price in zip(limits, prices, strict=False) if price)
        return sum(price * own.influence(self.amount(own, rule), weight) for own, price in pairs)


@dataclass(frozen=True)
class Budget:
    """The constraint E[Σ ρ_k(V) ΔC_k(W)] + αφ ≤ κ."""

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
        """κ − αφ: what is left for treatment. Below 0, treatment has to save that much."""
        room = self.limit - self.committed
        return 0.0 if abs(room) <= 1e-12 * abs(self.committed) else room
