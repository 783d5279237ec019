"""A design's true values, by quasi-Monte Carlo integration, with no code of the estimator's."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.stats import qmc

from costrule.base.arrays import Floats
from costrule.base.lazy import lazy
from costrule.simulation.designs import Design

# As a power of two: the number of fresh people on whom a deployed rule is judged.
FRESH_PEOPLE = 13


@dataclass(frozen=True)
class Population:
    """2 ** `size` evenly spread people, with their true effects."""

    design: Design
    size: int = 20

    @lazy
    def people(self) -> pd.DataFrame:
        unit = qmc.Sobol(self.design.dimension, rng=0).random_base2(self.size).T
        return pd.DataFrame(self.design.covariates(np.clip(unit, 1e-12, 1 - 1e-12)))

    @lazy
    def columns(self) -> dict[str, Floats]:
        return {str(name): values.to_numpy() for name, values in self.people.items()}

    @lazy
    def benefit(self) -> Floats:
        return self.design.outcome(1, self.columns) - self.design.outcome(0, self.columns)

    @lazy
    def extra_cost(self) -> Floats:
        return self.design.cost(1, self.columns) - self.design.cost(0, self.columns)

    @lazy
    def control_cost(self) -> float:
        return float(self.design.cost(0, self.columns).mean())

    @lazy
    def best_score(self) -> Floats:
        """ξ, and ∞ for those who benefit at no extra cost."""
        effects = pd.DataFrame({"benefit": self.benefit, "cost": self.extra_cost})
        if self.design.rule_covariates:
            cells = [self.people[name] for name in self.design.rule_covariates]
            effects = effects.groupby(cells).transform("mean")
        benefit, cost = effects["benefit"].to_numpy(), effects["cost"].to_numpy()
        free = np.where(benefit > 0, np.inf, -np.inf)
        return np.asarray(np.divide(benefit, cost, out=free, where=cost > 1e-12))

    def frontier(self, score: Floats, harmless: bool) -> tuple[Floats, Floats, Floats]:
        """The spend, gain and score at each step of treating from the top, ties together."""
        kept = score > 0 if harmless else np.ones(len(score), dtype=bool)
        levels, block = np.unique(-score[kept], return_inverse=True)
        spend, gain = (
            np.concatenate([[0], np.cumsum(np.bincount(block, values[kept]))]) / len(score)
            for values in (self.extra_cost, self.benefit)
        )
        return spend, gain, -levels

    @lazy
    def _best(self) -> tuple[Floats, Floats, Floats]:
        return self.frontier(self.best_score, harmless=True)

    def room(self, budget: float) -> float:
        return budget - self.design.alpha * self.control_cost

    def _at(self, frontier: tuple[Floats, Floats, Floats], budget: float) -> tuple[float, float]:
        spend, gain, score = frontier
        room = max(self.room(budget), 0)
        over = int(np.argmax(spend > room))
        if not over:
            return float(gain[-1]), 0.0
        piece = slice(over - 1, over + 1)
        return float(np.interp(room, spend[piece], gain[piece])), float(score[over - 1])

    def threshold(self, budget: float) -> float:
        return self._at(self._best, budget)[1]

    @lazy
    def _means(self) -> tuple[float, float, float]:
        observed = self.design.propensity(self.columns) * self.benefit
        return float(self.benefit.mean()), float(self.extra_cost.mean()), float(observed.mean())

    def reference_values(self, budget: float) -> dict[str, float]:
        """Each reference's gain over treating nobody."""
        effect, cost, observed = self._means
        share = min(1.0, max(self.room(budget), 0) / cost)
        return {"nobody": 0.0, "everybody": effect, "random": share * effect, "observed": observed}

    def gains(self, budget: float) -> dict[str, float]:
        """The optimal rule's gain over each reference."""
        best = self._at(self._best, budget)[0]
        return {name: best - value for name, value in self.reference_values(budget).items()}

    def captured(self, score: Floats) -> float:
        """The share of the possible gain over random allocation that a ranking gets.

        The ranking is followed until the budget is truly spent, so that only its order is judged.
        """
        budget = self.design.budget
        possible = self.gains(budget)["random"]
        if possible < 1e-9:
            return np.nan
        reached = self._at(self.frontier(score, harmless=False), budget)[0]
        return (reached - self.reference_values(budget)["random"]) / possible

    def spend(self, rule: Floats) -> float:
        return float(np.mean(rule * self.extra_cost)) + self.design.alpha * self.control_cost
