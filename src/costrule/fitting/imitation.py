"""A shallow tree that imitates a ranking, for a rule that people can read."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from costrule.allocate.queue import Queue
from costrule.allocate.upgrades import upgrades
from costrule.base.arrays import Flags, Floats, Integers
from costrule.fitting import tuning
from costrule.inference.steps.step2b_ranking import Modelled, queue_mass
from costrule.learners.features import Features
from costrule.learners.questions import Node, leaves_of
from costrule.learners.shallow import grow


@dataclass(frozen=True)
class Imitator:
    features: Features
    weight: Floats
    offered: Flags
    hurdle: float
    depth: int
    dates: Collection[str]
    """The covariates whose thresholds must be whole days."""

    def tree(self, scores: Modelled, rows: Integers) -> tuple[Node, Floats]:
        """Grown on `rows`, with the mean benefit, extra cost and resources of each person's leaf.

        Those are 0 outside `rows`.
        """
        root = self._grown(scores, rows[:: 1 + len(rows) // tuning.MOST_ROWS_FOR_THE_TREE], rows)
        effects = (scores.benefit, scores.extra_cost, *scores.resources)
        whole, means = self.weight[rows].sum(), np.zeros((len(effects), *scores.benefit.shape))
        for leaf, members in leaves_of(root, self.features, rows):
            part = self.weight.take(members)
            sums = [each.take(members, 1) @ part for each in effects]
            own, leaf["share"] = np.array(sums) / part.sum(), float(part.sum() / whole)
            leaf["benefit"], leaf["extra_cost"], *resources = own.tolist()
            leaf.update({"resources": resources} if resources else {})
            means[:, :, members] = own[:, :, None]
        return root, means

    def _grown(self, scores: Modelled, shown: Integers, rows: Integers) -> Node:
        """It predicts each arm's chance averaged over all budgets, which unlike ξ is bounded."""
        weight, cost = self.weight[shown], scores.extra_cost[:, shown]
        ladder = upgrades(scores.benefit[:, shown], cost, scores.floor, self.offered, self.hurdle)
        mass = queue_mass(ladder.increments(cost), weight)
        steps = Queue.by_score(ladder.score.ravel(), mass.ravel(), np.tile(weight, len(mass)))
        taken = ((1 - steps.places) * (steps.score > 0)).reshape(mass.shape)
        people, among = self.features, shown
        if len(shown) < len(rows):  # Then it is quicker to bin these alone.
            people, among = self.features.take(shown), np.arange(len(shown))
        return grow(people, among, ladder.rule(taken), weight * mass[0], self.depth, self.dates)
