"""Where to cut the queue so that the one-step spend equals the budget (step 2c)."""

from dataclasses import dataclass, replace
from statistics import NormalDist

import numpy as np

from costrule.base.arrays import Floats
from costrule.base.lazy import lazy
from costrule.estimator.data import Budget, Study
from costrule.estimator.intervals import critical_value
from costrule.estimator.knapsack import Queue
from costrule.estimator.ratio import cost_floor
from costrule.estimator.spend import spend_scores


@dataclass(frozen=True)
class Cut:
    share: float
    """The place in the queue. 1 where the budget leaves everybody in."""
    k: float
    """k_n: the modelled spend at the cut, plus αφ."""


@dataclass(frozen=True)
class Ranking:
    """A queue of a study's people, with what it costs to serve them."""

    study: Study
    queue: Queue

    @lazy
    def _extra_costs(self) -> Floats:
        weight = self.study.sample.weight
        return weight * self.study.cost.effect_scores / len(weight)

    @lazy
    def spend_served(self) -> Floats:
        """The one-step extra spend of d at each of the queue's cuts."""
        return self.queue.totals(self._extra_costs)

    @lazy
    def spend_of_rule(self) -> Floats:
        """The same for ρ, which leaves out those with no benefit."""
        return self.queue.totals(self._extra_costs * (self.queue.score > 0))


def rank(study: Study, score: Floats, line: np.ndarray | None = None) -> Ranking:
    extra_cost = study.cost.mean.effect
    floored = np.maximum(extra_cost, cost_floor(study.sample, extra_cost))
    return Ranking(study, Queue.by_score(score, floored, study.sample.weight, line))


def nearest_root(knots: Floats, values: Floats, level: float, near: float) -> float | None:
    """Of all points where a piecewise linear function equals `level`, the one nearest `near`."""
    side = np.sign(values - level)
    pieces = np.flatnonzero(side[:-1] * side[1:] <= 0)
    if not len(pieces):
        return None
    left, right = knots[pieces], knots[pieces + 1]
    rise = values[pieces + 1] - values[pieces]
    roots = np.clip(near, left, right)  # A flat piece is a root throughout.
    sloped = rise != 0
    roots[sloped] = (
        left[sloped] + (right - left)[sloped] * (level - values[pieces][sloped]) / rise[sloped]
    )
    return float(roots[np.argmin(np.abs(roots - near))])


def _cut_at_root(ranking: Ranking, spend: Floats, budget: Budget) -> Cut | None:
    queue = ranking.queue
    near = budget.room / queue.total_cost
    if not near and np.any((ranking.study.cost.mean.effect <= 0) & (queue.score > 0)):
        near = 1.0  # Treating nobody is a root too, but passes over those who benefit for free.
    root = nearest_root(queue.cuts, spend, budget.room, near)
    return None if root is None else Cut(root, root * queue.total_cost + budget.committed)


def paper_cut(ranking: Ranking, budget: Budget) -> Cut:
    """k_n as printed: it solves the equation only if the modelled spend binds, τ_n(κ) > 0."""
    queue = ranking.queue
    modelled = Cut(min(budget.room / queue.total_cost, 1.0), budget.limit)
    if queue.threshold(modelled.share) == 0:
        return modelled
    return _cut_at_root(ranking, ranking.spend_served, budget) or modelled


def strict_cut(ranking: Ranking, budget: Budget) -> Cut:
    """k_n whenever treating all who benefit would overspend, by the one-step estimate."""
    if ranking.spend_of_rule[-1] <= budget.room:
        return Cut(1.0, budget.limit)
    cut = _cut_at_root(ranking, ranking.spend_of_rule, budget)
    assert cut is not None  # The spend runs from 0 to above the room.
    return cut


def affordable_share(ranking: Ranking, budget: Budget) -> float:
    """How far down the queue the budget reaches, whatever the sign of the scores.

    A ranking refitted on all rows finds a different number of people who benefit, so this is the
    cut that carries over to it.
    """
    if ranking.spend_served[-1] <= budget.room:
        return 1.0
    cut = _cut_at_root(ranking, ranking.spend_served, budget)
    assert cut is not None
    return cut.share


def careful_budget(
    ranking: Ranking, refitted: Ranking, budget: Budget, confidence: float | None
) -> Budget:
    """A lower limit, such that the true spend stays within κ with the given confidence.

    The rule that is deployed follows the `refitted` ranking, so the error counts the people on
    whom the two disagree once more.
    """
    if confidence is None or np.isinf(budget.limit):
        return budget
    sample, cost = ranking.study.sample, ranking.study.cost
    quantile = critical_value(sample, confidence)
    normal = NormalDist().inv_cdf(confidence)
    careful = budget
    for _ in range(3):  # The margin depends, weakly, on the rule that it leads to.
        share = affordable_share(ranking, careful)
        rule = ranking.queue.served(share)
        change = (refitted.queue.served(share) - rule) * cost.effect_scores
        parts = sample.contributions(spend_scores(cost, rule, budget.alpha))
        error = float(np.sqrt(np.dot(parts, parts)))
        skew = float(np.sum((parts / error) ** 3)) if error > 0 else 0.0
        # A sample that misses the rare large costs understates the error too (Hall, 1992).
        error = float(np.sqrt(error**2 + sample.variance(change)))
        margin = error * (quantile + max(skew, 0.0) * (2 * normal**2 + 1) / 6)
        careful = replace(budget, limit=max(budget.limit - margin, budget.committed))
    return careful
