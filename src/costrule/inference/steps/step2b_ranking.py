"""A study's people in the order of their scores, with what it costs to serve them (step 2b)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from costrule.allocate.floor import Floor
from costrule.allocate.queue import Queue
from costrule.allocate.upgrades import Upgrades, upgrades
from costrule.base.arrays import Flags, Floats, Integers
from costrule.base.lazy import lazy
from costrule.inference import tuning
from costrule.scores.study import Study


@dataclass(frozen=True)
class Modelled:
    """δY and δC, from which the order follows."""

    benefit: Floats
    extra_cost: Floats
    floor: Floor
    line: Integers | None = None
    """Who is compared with whom. Fold models differ in level, so by default it is the fold."""
    resources: Sequence[Floats] = ()
    """The same as δC, for each further resource."""
    could_get: Flags | None = None
    """By arm, the control first: whom the deployed rule takes to be of a kind that could get it."""
    is_order_alone: bool = False
    """Whether `benefit` is a user's priority, which says nothing of the size of a gain."""


def queue_mass(extra_cost: Floats, weight: Floats) -> Floats:
    """How much of the queue each step takes up. A saving takes as much as a cost of its size."""
    size = np.abs(extra_cost)
    typical = float(np.average(size[0], weights=weight)) or float(size.max()) or 1.0
    least = np.min(size, where=size > 0, initial=typical)
    return np.maximum(size, tuning.FLOOR_SHARE * typical if extra_cost[0].min() <= 0 else least)


@dataclass(frozen=True)
class Ranking:
    study: Study
    scores: Modelled

    @lazy
    def ladder(self) -> Upgrades:
        scores, study = self.scores, self.study
        return upgrades(
            scores.benefit, scores.extra_cost, scores.floor, study.offered, study.hurdle
        )

    def mass(self, extra_cost: Floats) -> Floats:
        return queue_mass(extra_cost, self.study.sample.weight)

    @lazy
    def queue(self) -> Queue:
        sample, steps = self.study.sample, len(self.ladder.score)
        mass = self.mass(self.ladder.increments(self.study.cost.effect))
        line = None if self.scores.line is None else np.tile(self.scores.line, steps)
        return Queue.by_score(
            self.ladder.score.ravel(), mass.ravel(), np.tile(sample.weight, steps), line
        )

    def as_rule(self, taken: Floats) -> Floats:
        """Each arm's probability, from that of each place in the queue."""
        return self.ladder.rule(taken.reshape(self.ladder.score.shape))

    def rule(self, cut: float) -> Floats:
        """ρ, which leaves out those with no benefit."""
        return self.as_rule(self.queue.rule(cut))

    def served(self, cut: float) -> Floats:
        """d, which serves everybody before the cut, whether or not they benefit."""
        return self.as_rule(self.queue.served(cut))

    def _totals(self, effects: Floats, only_who_benefit: bool) -> Floats:
        weight = self.study.sample.weight
        values = (self.ladder.increments(effects) * (weight / len(weight))).ravel()
        return self.queue.totals(values * self.queue.benefits if only_who_benefit else values)

    @lazy
    def spend_served(self) -> Floats:
        """The one-step extra spend of d at each of the queue's cuts."""
        return self._totals(self.study.cost.effect_scores, only_who_benefit=False)

    @lazy
    def spend_of_rule(self) -> Floats:
        """The one-step extra spend of ρ at each of the queue's cuts."""
        return self._totals(self.study.cost.effect_scores, only_who_benefit=True)

    @lazy
    def modelled_spend(self) -> Floats:
        """The extra spend of ρ by the cost model alone."""
        return self._totals(self.study.cost.effect, only_who_benefit=True)

    @lazy
    def cheapest(self) -> float:
        """The cut at which the modelled spend is least: 0, unless the first in the queue save."""
        if self.study.cost.effect.min() > 0:
            return 0.0
        spend = self.modelled_spend
        return float(self.queue.cuts[np.flatnonzero(spend <= spend.min())[-1]])
