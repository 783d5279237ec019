"""A design's true values, by quasi-Monte Carlo integration, with no code of the estimator's."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.optimize import linprog
from scipy.stats import qmc

from costrule.base.arrays import Floats
from costrule.base.lazy import lazy
from validation.simulation.design import Design, Mean

# As a power of two: the number of fresh people on whom a deployed rule is judged.
FRESH_PEOPLE = 13


@dataclass(frozen=True)
class Population:
    """2 ** `size` evenly spread people. Effects and rules have a row per arm but the control."""

    design: Design
    size: int = 20

    @lazy
    def people(self) -> pd.DataFrame:
        unit = qmc.Sobol(self.design.dimension, rng=0).random_base2(self.size).T
        return pd.DataFrame(self.design.covariates(np.clip(unit, 1e-12, 1 - 1e-12)))

    @lazy
    def columns(self) -> dict[str, Floats]:
        return {str(name): values.to_numpy() for name, values in self.people.items()}

    def _effects(self, mean: Mean) -> Floats:
        return np.array([mean(arm, self.columns) for arm in range(1, self.design.arms)]) - mean(
            0, self.columns
        )

    @lazy
    def benefit(self) -> Floats:
        return self._effects(self.design.outcome)

    @lazy
    def extra_cost(self) -> Floats:
        return self._effects(self.design.cost)

    @lazy
    def control_cost(self) -> float:
        return float(self.design.cost(0, self.columns).mean())

    def worth(self, rule: Floats) -> tuple[float, float]:
        """A rule's gain and extra cost."""
        gain, cost = (
            float(np.sum(rule * each, axis=0).mean()) for each in (self.benefit, self.extra_cost)
        )
        return gain, cost

    def room(self, budget: float) -> float:
        return budget - self.design.alpha * self.control_cost

    @lazy
    def best_score(self) -> Floats:
        """With two arms: ξ, and ∞ for those who benefit at no extra cost."""
        (benefit,), (cost,) = self.benefit, self.extra_cost
        free = np.where(benefit > 0, np.inf, -np.inf)
        return np.asarray(np.divide(benefit, cost, out=free, where=cost > 1e-12))

    def _frontier(self, score: Floats, harmless: bool) -> tuple[Floats, Floats, Floats]:
        """With two arms: the spend, gain and score on treating from the top, ties together."""
        kept = score > 0 if harmless else np.ones(len(score), dtype=bool)
        levels, block = np.unique(-score[kept], return_inverse=True)
        spend, gain = (
            np.concatenate([[0], np.cumsum(np.bincount(block, values[0, kept]))]) / len(score)
            for values in (self.extra_cost, self.benefit)
        )
        return spend, gain, -levels

    @lazy
    def _best(self) -> tuple[Floats, Floats, Floats]:
        return self._frontier(self.best_score, harmless=True)

    def _at(self, frontier: tuple[Floats, Floats, Floats], budget: float) -> tuple[float, float]:
        spend, gain, score = frontier
        last = int(np.flatnonzero(spend <= max(self.room(budget), spend.min()))[-1])
        if last == len(score):
            return float(gain[-1]), 0.0
        piece = slice(last, last + 2)
        return float(np.interp(self.room(budget), spend[piece], gain[piece])), float(score[last])

    def threshold(self, budget: float) -> float:
        return self._at(self._best, budget)[1]

    @property
    def hurdle(self) -> float:
        """The gain that a unit of cost must bring to be worth it."""
        return 1 / float(self.design.settings.get("outcome_value", np.inf))

    def net(self, rule: Floats) -> float:
        """A rule's net benefit in the outcome's unit, which without a value is its gain."""
        gain, cost = self.worth(rule)
        return gain - self.hurdle * cost

    def _reached(self, benefit: Floats, extra_cost: Floats, budget: float) -> tuple[float, float]:
        def at(price: float) -> tuple[float, float]:
            wanted = benefit > self.hurdle * extra_cost
            net = np.where(wanted, benefit - price * extra_cost, -np.inf)
            return self.worth((net.argmax(axis=0) == np.arange(len(net))[:, None]) * (net > 0))

        low, high = self.hurdle, 1e3 * float(np.abs(benefit).mean() / np.abs(extra_cost).mean())
        for _ in range(36):
            middle = (low + high) / 2
            low, high = (middle, high) if at(middle)[1] > self.room(budget) else (low, middle)
        gains, spends = zip(at(high), at(low), strict=True)
        gain, spend = (float(np.interp(self.room(budget), spends, v)) for v in (gains, spends))
        return gain, spend

    def reached(self, benefit: Floats, extra_cost: Floats, budget: float) -> float:
        """The true gain of choosing arms by these effects, at a price that keeps to the budget."""
        return self._reached(benefit, extra_cost, budget)[0]

    def lottery(self, budget: float) -> Floats:
        """The paper's with two arms and no value, and otherwise the best one."""
        cost, room = self.extra_cost.mean(axis=1), self.room(budget)
        if len(cost) == 1 and not self.hurdle:
            return np.full((1, 1), min(max(room, 0) / cost[0], 1) if cost[0] > 0 else 1.0)
        net = self.benefit.mean(axis=1) - self.hurdle * cost
        limits = [(0, 1 if each > 0 else 0) for each in net]
        best = linprog(-net, [cost, np.ones(len(cost))], [min(room, 1e12), 1], bounds=limits)
        return best.x[:, None]

    @lazy
    def _gains(self) -> dict[float, dict[str, float]]:
        return {}

    def gains(self, budget: float) -> dict[str, float]:
        """The optimal rule's gain over each reference."""
        if budget not in self._gains:
            two = self.design.arms == 2
            by_queue = two and not self.hurdle
            best = (
                self._at(self._best, budget)[0]
                if by_queue
                else self.reached(self.benefit, self.extra_cost, budget)
            )
            observed = np.atleast_2d(self.design.propensity(self.columns))[1 - self.design.arms :]
            rules = {
                "nobody": np.zeros((1, 1)),
                "random": self.lottery(budget),
                "observed": observed,
            }
            rules.update({"everybody": np.ones((1, 1))} if two else {})
            self._gains[budget] = {name: best - self.worth(rule)[0] for name, rule in rules.items()}
        return self._gains[budget]

    def share_of_possible(self, gain: float) -> float:
        """Of the gain over random allocation that the optimal rule has."""
        gains = self.gains(self.design.budget)
        return 1 - (gains["nobody"] - gain) / gains["random"] if gains["random"] > 1e-6 else np.nan

    def captured(self, score: Floats) -> float:
        """By a ranking, followed until the budget is truly spent, so that only order counts."""
        return self.share_of_possible(
            self._at(self._frontier(score, harmless=False), self.design.budget)[0]
        )

    def spend(self, rule: Floats) -> float:
        return self.worth(rule)[1] + self.design.alpha * self.control_cost
