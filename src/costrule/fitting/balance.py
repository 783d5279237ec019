"""The quantities in which the weighted study must equal the target: the *terms* of the balance.

A gain, a spend and a share are means of a rule's chances times a modelled effect. The rule at any
budget is the ladder of upgrades cut at some price, so these means are balanced at many prices.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from costrule.allocate.upgrades import Upgrades, upgrades
from costrule.base.arrays import Flags, Floats, Integers
from costrule.base.lazy import lazy
from costrule.fitting import tuning
from costrule.fitting.transport import unit_means
from costrule.inference.steps.step2b_ranking import Modelled
from costrule.learners.features import Features
from costrule.learners.questions import Node, leaves_of


@dataclass(frozen=True)
class ModelledPeople:
    """What the models that are to be deployed say of some people."""

    people: Features
    modelled: Modelled
    tree: Node
    offered: Flags
    unit: Integers | None

    @lazy
    def effects(self) -> list[Floats]:
        """δY, δC and any resources. A unit is decided by the means of its members."""
        every = (self.modelled.benefit, self.modelled.extra_cost, *self.modelled.resources)
        return [unit_means(effect, self.unit) for effect in every]

    @lazy
    def ladder(self) -> Upgrades:
        return upgrades(self.effects[0], self.effects[1], self.modelled.floor, self.offered)

    def prices(self, count: int) -> list[float]:
        """Return 0, and prices that cut the steps which gain into so many equal parts."""
        scores = self.ladder.score[self.ladder.score > 0]
        shares = np.arange(1, count) / count
        return np.unique([0.0, *(np.quantile(scores, shares) if len(scores) else ())]).tolist()

    def rule(self, price: float) -> Floats:
        return self.ladder.rule((self.ladder.score > price).astype(float))

    def spend(self, price: float) -> Floats:
        return np.asarray(np.sum(self.rule(price) * self.effects[1], axis=0))

    def terms(
        self, fine: Sequence[float], coarse: Sequence[float], marks: Sequence[Floats]
    ) -> Iterator[Floats]:
        yield from map(self.spend, fine)
        for rule in map(self.rule, coarse):
            yield from rule
            yield from (np.sum(rule * effect, axis=0) for effect in self.effects)
            yield from (rule.sum(axis=0) * mark for mark in marks)
        for by_arm in self.effects:
            yield from by_arm
        if self.modelled.could_get is not None:
            yield from 1.0 * self.modelled.could_get
        for _, members in leaves_of(self.tree, self.people):
            yield np.bincount(members, minlength=self.people.rows).astype(float)


def price_count(effective_rows: float) -> int:
    most = min(effective_rows / tuning.ROWS_PER_BALANCED_TERM, tuning.MOST_BALANCED_PRICES)
    return max(int(most), tuning.COARSE_PRICES)


def mark_terms(ours: Floats, theirs: Floats, count: int) -> Iterator[tuple[Floats, Floats]]:
    """A mark itself and, since a ranking can be cut anywhere, who is above each of some cuts."""
    yield ours, theirs
    cuts = np.unique(np.quantile(theirs, np.arange(1, count) / count))
    for cut in cuts if len(np.unique(ours)) > 2 else ():
        yield 1.0 * (ours > cut), 1.0 * (theirs > cut)


def standardised(pairs: Iterator[tuple[Floats, Floats]], rows: int) -> np.ndarray:
    """Return the study's terms less their means in the target, and over their spreads.

    No weights can reach beyond the study's values, so the target's are held within those.
    """
    terms = []
    for ours, theirs in pairs:
        low, high = float(ours.min()), float(ours.max())
        if high - low > 1e-9 * max(abs(low), abs(high)):
            theirs = np.clip(1.0 * theirs, low, high)
            spread = np.sqrt((ours.var() + theirs.var()) / 2)
            terms.append(((ours - theirs.mean()) / spread).astype(np.float32))
    return np.array(terms, np.float32).reshape(len(terms), rows)
