"""True values under limits, by scipy's solvers over all people, with no code of the estimator's."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import linprog, minimize

from costrule.base.arrays import Floats
from validation.simulation.truth import Population


@dataclass(frozen=True)
class LimitedPopulation(Population):
    def uses(self) -> Iterator[tuple[dict[str, Any], Floats]]:
        """Each row of the table `limits`, with what each arm and person adds to its mean."""
        for limit in self.design.settings["limits"]:
            who = np.ones(self.benefit.shape) * self.among(limit)
            if "arm" in limit:
                who *= np.arange(1, self.design.arms)[:, None] == limit["arm"]
            if "resource" in limit and self.design.resource:
                who *= self._effects(self.design.resource)
            if "at_most_total" in limit:
                yield limit, who * self.design.settings["population"]
            elif "equal_across" in limit:
                for value in (0, 1):
                    own = self.columns[limit["equal_across"]] == value
                    yield limit, who * own / own.mean()
            else:
                yield limit, who / self.among(limit).mean()

    def among(self, limit: dict[str, Any]) -> Floats:
        named = [self.columns[name] == value for name, value in limit.get("among", {}).items()]
        return np.prod([np.ones(len(self.people)), *named], axis=0)

    def _ceilings(self, budget: float) -> tuple[Floats, Floats]:
        rows, ends, first = [self.extra_cost], [self.room(budget)], None
        for limit, use in self.uses():
            if "equal_across" not in limit:
                sign = -1 if "at_least" in limit else 1
                rows.append(sign * use)
                ends.append(sign * next(v for k, v in limit.items() if k.startswith("at_")))
            elif first is None:
                first = use
            else:
                rows, ends = [*rows, use - first, first - use], [*ends, 0, 0]
        return np.array(rows), np.array(ends) + 1e-9

    def _programme(self, value: Floats, rows: Floats, ends: Floats, item: np.ndarray) -> Any:
        """Those of one item get the same chances. Also returns the matrix and the bounds."""
        arms, people = value.shape
        summed = sparse.kron(
            sparse.eye(arms), sparse.coo_array((np.ones(people), (np.arange(people), item)))
        )
        once = sparse.kron(np.ones((1, arms)), sparse.eye(item.max() + 1))
        matrix = sparse.vstack([sparse.coo_array(rows.reshape(len(rows), -1) @ summed), once])
        sums, gain = np.append(ends * people, np.ones(once.shape[0])), value.ravel() @ summed
        return linprog(-gain, matrix, sums, method="highs-ipm"), gain, matrix, sums

    def best(self, budget: float) -> float:
        item = np.arange(len(self.people))
        found = self._programme(self.benefit, *self._ceilings(budget), item)[0]
        return float(-found.fun / len(item))

    def lottery(self, budget: float) -> Floats:
        """The best by the arms' mean effects, and of those the most even."""
        traits = np.array([self.columns[name] for name in ("north", "woman", "frail", "severe")])
        cell = np.unique(traits, axis=1, return_inverse=True)[1].ravel()
        rows, ends = self._ceilings(budget)
        for row, (limit, _) in zip(rows, [({"resource": ""}, 0), *self.uses()], strict=False):
            if "resource" in limit:
                row[:] = row.mean(axis=1, keepdims=True)
        value = self.benefit.mean(axis=1, keepdims=True) + 0 * self.benefit
        found, gain, matrix, sums = self._programme(value, rows, ends, cell)
        matrix = (
            np.vstack([matrix.toarray(), -gain])
            / (scale := np.append(np.abs(sums) + len(cell) * (sums < 1), -found.fun))[:, None]
        )
        sums = np.append(sums, found.fun * (1 - 1e-7)) / scale
        mass = np.tile(np.bincount(cell) / len(cell), len(value))
        within = {"type": "ineq", "fun": lambda x: sums - matrix @ x, "jac": lambda x: -matrix}
        even = minimize(
            lambda x: mass @ x**2,
            found.x,
            bounds=[(0, 1)] * len(mass),
            constraints=within,
            tol=1e-12,
        )
        return even.x.reshape(len(value), -1)[:, cell]

    def gains(self, budget: float) -> dict[str, float]:
        if budget not in self._gains:
            best = self.best(budget)
            self._gains[budget] = {
                "nobody": best,
                "random": best - self.worth(self.lottery(budget))[0],
            }
        return self._gains[budget]
