"""The columns of a linear regression, and its solution from cross-products.

Every column is a *base* column, a function of the covariates, times a *code* that depends on the
arm alone. So each arm's cross-products of the base columns give all of them, at a cost that does
not grow with the number of arms.
"""

import functools
import itertools
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from costrule.base.arrays import Floats, Integers, expit
from costrule.base.lazy import lazy
from costrule.learners import models, tuning
from costrule.learners.models import Model, Pairs
from costrule.learners.task import Task

FREE = 1e-6  # Keeps the equations solvable where an unpenalised column is constant.
_CELLS_KEPT = 4_000_000


class _Layout(NamedTuple):
    column: Integers
    """Each column's base column."""
    code: Floats
    """Its code in each arm."""
    places: dict[str, Integers]
    """The columns of each block."""


@functools.lru_cache(maxsize=256)
def _layout(edges: tuple[int, ...], arms: int, interactions: bool) -> _Layout:
    one, basis, curves, pairs, crossed = np.split(np.arange(edges[-1]), edges[:-1])
    # Centred, so that shrinking the interactions favours no arm.
    treated, own = (np.arange(arms) > 0) - 0.5, np.eye(arms)[1:] - 1 / arms
    blocks = {
        "lead": (one, [np.ones(arms), *own]),
        "basis": (basis, [np.ones(arms)]),
        "curves": (curves, [np.ones(arms)]),
        "pairs": (pairs, [np.ones(arms)]),
        "treated pairs": (crossed, [treated]),
        # What the arms have in common, and then what sets each apart.
        "treated": (basis, [treated] if interactions and arms > 1 else []),
        "each arm": (basis, list(own) if interactions and arms > 2 else []),
    }
    columns = [np.tile(base, len(codes)) for base, codes in blocks.values()]
    code = [
        np.repeat(np.reshape(codes, (-1, arms)), len(base), 0) for base, codes in blocks.values()
    ]
    ends = np.cumsum([len(each) for each in columns])
    places = dict(zip(blocks, np.split(np.arange(ends[-1]), ends[:-1]), strict=True))
    return _Layout(np.concatenate(columns), np.concatenate(code).T, places)


@dataclass(frozen=True)
class Terms:
    """1 and the arm, the basis, and any of: spline curves, products, and interactions."""

    task: Task
    curves: bool = False
    interactions: bool = False
    pairs: Pairs = field(default_factory=list)
    """Products of two columns of the basis."""
    treated_pairs: Pairs = field(default_factory=list)
    """Products whose coefficient differs between the control and the other arms."""

    @lazy
    def _edges(self) -> list[int]:
        features = self.task.features
        sizes = [1, len(features.basis), len(features.curves) if self.curves else 0]
        return list(itertools.accumulate([*sizes, len(self.pairs), len(self.treated_pairs)]))

    @lazy
    def _layout(self) -> "_Layout":
        return _layout(tuple(self._edges), self.task.arms, self.interactions)

    def places(self, name: str) -> Integers:
        """The positions of a block's columns among all columns."""
        return self._layout.places[name]

    def carried_over(self, fit: "Fit") -> Floats:
        """The coefficients of a fit that lacks some of these blocks."""
        coefficients = np.zeros(len(self._layout.column))
        for name, places in fit.terms._layout.places.items():
            coefficients[self.places(name)[: len(places)]] = fit.coefficients[places]
        return coefficients

    def penalties(self, by_block: Mapping[str, float | Floats]) -> Floats:
        penalties = np.full(len(self._layout.column), FREE)
        for name, penalty in by_block.items():
            penalties[self.places(name)] = penalty
        return penalties

    def _base(self, places: Integers) -> Floats:
        features, rows = self.task.features, self.task.rows[places]
        _, basis, curves, _, width = self._edges
        matrix = np.empty((width, len(rows)))
        matrix[0] = 1
        np.take(features.basis, rows, axis=1, out=matrix[1:basis], mode="clip")
        if curves > basis:
            np.take(features.curves, rows, axis=1, out=matrix[basis:curves], mode="clip")
        if width > curves:
            matrix[curves:] = models.products_of(
                matrix[1:basis], [*self.pairs, *self.treated_pairs]
            )
        return matrix

    @lazy
    def _kept(self) -> dict[str, Any]:
        """Work on the base columns, which a task's fits share if they add none to the basis."""
        plain = self._edges[-1] == self._edges[1]
        return self.task.shared.setdefault("base", {}) if plain else {}

    def _parts(self) -> Iterable[tuple[int, Integers, Floats]]:
        parts = ((arm, at, self._base(at)) for arm, at in self.task.parts(self._edges[-1]))
        if "parts" not in self._kept and len(self.task.rows) * self._edges[-1] <= _CELLS_KEPT:
            self._kept["parts"] = list(parts)
        return list(self._kept["parts"]) if "parts" in self._kept else parts

    def _assembled(self, squares: Floats, sums: Floats) -> tuple[Floats, Floats]:
        column, code, _ = self._layout
        if len(code) == 1:
            return squares[0], sums[0]
        matrix = np.zeros((len(column), len(column)))
        for own, square in zip(code, squares, strict=True):
            matrix += square.take(column, 0).take(column, 1) * (own[:, None] * own)
        return matrix, (sums.take(column, 1) * code).sum(axis=0)

    def _by_arm(self, coefficients: Floats) -> Floats:
        column, code, _ = self._layout
        return np.array([np.bincount(column, own * coefficients, self._edges[-1]) for own in code])

    def _base_products(
        self, target: Floats, weight: Floats, known: tuple[Floats, Floats] | None = None
    ) -> tuple[Floats, Floats]:
        """Each arm's B' W B and B' W y. `known` has them for the first of the base columns."""
        shape, done = (self.task.arms, self._edges[-1]), known[1].shape[1] if known else 0
        squares, sums, root = np.zeros((*shape, shape[1])), np.zeros(shape), np.sqrt(weight)
        unweighted = bool(np.all(weight == 1))
        for arm, places, base in self._parts() if done < shape[1] else ():
            scaled = base if unweighted else base * root[places]
            squares[arm, done:] += scaled[done:] @ scaled.T
            sums[arm, done:] += scaled[done:] @ (root[places] * target[places])
        if known:
            squares[:, :done, :done], sums[:, :done] = known
            squares[:, :done, done:] = squares[:, done:, :done].transpose(0, 2, 1)
        return squares, sums

    def products(self, target: Floats | None = None, weight: Floats | None = None) -> Floats:
        """[X y]' W [X y], by default of the task's own target and weights."""
        task = self.task
        target = task.target if target is None else target
        weight = task.weight if weight is None else weight
        if target is task.target and weight is task.weight:
            known = task.shared.get("base", {}).get("products")
            self._kept["products"] = by_arm = self._base_products(target, weight, known)
        else:
            by_arm = self._base_products(target, weight)
        matrix, moments = self._assembled(*by_arm)
        whole = np.empty((len(moments) + 1, len(moments) + 1))
        whole[:-1, :-1], whole[-1, :-1], whole[:-1, -1] = matrix, moments, moments
        whole[-1, -1] = np.dot(weight * target, target)
        return whole

    def fitted(self, coefficients: Floats) -> Floats:
        by_arm, values = self._by_arm(coefficients), np.empty(len(self.task.rows))
        for arm, places, base in self._parts():
            values[places] = by_arm[arm] @ base
        return values

    def model(self, coefficients: Floats) -> Model:
        by_arm, (_, basis, curves, *_) = self._by_arm(coefficients), self._edges
        terms = {"basis": by_arm[0, 1:basis]}
        if curves > basis:
            terms["curves"] = by_arm[0, basis:curves]
        shifts = (by_arm[1:] - by_arm[0])[:, : basis if self.interactions else 1]
        if len(shifts):
            terms.update({"arm": shifts[0]} if len(shifts) == 1 else {"arms": shifts})
        model = models.linear(by_arm[0, 0], **terms)
        if not (pairs := [*self.pairs, *self.treated_pairs]):
            return model
        return models.weighted_sum([(1, model), (1, models.products(pairs, by_arm[:, curves:]))])

    def solve(self, penalties: Floats, start: Floats | None = None) -> Floats:
        """By logistic regression for a two-valued target, and otherwise by least squares."""
        if self.task.binary:
            return self._logistic(penalties, start)
        products = self.products()
        return np.linalg.solve(products[:-1, :-1] + np.diag(penalties), products[:-1, -1]) + 0.0

    def _logistic(self, penalties: Floats, start: Floats | None) -> Floats:
        """Newton's method on the penalised likelihood.

        A large sample starts from the fit to a part of it. In a very large one, one step from there
        is mostly enough: what it leaves is about the square of `promised` over the information.
        """
        task, width = self.task, len(penalties)
        coefficients = np.zeros(width) if start is None else start
        step = min(len(task.rows) // max(tuning.WARM_START_ROWS, 50 * width), tuning.THINNING)
        if step > 3:
            part = replace(self, task=task.thinned(step))
            coefficients = part._logistic(penalties / step, start)

        move: Floats = np.zeros(width)
        promised, shape = np.inf, (task.arms, self._edges[-1])
        rough = width > tuning.WIDE_FIT and penalties[task.arms :].min() > 1e-5 * len(task.rows)
        for _ in range(100):
            by_arm = self._by_arm(coefficients)
            squares, sums = np.zeros((*shape, shape[1])), np.zeros(shape)
            for arm, places, base in self._parts():
                fitted, weight = expit(by_arm[arm] @ base), task.weight[places]
                sums[arm] += base @ (weight * (task.target[places] - fitted))
                # The Hessian only steers, so in a wide fit single precision will do.
                root = np.sqrt(weight * fitted * (1 - fitted))
                scaled = np.multiply(base, root, dtype=np.float32 if rough else float)
                squares[arm] += scaled @ scaled.T
            hessian, gradient = self._assembled(squares, sums)
            gradient -= penalties * coefficients
            if gradient @ move < -promised / 2:  # The last step went far past the best on its line.
                move, promised = move / 2, promised / 2
                coefficients = coefficients - move
                continue
            move = np.linalg.solve(hessian + np.diag(penalties), gradient).astype(float)
            coefficients = coefficients + move
            promised = float(gradient @ move)
            if promised < 1e-3:  # In squared standard errors. The step just taken squares it again.
                break
            if step == tuning.THINNING and promised**2 < hessian[0, 0]:
                break
        return coefficients


@dataclass(frozen=True)
class Fit:
    terms: Terms
    coefficients: Floats
    penalties: Mapping[str, float | Floats]
    """By block, on the scale of the loss that was minimised."""
    logistic: bool

    @lazy
    def line(self) -> Floats:
        """The fitted values, before any link."""
        return self.terms.fitted(self.coefficients)

    @lazy
    def line_model(self) -> Model:
        return self.terms.model(self.coefficients)

    @property
    def model(self) -> Model:
        if self.logistic:
            return models.logistic(self.line_model)
        return models.clipped(self.line_model, 0, 1) if self.terms.task.binary else self.line_model

    def working(self) -> tuple[Floats, Floats]:
        """The target and weights of the least-squares problem of one more Newton step."""
        task = self.terms.task
        if not self.logistic:
            return task.target, task.weight
        fitted = np.clip(expit(self.line), 0.001, 0.999)
        spread = fitted * (1 - fitted)
        return self.line + (task.target - fitted) / spread, task.weight * spread


def solved(
    terms: Terms, penalties: Mapping[str, float | Floats], start: Floats | None = None
) -> Fit:
    return Fit(terms, terms.solve(terms.penalties(penalties), start), penalties, terms.task.binary)
