"""A few strong patterns among very many: a slope, a step, or a product of two of those.

Each round averages all candidates by their posterior probability of being the one pattern left in
the residuals, as in the sum of single effects (Wang, Sarkar, Carbonetto and Stephens, 2020). Unlike
boosting, it needs no rows set aside to know when to stop, which is what counts in a small study.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from costrule.base.arrays import Floats, Integers
from costrule.base.lazy import lazy
from costrule.learners import models, tuning
from costrule.learners.models import Atom, Model

_SIZES = np.array(tuning.PATTERN_SIZES)[:, None]
# The (a, b) of a product (u − a)(v − b): four corners, both atoms centred, and either one.
_SHIFTS = np.array(
    [[0, 0], [0, 1], [1, 0], [1, 1], [0.5, 0.5], [0.5, 0], [0.5, 1], [0, 0.5], [1, 0.5]]
)


class Fitted(NamedTuple):
    model: Model
    residual: Floats
    used: Floats
    """How many of the patterns each column of the basis is expected to be in."""
    exhausted: bool
    """Whether the last round found nothing."""


class _Products(NamedTuple):
    """Each candidate is (u − a)(v − b). For an atom alone, v is the constant after the last."""

    u: Integers
    v: Integers
    a: Floats
    b: Floats
    prior: Floats


@dataclass(frozen=True)
class Patterns:
    atoms: list[Atom]
    values: Floats
    """A row for each atom. The products of these are summed in their own precision."""
    weight: Floats
    relevance: Floats
    """Each column's share of the prior."""

    @lazy
    def _products(self) -> _Products:
        count, column = len(self.atoms), np.array([own for own, _ in self.atoms])
        slope = np.array([cut is None for _, cut in self.atoms])
        steps = np.maximum(np.bincount(column, ~slope), 1)[column]
        share = self.relevance[column] / np.where(slope, 1, steps)
        indicator = np.bincount(column, slope)[column] == 0
        alone = share * (tuning.SLOPE_PRIOR * (slope | indicator) + tuning.STEP_PRIOR * ~slope)

        u, v = np.triu_indices(count)
        slopes = 1 * slope[u] + slope[v]
        shifts = np.empty((len(_SHIFTS), len(u)))
        shifts[:4], shifts[4] = np.where(slopes == 0, 1, 0.3), np.where(slopes == 2, 3, 1)
        shifts[5:7], shifts[7:] = slope[u], slope[v]
        shifts[:, (u == v) & ~slope[u]] = 0  # A step is its own square.
        curve = (
            tuning.CURVE_PRIOR
            * self.relevance[column[u]]
            / np.where(slopes == 1, 4, 2)
            / steps[u] ** (2 - slopes)
        )
        pair = np.where(
            column[u] == column[v],
            curve,
            2 * np.take(tuning.PRODUCT_PRIORS, slopes) * share[u] * share[v],
        )
        prior = pair * shifts / np.maximum(shifts.sum(axis=0), 1)
        shift, place = np.nonzero(prior)
        a, b = np.hstack([np.zeros((2, count)), _SHIFTS[shift].T])
        return _Products(
            np.append(np.arange(count), u[place]),
            np.append(np.full(count, count), v[place]),
            a,
            b,
            np.append(alone, prior[shift, place]),
        )

    @lazy
    def _with_one(self) -> Floats:
        return np.vstack([self.values, np.ones(len(self.weight), self.values.dtype)])

    @lazy
    def _entries(self) -> tuple[Integers, Floats]:
        """Each candidate as a quadratic form in the atoms: the places and sizes of four terms."""
        (u, v, a, b, _), one = self._products, len(self.atoms)
        places = np.array([u, u, 0 * u + one, 0 * u + one]) * (one + 1) + [v, 0 * v + one] * 2
        # With both atoms centred, the product has half the range of the others.
        return places, np.array([a**0, -b, -a, a * b]) * np.where((a == 0.5) & (b == 0.5), 2, 1)

    def _sums(self, products: Floats) -> Floats:
        """Each candidate's sum, from those of the atoms' products."""
        places, terms = self._entries
        return np.asarray(np.einsum("ij,ij->j", terms, products.take(places)))

    def _moments(self) -> tuple[Floats, Floats]:
        """Each candidate's mean, and its sum of squares about that."""
        (u, v, a, b, _), one, total = self._products, len(self.atoms), self.weight.sum()
        slopes = [place for place, (_, cut) in enumerate(self.atoms) if cut is None]
        powers = np.vstack([self._with_one, self.values[slopes] ** 2])
        powers *= np.sqrt(self.weight).astype(powers.dtype)
        moments = (powers @ powers.T).astype(float)
        squared = np.arange(one + 1)  # A step is its own square.
        squared[slopes] = np.arange(one + 1, len(powers))

        def square(atom: Integers, centre: Floats) -> list[tuple[Integers | int, Floats | float]]:
            return [(squared[atom], 1.0), (atom, -2 * centre), (one, centre**2)]

        squares = sum(p * q * moments[i, j] for i, p in square(u, a) for j, q in square(v, b))
        means = self._sums(moments[: one + 1, : one + 1]) / total
        return means, np.maximum(squares * self._entries[1][0] ** 2 - total * means**2, 0)

    def fit(self, values: Floats, doubt: float, rows: float) -> Fitted:
        """The noise is the weighted sum of squares over `rows`."""
        (u, v, *_, prior), (places, terms) = self._products, self._entries
        atoms, weight, size = self._with_one, self.weight, len(self.atoms) + 1
        means, information = self._moments()
        shrink = 1 / (information + 1 / _SIZES**2)
        log_prior = np.log(prior / len(_SIZES)) + np.log(shrink / _SIZES**2) / 2

        mean = float(np.average(values, weights=weight))
        form = np.zeros((size, size))
        residual = values - mean
        used = np.zeros(size)
        exhausted = True
        for _ in range(tuning.PATTERNS_A_PASS):
            noise = float(weight @ residual**2) / rows
            if noise <= 1e-20 * np.average(values**2, weights=weight):
                break
            sums = self._sums((atoms * (weight * residual).astype(atoms.dtype)) @ atoms.T)
            log_odds = log_prior + shrink * (sums**2 / (2 * noise))
            top = max(float(log_odds.max()), 0.0)
            chance, nothing = np.exp(log_odds - top), doubt * np.exp(-top)
            whole = chance.sum() + nothing
            sizes = np.einsum("ij,ij->j", chance, shrink) * sums / whole
            new = np.bincount(places.ravel(), (terms * sizes).ravel(), size**2).reshape(size, size)
            new[-1, -1] -= sizes @ means
            form += new
            residual = residual - np.einsum("in,in->n", atoms, new.astype(atoms.dtype) @ atoms)
            used += sum(np.bincount(each, chance.sum(axis=0) / whole, size) for each in (u, v))
            if exhausted := nothing > whole / 2:
                break
        model = {
            "kind": "steps",
            "thresholds": self.atoms,
            "coefficients": (form[:-1, -1] + form[-1, :-1]).tolist(),
            "paired": list(range(size - 1)),
            "pairs": form[:-1, :-1].tolist(),
        }
        by_column = np.bincount(
            [column for column, _ in self.atoms], used[:-1], len(self.relevance)
        ).astype(np.float64)
        return Fitted(
            models.rescaled(model, form[-1, -1], 1), residual + mean, by_column, exhausted
        )
