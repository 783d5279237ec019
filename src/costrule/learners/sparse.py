"""A few strong patterns among very many: one slope, one step, or two steps that interact.

Each round averages all candidates by their posterior probability of being the one pattern left in
the residuals, as in the sum of single effects (Wang, Sarkar, Carbonetto and Stephens, 2020). Unlike
boosting, it needs no rows set aside to know when to stop, which is what counts in a small study.
"""

from dataclasses import dataclass

import numpy as np

from costrule.base.arrays import Floats, Integers
from costrule.base.lazy import lazy
from costrule.learners import models
from costrule.learners.features import Features
from costrule.learners.models import Model

# Beyond these sizes the search is slow, and boosting has enough rows to stop on.
_MOST_ROWS = 20_000
_MOST_CELLS = 1_000_000
_ROUNDS = 5
_MOST_PAIRED = 60
# A pattern's size has one of these prior spreads, in standard deviations of the noise.
_SIZES = np.array([0.15, 0.4])[:, None]
# The prior chance of nothing, a slope, a step, and a pair of steps.
_PRIOR = (0.7, 0.12, 0.06, 0.12)
# Functions of two steps a and b, as coefficients of 1, a, b and ab: the four corners, and a ≠ b.
_PAIRS = np.array(
    [[0, 0, 0, 1], [0, 1, 0, -1], [0, 0, 1, -1], [1, -1, -1, 1], [0, 1, 1, -2]], float
)


@dataclass(frozen=True)
class Candidates:
    features: Features

    @lazy
    def thresholds(self) -> list[tuple[int, float]]:
        """Each step as a column of the basis and a value that it must exceed."""
        found = []
        for index, column in enumerate(self.features.basis):
            cuts = np.quantile(column, np.arange(1, 8) / 8, method="lower")
            found += [(index, float(cut)) for cut in np.unique(cuts) if cut < column.max()]
        return found

    @lazy
    def steps(self) -> np.ndarray:
        return models.step_values(self.thresholds, self.features.basis)

    def fit(self, rows: Integers, values: Floats, weight: Floats) -> tuple[Model, Floats] | None:
        """The sum of the patterns found, and the residuals. None where no search is made."""
        if (
            self.features.rows * len(self.features.basis) > _MOST_CELLS
            or self.features.rows > _MOST_ROWS
        ):
            return None
        if not self.thresholds:
            return None
        basis, steps = self.features.basis[:, rows], self.steps[:, rows].astype(float)
        total = float(weight.sum())
        singles = np.vstack([basis, steps])
        single_means = singles @ weight / total
        single_information = singles**2 @ weight - total * single_means**2
        mean = float(np.dot(weight, values)) / total
        residual = values - mean

        strength = np.abs(steps @ (weight * residual))
        paired = np.sort(np.argsort(-strength, kind="stable")[:_MOST_PAIRED])
        some, (a, b) = steps[paired], np.triu_indices(len(paired), 1)

        def pair_sums(by: Floats) -> Floats:
            both = (some * by) @ some.T
            return _PAIRS @ np.array(
                [np.full(len(a), by.sum()), both[a, a], both[b, b], both[a, b]]
            )

        pair_means = pair_sums(weight) / total
        means = np.concatenate([single_means, pair_means.ravel()])
        pair_information = total * pair_means * (1 - pair_means)
        information = np.maximum(np.concatenate([single_information, pair_information.ravel()]), 0)
        counts = np.array([len(basis), len(steps), len(_PAIRS) * len(a)])
        every = np.array([*counts[:2], len(_PAIRS) * len(steps) ** 2 / 2])
        log_prior = np.log(np.repeat(_PRIOR[1:] / every, counts) / len(_SIZES))

        level, slopes, form = 0.0, np.zeros(len(singles)), np.zeros((len(paired), len(paired)))
        for _ in range(_ROUNDS):
            weighted = weight * residual
            sums = np.concatenate([singles @ weighted, pair_sums(weighted).ravel()])
            noise = float(np.dot(weighted, residual)) / len(rows)
            if noise <= 1e-20 * np.dot(weight, values**2) / total:
                break
            sizes, nothing = _posterior(sums, information, noise, log_prior)
            one, first, second, both = _PAIRS.T @ sizes[len(singles) :].reshape(len(_PAIRS), -1)
            new_level, new_slopes = one.sum() - sizes @ means, sizes[: len(singles)]
            new_form = np.diag(np.bincount(np.r_[a, b], np.r_[first, second], len(paired))) + 0.0
            new_form[a, b] = both
            residual = residual - new_level - new_slopes @ singles
            residual -= np.einsum("in,in->n", some, new_form @ some)
            level, slopes, form = level + new_level, slopes + new_slopes, form + new_form
            if nothing > 0.5:
                break
        pairs = {"paired": paired.tolist(), "pairs": form.tolist()}
        stepped = {"kind": "steps", "thresholds": self.thresholds, **pairs}
        stepped["coefficients"] = slopes[len(basis) :].tolist()
        line = models.linear(level, basis=slopes[: len(basis)])
        return models.weighted_sum([(1, line), (1, stepped)]), residual + mean


def _posterior(
    sums: Floats, information: Floats, noise: float, log_prior: Floats
) -> tuple[Floats, float]:
    """Each candidate's posterior mean coefficient, and the chance that none is real."""
    shrunk = sums / (information + 1 / _SIZES**2)
    log_odds = log_prior + (shrunk * sums / noise - np.log1p(information * _SIZES**2)) / 2
    top = max(float(log_odds.max()), 0.0)
    chance, nothing = np.exp(log_odds - top), _PRIOR[0] * np.exp(-top)
    total = float(chance.sum() + nothing)
    return (chance * shrunk).sum(axis=0) / total, float(nothing / total)
