"""A person's arms as a ladder of upgrades, with falling benefit per cost.

The points (δC_k, δY_k) and the origin have an upper concave hull, whose edges are the upgrades
(Sverdrup, Wu, Athey and Wager, Qini curves for multi-armed treatment rules). At a price τ, taking
every upgrade whose score exceeds τ leads to the arm with the largest δY_k − τ·δC_k. With two arms
each person has one upgrade, and its score is the paper's ξ.
"""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from costrule.allocate.floor import Floor
from costrule.allocate.tickets import Tickets
from costrule.base.arrays import Flags, Floats, Integers
from costrule.base.lazy import lazy


@dataclass(frozen=True)
class Upgrades:
    """Arrays have a row per step. A shorter ladder is filled up with steps that score −∞."""

    reached: Integers
    """The arm that each step leads to, as a row of an effect."""
    score: Floats
    choices: int
    """The number of arms but the control."""

    turn_ticket: ClassVar[str] = ""
    """The purpose of the ticket that says whose turn it is among people who are tied."""

    def drawn(self, tickets: Tickets) -> "Upgrades":
        """Each step leads to one arm, so there is nothing to draw."""
        return self

    def increments(self, effects: Floats) -> Floats:
        """What each step adds to an effect."""
        if self.choices == 1:
            return effects
        return np.diff(np.take_along_axis(effects, self.reached, axis=0), axis=0, prepend=0)

    def rule(self, taken: Floats) -> Floats:
        """Each arm's probability, from the probability of taking each step."""
        if self.choices == 1:
            return taken
        people, stays = taken.shape[1], -np.diff(taken, axis=0, append=0)
        cells = self.reached * np.intp(people) + np.arange(people)
        sums = np.bincount(cells.ravel(), stays.ravel(), self.choices * people)
        return np.asarray(sums, float).reshape(self.choices, people)


@dataclass(frozen=True)
class Mix:
    """A ladder of one step, which leads each person to given chances of the arms.

    All who have any chance are tied, so a cut lowers their chances alike.
    """

    chances: Floats

    turn_ticket: ClassVar[str] = "order"

    @lazy
    def score(self) -> Floats:
        return self.chances.any(axis=0, keepdims=True).astype(float)

    def drawn(self, tickets: Tickets) -> "Mix":
        """The ladder whose step leads to the arm that each person draws."""
        return Mix(tickets.drawn(self.chances))

    def increments(self, effects: Floats) -> Floats:
        return np.sum(self.chances * effects, axis=0)[None]

    def rule(self, taken: Floats) -> Floats:
        return self.chances * taken


Ladder = Upgrades | Mix


def upgrades(
    benefit: Floats, extra_cost: Floats, floor: Floor, offered: Flags, hurdle: float = 0.0
) -> Upgrades:
    """The first step leads to the largest saving that harms nobody, or else to the best ratio.

    With a `hurdle` of 1/λ, the benefit is net of its cost. Every score is then lower by 1/λ, so a
    step that is not worth its cost is never taken, and a saving can make up for a small loss.
    """
    if hurdle:
        benefit = benefit - hurdle * extra_cost
    ratio = floor.score(benefit, extra_cost)
    if len(benefit) == 1:
        return Upgrades(np.zeros(benefit.shape, np.int8), ratio, 1)

    def of(values: Floats, arm: Integers) -> Floats:
        return np.take_along_axis(values, arm[None], axis=0)[0]

    allowed = offered[:, None]
    saving = np.where(allowed & (extra_cost <= 0) & (ratio > 0), extra_cost, np.inf)
    cheapest = np.isfinite(saving) & (saving == saving.min(axis=0))
    arm = np.where(
        cheapest.any(axis=0),
        np.where(cheapest, benefit, -np.inf).argmax(axis=0),
        np.where(allowed, ratio, -np.inf).argmax(axis=0),
    )
    reached, scores = [arm], [of(ratio, arm)]
    for _ in range(int(offered.sum()) - 1):
        more = extra_cost - of(extra_cost, arm)
        slope = np.full(more.shape, -np.inf)
        np.divide(benefit - of(benefit, arm), more, out=slope, where=allowed & (more > 0))
        best = slope.argmax(axis=0)
        score = np.minimum(of(slope, best), scores[-1])
        if not np.isfinite(score).any():
            break
        arm = np.where(np.isfinite(score), best, arm)
        reached.append(arm)
        scores.append(score)
    return Upgrades(np.array(reached, np.int8), np.array(scores), len(benefit))
