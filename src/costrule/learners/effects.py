"""Regress a noisy signal of the effect on the rule's covariates, once per training set.

The fit adds up three parts, each on what the last one left: a few strong patterns, a ridge
regression, and boosted trees. Given δC, the ridge regression takes the form
δY = a(V) + δC(V) · b(V), so that the data can choose between an effect that is simple in itself
and one that is simple per unit of cost.
"""

import functools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from costrule.base.arrays import Flags, Floats, Integers
from costrule.base.lazy import lazy
from costrule.learners import models, shrinkage, tuning
from costrule.learners.features import Features
from costrule.learners.models import Model
from costrule.learners.sparse import Candidates
from costrule.learners.task import Task, standard_units

_CELLS_AT_A_TIME = 250_000


@dataclass(frozen=True)
class Signal:
    """Values whose weighted regression on V is the function to learn. Unused rows weigh 0."""

    values: Floats
    weight: Floats


@dataclass(frozen=True)
class Effect:
    """a(V) + δC(V) · b(V)."""

    base: Model
    per_cost: Model | None = None


@dataclass(frozen=True)
class Hint:
    """A guess at b(V), which the data may follow or overrule."""

    coefficients: Floats
    log_odds: float
    """The log odds that it varies at all."""


def _odds_of_nothing(hint: Hint | None) -> float:
    """The search's prior odds of finding no pattern, which rise as a hint shows one of its own."""
    rise = np.exp(np.clip(tuning.HINT_WEIGHT * hint.log_odds, 0, 20)) if hint else 1.0
    return float(min(tuning.ODDS_OF_NOTHING * rise, tuning.MOST_ODDS_OF_NOTHING))


def joined(effects: Sequence[Effect], extra_cost: Model) -> Model:
    """One model of every arm's effect."""
    base = models.each([effect.base for effect in effects])
    if not any(effect.per_cost for effect in effects):
        return base
    per_cost = models.each([effect.per_cost or models.constant(0) for effect in effects])
    return models.weighted_sum([(1, base), (1, models.product(extra_cost, per_cost))])


@dataclass(frozen=True)
class Regression:
    """One signal, ready to be fitted without any one fold, or on all of them."""

    candidates: Candidates
    signal: Signal
    fold: Integers
    stopping: Flags
    extra_cost: Floats | None = None
    outcome: Floats | None = None
    """The column whose effect this is."""
    events: float | None = None
    """If given, the weights add up to this, so that the priors count events in place of rows."""
    searches: bool = True
    boosts: bool = True
    """Either part may be left out. If not, the effective size decides."""

    @property
    def features(self) -> Features:
        return self.candidates.features

    @lazy
    def weight(self) -> Floats:
        used = self.signal.weight[self.signal.weight > 0]
        if not len(used):
            return self.signal.weight
        unit = used.mean() if self.events is None else used.sum() / self.events
        return np.asarray(self.signal.weight / unit)

    @lazy
    def cost_scale(self) -> float:
        return (
            1.0 if self.extra_cost is None else float(np.sqrt(np.mean(self.extra_cost**2))) or 1.0
        )

    @lazy
    def width(self) -> int:
        """The width of the block [1, basis]. With a cost there is a second: the first times δC."""
        return 1 + len(self.features.basis)

    def _columns(self, rows: Integers) -> Floats:
        """Each block, and then the signal."""
        width = self.width
        matrix = np.empty((width * (1 if self.extra_cost is None else 2) + 1, len(rows)))
        matrix[0], matrix[-1] = 1, self.signal.values[rows]
        np.take(self.features.basis, rows, axis=1, out=matrix[1:width], mode="clip")
        if self.extra_cost is not None:
            np.multiply(matrix[:width], self.extra_cost[rows] / self.cost_scale, matrix[width:-1])
        return matrix

    def _fitted(self, coefficients: Floats) -> Floats:
        """The fitted values of everybody, which is quicker than picking out the rows first."""
        blocks = coefficients.reshape(-1, self.width)
        base, *per_cost = blocks[:, :1] + blocks[:, 1:] @ self.features.basis
        if self.extra_cost is None:
            return np.asarray(base)
        return np.asarray(base + per_cost[0] * (self.extra_cost / self.cost_scale))

    def _parts(self, rows: Integers) -> list[Integers]:
        return np.array_split(rows, 1 + len(rows) // max(_CELLS_AT_A_TIME // self.width, 2_000))

    @lazy
    def products(self) -> list[Floats]:
        """Each fold's cross-products, from which every training set's are a sum."""
        by_fold = []
        for fold in range(int(self.fold.max()) + 1):
            total: Floats | float = 0.0
            for rows in self._parts(np.flatnonzero((self.fold == fold) & (self.weight > 0))):
                matrix = self._columns(rows)
                matrix *= np.sqrt(self.weight[rows])
                total = total + matrix @ matrix.T
            by_fold.append(np.asarray(total))
        return by_fold

    def training(self, without: int | None) -> tuple[Integers, Floats]:
        rows = np.flatnonzero((self.fold != without) & (self.weight > 0))
        kept = (products for fold, products in enumerate(self.products) if fold != without)
        return rows, functools.reduce(np.add, kept)

    def _with_response(self, products: Floats, rows: Integers, values: Floats) -> Floats:
        weighted, products = self.weight[rows] * values, products.copy()
        products[-1, :-1] = products[:-1, -1] = self._columns(rows)[:-1] @ weighted
        products[-1, -1] = weighted @ values
        return products

    def as_hint(self, without: int | None) -> Hint:
        """This signal's ridge regression, as a guess at another one's b(V)."""
        rows, products = self.training(without)
        fit = shrinkage.ridge(products, len(rows), np.ones(1))
        return Hint(fit.coefficients, fit.log_odds)

    def _ridge(self, products: Floats, rows: float, hint: Floats | None) -> Floats:
        if self.extra_cost is None:
            return shrinkage.ridge(products, rows, np.full(1, 1e-6)).coefficients

        places, width = np.arange(len(products)), self.width
        levels, nothing = 1.0 * (places[:, None] == [0, width]), np.zeros(len(products))
        # Each form is a prior mean, columns with fixed penalties, and columns with a learned one.
        forms = [
            (nothing, levels, [tuning.LEVEL_PENALTY] * 2, slice(1, width)),
            (nothing, levels, [tuning.LEVEL_PENALTY] * 2, slice(width + 1, -1)),
        ]
        if hint is not None and (noise := products[-1, -1] / rows) > 0:
            guess = np.concatenate([np.zeros(width), hint * self.cost_scale, [0]])
            forms.append((guess, guess[:, None], [noise / tuning.HINT_SPREAD**2], slice(width, -1)))
        fits, evidence = [], np.log(tuning.FORM_PRIOR[: len(forms)])
        for index, (mean, fixed, penalties, learned) in enumerate(forms):
            response, own = (places == places[-1]) - mean, products
            for _ in ("rows", "columns"):
                own = np.vstack([fixed.T @ own, own[learned], response @ own]).T
            fit = shrinkage.ridge(own, rows, np.array(penalties))
            coefficients = mean + fixed @ fit.coefficients[: len(penalties)]
            coefficients[learned] += fit.coefficients[len(penalties) :]
            fits.append(coefficients[:-1])
            evidence[index] += fit.log_evidence
        return np.average(fits, axis=0, weights=np.exp(evidence - evidence.max()))

    def fit(self, without: int | None, seed: int, hint: Hint | None = None) -> Effect:
        rows, products = self.training(without)
        if not len(rows):
            return Effect(models.constant(0))
        parts, residual = [], self.signal.values[rows]
        doubt = _odds_of_nothing(hint)
        outcome = None if self.outcome is None else self.outcome[rows]
        weight = self.weight[rows]
        if self.searches and (found := self.candidates.fit(rows, residual, weight, outcome, doubt)):
            parts, residual = [found.model], found.residual
            products = self._with_response(products, rows, residual)
        count = self.candidates.rows_behind(weight, residual)
        coefficients = self._ridge(products, count, hint.coefficients if hint else None)
        parts.append(models.linear(coefficients[0], basis=coefficients[1 : self.width]))
        if (
            self.boosts
            and self.candidates.effective_size(len(rows)) >= tuning.LEAST_ROWS_FOR_EFFECT_TREES
        ):
            parts += self._trees(rows, residual - self._fitted(coefficients)[rows], count, seed)
        base = models.weighted_sum((1, part) for part in parts)
        if self.extra_cost is None:
            return Effect(base)
        per_cost = coefficients[self.width :] / self.cost_scale
        return Effect(base, models.linear(per_cost[0], basis=per_cost[1:]))

    def _trees(self, rows: Integers, residual: Floats, count: float, seed: int) -> list[Model]:
        """`count` is the number of rows that these stand for, which thinning makes larger."""
        from costrule.learners.boosting import boost

        weight = self.weight[rows]
        target, center, scale = standard_units(residual, weight)
        if scale < 1e-9 * np.abs(self.signal.values).max():  # Only rounding is left to fit.
            return []
        task = Task(self.features, None, rows, target, weight, False, self.stopping[rows], seed)
        trees = boost(
            task,
            np.zeros(len(rows)),
            tuning.MOST_EFFECT_TREES,
            tuning.EFFECT_TREES,
            least_gain=tuning.LEAST_GAIN_OF_EFFECT_TREES * (len(rows) / count),
            least_progress=tuning.LEAST_PROGRESS
            * (self.candidates.effective_size(len(rows)) / count),
        )
        return [] if trees is None else [models.rescaled(trees, center, scale)]
