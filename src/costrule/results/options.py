"""Each option against treating nobody: its gain, its cost, and the joint error of all of them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from costrule.base.arrays import Floats, mean_of
from costrule.inference.errors.critical import critical_value
from costrule.inference.errors.draws import covariance_of
from costrule.inference.errors.spend import SpendError, possible_spend
from costrule.inference.splits.forecast import Forecast
from costrule.inference.splits.split import Split
from costrule.inference.steps.step3_references import Reference
from costrule.scores.study import Response, Sample, over_arms


class Amount(NamedTuple):
    value: float
    std_error: float
    lower: float
    upper: float


@dataclass(frozen=True)
class Learned:
    """What is known already of a rule that has been evaluated, with the errors of learning it."""

    gain: Amount
    influence_std_error: float
    spend: Forecast
    extra_cost: Forecast


@dataclass(frozen=True)
class Option:
    """A way to allocate, with an entry for each random split."""

    references: Sequence[Reference]
    gains: Sequence[float] = ()
    """Over nobody. A learned option has its own."""
    learned: Learned | None = None


@dataclass(frozen=True)
class Evaluated:
    shares: Floats
    """Of the people, in each arm but the control."""
    arm_costs: Floats
    """The part of the extra cost that goes to each of those arms."""
    gain: Amount
    spend: Forecast
    extra_cost: Forecast


def scores_of(sample: Sample, response: Response, reference: Reference) -> Floats:
    """Values whose mean estimates what an option adds to treating nobody, with its rule fixed."""
    scores = response.under(reference.rule)
    if reference.kind == "observed":
        scores += over_arms(sample.given - reference.rule, response.effect)
    if reference.kind == "among":  # Their share is estimated too.
        scores -= (reference.rule.sum(axis=0) - 1) * sample.mean(scores)
    return scores


def side_by_side(
    splits: Sequence[Split], options: Sequence[Option], alpha: float, level: float
) -> tuple[list[Evaluated], Floats]:
    """With the covariance of all gains and then all extra costs.

    Each option is held as it would be deployed. So an error in the cost shows in its spend, and not
    in its gain, as it does in the term in τ.
    """
    study, sample, count = splits[0].study, splits[0].study.sample, len(options)
    control = alpha * mean_of([split.study.cost.control_scores for split in splits])
    critical = critical_value(sample, (1 + level) / 2)
    possible = [possible_spend(study, share) for share in (alpha, 0.0)]
    parts, added, found = np.empty((2, count, sample.units), np.float32), np.zeros((2, count)), []
    for index, option in enumerate(options):
        pairs = list(zip(splits, option.references, strict=True))
        # The paper's lottery has its shares from the targeted cost.
        costs = [(s.targeted_cost if r.kind == "random" else s.study.cost, r) for s, r in pairs]
        gained = [scores_of(sample, s.study.outcome, reference) for s, reference in pairs]
        spent = mean_of([scores_of(sample, *each) for each in costs])
        parts[:, index] = sample.contributions(mean_of(gained)), sample.contributions(spent)
        variance = sample.variance(mean_of(gained))
        if own := option.learned:
            gain, spend, extra = own.gain, own.spend, own.extra_cost
            learning = max(gain.std_error**2 - own.influence_std_error**2, 0)
            wanted = max(np.mean(list(map(sample.variance, gained))) + learning, gain.std_error**2)
            unsure = extra.error.std_error**2 + extra.shift**2 - sample.variance(spent)
            added[:, index] = max(wanted - variance, 0), max(unsure, 0)
        else:
            # The allowance for choosing a lottery's arms is right only on average.
            between = np.var(option.gains) / max(len(splits) - 1, 1)
            added[0, index] = between + option.references[0].optimism ** 2
            value, error = float(np.mean(option.gains)), math.sqrt(variance + added[0, index])
            gain = Amount(value, error, value - critical * error, value + critical * error)
            spend, extra = (
                Forecast(sample.mean(v), 0, SpendError(sample, sample.variance(v) ** 0.5, 0), ends)
                for v, ends in zip((spent + control, spent), possible, strict=True)
            )
        rules = [sample.given if r.kind == "observed" else r.rule for r in option.references]
        shares = np.mean([sample.means(rule * np.ones(len(spent))) for rule in rules], axis=0)
        by_arm = np.mean([sample.means(r.rule * cost.effect_scores) for cost, r in costs], axis=0)
        found.append(Evaluated(shares, by_arm, gain, spend, extra))
    return found, covariance_of(list(parts.reshape(2 * count, -1))) + np.diag(added.ravel())


def cost_per_gain(
    gain: Amount, cost: float, covariance: Floats, critical: float
) -> tuple[float, float, float]:
    """The ratio with its limits. An option that harms and saves has none that could be compared."""
    if not gain.value or (gain.value < 0 and cost < 0):
        return math.nan, math.nan, math.nan
    if gain.lower <= 0 <= gain.upper:
        return cost / gain.value, -math.inf, math.inf
    return cost / gain.value, *fieller(gain.value, cost, covariance, critical)


def fieller(gain: float, cost: float, covariance: Floats, critical: float) -> tuple[float, float]:
    """The ratios r for which cost − r·gain cannot be told from 0 (Fieller, 1954).

    Where the gain may be 0 they run to infinity on both sides, and no interval short of all numbers
    holds them.
    """
    ((gains, both), (_, costs)) = critical**2 * covariance
    a, b, c = gain**2 - gains, gain * cost - both, cost**2 - costs
    if a <= 0:
        return (-math.inf, math.inf) if gains else (math.nan, math.nan)
    reach = math.sqrt(max(b**2 - a * c, 0))
    return (b - reach) / a, (b + reach) / a
