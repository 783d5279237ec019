"""Each choice against treating nobody: its gain, its cost, and their joint error."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from costrule.base.arrays import Floats, mean_of
from costrule.estimator import tuning
from costrule.estimator.data import Response, Study, over_arms
from costrule.estimator.errors.pooling import Estimate, pool
from costrule.estimator.paper.step3_references import Reference
from costrule.estimator.splits.comparison import Comparison

RULE = "rule"


@dataclass(frozen=True)
class Options:
    """Arrays have an entry for each of `names`, the first of which is the rule."""

    names: Sequence[str]
    shares: Floats
    """Of the people, in each arm but the control."""
    arm_costs: Floats
    """The part of the extra cost that goes to each of those arms."""
    gains: Sequence[Estimate]
    costs: Floats
    covariance: Floats
    """Of all gains and then all extra costs, with each rule held fixed, so with no term in τ."""
    spend_variances: Floats
    """Of the extra cost plus αφ."""

    def joint(self, index: int) -> Floats:
        both = [index, index + len(self.names)]
        return self.covariance[np.ix_(both, both)]


def _scores(study: Study, response: Response, reference: Reference) -> Floats:
    scores = response.under(reference.rule)
    if reference.kind == "observed":
        scores = scores + over_arms(study.sample.given - reference.rule, response.effect)
    return scores


def side_by_side(
    comparisons: Sequence[Comparison], gain: Estimate, cost_variance: float, level: float
) -> Options:
    """`gain` is the rule's over nobody, and `cost_variance` that of its extra cost on new people.

    A reference gains what the rule gains over nobody, less what it gains over that reference.
    """
    sample, names = comparisons[0].split.study.sample, list(comparisons[0].references)
    studies, alpha = (
        [each.split.study for each in comparisons],
        comparisons[0].decision.budget.alpha,
    )
    chosen = [
        [Reference("learned", each.decision.rule), *each.references.values()]
        for each in comparisons
    ]
    control = sample.contributions(mean_of([s.cost.control_scores for s in studies]))
    parts = np.empty((2, len(names) + 1, sample.units), np.float32)
    shares, arm_costs, costs, spends = [], [], [], []
    for index, references in enumerate(zip(*chosen, strict=True)):
        pairs = list(zip(studies, references, strict=True))
        if references[0].kind == "random":  # Its shares were set by the targeted cost.
            pairs = [
                (replace(s, cost=c.split.targeted_cost), r)
                for (s, r), c in zip(pairs, comparisons, strict=True)
            ]
        gained = mean_of([_scores(s, s.outcome, each) for s, each in pairs])
        spent = mean_of([_scores(s, s.cost, each) for s, each in pairs])
        parts[:, index] = sample.contributions(gained), (own := sample.contributions(spent))
        rules = [sample.given if each.kind == "observed" else each.rule for each in references]
        shares.append(np.mean([sample.means(r * np.ones(len(spent))) for r in rules], axis=0))
        by_arm = [sample.means(each.rule * s.cost.effect_scores) for s, each in pairs]
        arm_costs.append(np.mean(by_arm, axis=0))
        costs.append(sample.mean(spent))
        spends.append(float(np.sum((own + alpha * control) ** 2)))
    covariance = _products(parts.reshape(-1, sample.units))
    gains = [gain]
    for index, name in enumerate(names, start=1):
        found = pool([each.over_nobody(name, level) for each in comparisons])
        gains.append(found.no_surer_than(covariance[index, index]))
    # A learned rule has the errors of its learning too.
    for index, each in enumerate(chosen[0]):
        if each.kind == "learned":
            covariance[index, index] = max(covariance[index, index], gains[index].variance)
    covariance[len(gains), len(gains)] = max(covariance[len(gains), len(gains)], cost_variance)
    return Options(
        [RULE, *(f"column:{name}" if name == RULE else name for name in names)],
        np.array(shares),
        np.array(arm_costs),
        gains,
        np.array(costs),
        covariance,
        np.array(spends),
    )


def _products(parts: np.ndarray) -> Floats:
    blocks = np.array_split(parts, 1 + parts.shape[1] // 50_000, axis=1)
    return np.sum([(wide := block.astype(float)) @ wide.T for block in blocks], axis=0)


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


def acceptability(options: Options, among: Sequence[int], values: Floats) -> Mapping[str, Floats]:
    """At each worth of a unit of gain, how sure it is that an option has the best net benefit."""
    both = [*among, *(index + len(options.names) for index in among)]
    means = np.array([*(each.value for each in options.gains), *options.costs])[both]
    covariance = options.covariance[np.ix_(both, both)]
    spread = np.sqrt(np.diag(covariance))
    scale = np.where(spread > 0, spread, 1.0)
    sizes, vectors = np.linalg.eigh(covariance / np.outer(scale, scale))
    root = (vectors * np.sqrt(np.where(sizes > 1e-10, sizes, 0))) @ vectors.T
    draws = (
        means
        + np.random.default_rng(0).standard_normal((tuning.OPTION_DRAWS, len(both))) @ root * spread
    )
    gains, costs = np.split(draws, 2, axis=1)
    chances = []
    for value in values:
        net = value * gains - costs
        best = net >= net.max(axis=1, keepdims=True) - 1e-4 * (
            value * spread[0] + spread[len(among)]
        )
        chances.append(np.mean(best / best.sum(axis=1, keepdims=True), axis=0))
    return {options.names[i]: own for i, own in zip(among, np.transpose(chances), strict=True)}
