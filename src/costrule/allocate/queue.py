"""The fractional knapsack: a queue by falling score, served until a cut (steps 2b and 2d).

A person's place is the interval of modelled cost that they take up in their line, as a share of
the line's total. People with equal scores share one interval. A cut in [0, 1] treats those before
it, and randomises within the interval that holds it. With one line this is the paper's d_{n,k},
at cut = (k − αφ) / Pn ΔC. With one line per fold, scores are only compared within a fold.

With several arms, each of a person's upgrades takes a place of its own.
"""

from dataclasses import dataclass

import numpy as np

from costrule.base.arrays import Flags, Floats, Integers
from costrule.base.lazy import lazy

# Equal covariates can give scores that differ in their last bits.
TIE_TOLERANCE = 1e-11


@dataclass(frozen=True)
class Line:
    """People by falling score, in blocks of ties."""

    people: Integers
    first: Integers
    """Where each block starts in `people`."""
    score: Floats
    """Each block's score."""
    edges: Floats
    """Block b takes up the shares from edges[b] to edges[b + 1]."""

    def running_total(self, values: Floats) -> Floats:
        """The sum of `values` over the people before each edge."""
        return _running_total(values.take(self.people), self.first)

    def each_persons(self, values: Floats) -> Floats:
        """A value for each block, repeated for its people."""
        if len(self.first) == len(self.people):
            return values
        return np.repeat(values, np.diff(self.first, append=len(self.people)))

    def members(self, block: int) -> Integers:
        end = self.first[block + 1] if block + 1 < len(self.first) else None
        return self.people[self.first[block] : end]

    def block_at(self, cut: float) -> int:
        """The first block that is not treated in full; one past the last where all are."""
        return int(np.searchsorted(self.edges, cut, side="right")) - 1


def _running_total(values: Floats, first: Integers) -> Floats:
    """From 0, by blocks that start at `first`."""
    totals = np.zeros(len(first) + 1)
    np.cumsum(
        np.add.reduceat(values, first) if len(first) < len(values) else values, out=totals[1:]
    )
    return totals


def _line(people: Integers, score: Floats, mass: Floats) -> Line:
    own = score.take(people)
    order = np.argsort(-own)
    people, ordered = people.take(order), own.take(order)
    drops = ordered[:-1] - ordered[1:] > TIE_TOLERANCE * np.abs(ordered[:-1])
    first = np.flatnonzero(np.concatenate([[True], drops]))
    totals = _running_total(mass.take(people), first)
    return Line(people, first, ordered.take(first), totals / totals[-1])


@dataclass(frozen=True)
class Queue:
    score: Floats
    lines: tuple[Line, ...]
    total_cost: float
    """The modelled extra cost of treating everybody, Pn ΔC."""

    @classmethod
    def by_score(
        cls, score: Floats, extra_cost: Floats, weight: Floats, line: Integers | None = None
    ) -> "Queue":
        """Sort once. `extra_cost` is positive, and `line` labels who is compared with whom.

        A score of −∞ takes no place.
        """
        mass, queued = weight * extra_cost, np.isfinite(score)
        if line is None:
            groups = [np.flatnonzero(queued)]
        else:
            labels = np.flatnonzero(np.bincount(line))
            groups = [np.flatnonzero(queued & (line == label)) for label in labels]
        lines = tuple(_line(people, score, mass) for people in groups)
        return cls(score, lines, float(mass.sum(where=queued) / weight.sum()))

    @lazy
    def places(self) -> Floats:
        """The middle of each person's interval, or 1 where they have none."""
        middle = np.ones(len(self.score))
        for line in self.lines:
            middle[line.people] = line.each_persons((line.edges[:-1] + line.edges[1:]) / 2)
        return middle

    @lazy
    def cuts(self) -> Floats:
        """Every cut at which the rule's spend can change its slope."""
        edges = np.concatenate([line.edges for line in self.lines])
        if len(self.lines) > 1:
            edges.sort()
        return edges[np.append(True, edges[1:] > edges[:-1])]

    def totals(self, values: Floats) -> Floats:
        """Σ d · values at each of `cuts`. It is linear between them."""
        if len(self.lines) == 1 and len(self.cuts) == len(self.lines[0].edges):
            return self.lines[0].running_total(values)
        total = np.zeros(len(self.cuts))
        for line in self.lines:
            total += np.interp(self.cuts, line.edges, line.running_total(values))
        return total

    def served(self, cut: float) -> Floats:
        """d: the chance of treatment up to the cut, whether or not it helps."""
        return self._served(cut, np.broadcast_to(True, len(self.score)))

    def _served(self, cut: float, among: Flags) -> Floats:
        if cut >= 1:
            return among.astype(float)
        chance = ((self.places < cut) & among).astype(float)
        for line in self.lines if cut > 0 else ():
            start, end = line.edges[(block := line.block_at(cut)) :][:2]
            tied = line.members(block)
            chance[tied] = among[tied] * ((cut - start) / (end - start))
        return chance

    def rule(self, cut: float) -> Floats:
        """ρ: the same, leaving out those with no benefit."""
        return self._served(cut, self.benefits)

    @lazy
    def benefits(self) -> Flags:
        return self.score > 0

    def threshold(self, cut: float) -> float:
        """τ: the score at the cut and at least 0, averaged over the lines."""
        if cut >= 1:
            return 0.0
        return float(np.mean([max(line.score[line.block_at(cut)], 0.0) for line in self.lines]))
