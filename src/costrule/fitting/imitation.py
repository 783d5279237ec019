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


def evenly_thinned(rows: Integers) -> Integers:
    """As many of these rows as a shallow tree has any use for."""
    return rows[:: 1 + len(rows) // tuning.MOST_ROWS_FOR_THE_TREE]


@dataclass(frozen=True)
class Imitator:
    features: Features
    weight: Floats
    offered: Flags
    hurdle: float
    depth: int
    dates: Collection[str]
    """The covariates whose thresholds must be whole days."""

    def tree(self, modelled: Modelled, rows: Integers) -> Node:
        """Grow a tree on `rows`. Each leaf holds its people's mean benefit, cost and resources."""
        root = self._grown(modelled, evenly_thinned(rows))
        effects = (modelled.benefit, modelled.extra_cost, *modelled.resources)
        for leaf, members in leaves_of(root, self.features, rows):
            weight = self.weight.take(members)
            means = np.array([each.take(members, 1) @ weight for each in effects]) / weight.sum()
            leaf["benefit"], leaf["extra_cost"], *leaf["resources"] = means.tolist()
            leaf["share"] = float(weight.sum() / self.weight[rows].sum())
        return root

    def _grown(self, scores: Modelled, shown: Integers) -> Node:
        """It predicts each arm's chance averaged over all budgets, which unlike ξ is bounded."""
        weight, cost = self.weight[shown], scores.extra_cost[:, shown]
        ladder = upgrades(scores.benefit[:, shown], cost, scores.floor, self.offered, self.hurdle)
        mass = queue_mass(ladder.increments(cost), weight)
        steps = Queue.by_score(ladder.score.ravel(), mass.ravel(), np.tile(weight, len(mass)))
        taken = ((1 - steps.places) * (steps.score > 0)).reshape(mass.shape)
        people, among = self.features, shown
        if (
            self.features.rows > tuning.MOST_ROWS_FOR_THE_TREE
        ):  # Then it is quicker to bin these alone.
            people, among = self.features.take(shown), np.arange(len(shown))
        return grow(people, among, ladder.rule(taken), weight * mass[0], self.depth, self.dates)
