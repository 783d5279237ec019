"""Regress on curves in the amount: Δ(d, W) = f₀(d) + Σ x_j f_j(d), with each f 0 at the control.

Each curve has a prior that is a mixture of Gaussian processes: of several sizes, more or less
smooth, shaped like the other curves, or not there at all. Each is fitted in turn to what the others
leave, and the mixture's weights are learned, as in adaptive shrinkage (Stephens, 2017). No curve is
made to rise, or to flatten.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from costrule.base.arrays import Floats, blocks
from costrule.learners import doses_tuning as tuning

_POINTS = 41


@dataclass(frozen=True)
class Shapes:
    """A few functions of the amount, and the prior covariances of their coefficients."""

    amounts: Floats
    functions: Floats
    """A row for each, the roughest first, with its values at the `amounts`, and lines between."""
    priors: Floats

    @classmethod
    def of(cls, doses: Floats, low: float, high: float) -> "Shapes":
        """For the amounts from `low` to `high`. The first dose is the control's."""
        control, span = doses[0], np.ptp(doses)
        beside = control + span * np.array([-1e-6, 1e-6])
        amounts = np.unique([*np.linspace(low, high, _POINTS), *doses, *beside])
        even = (amounts - control) / span
        # Doses such as 1, 2, 5 and 100 say on what scale their author expects the effect to move.
        nodes = np.union1d(doses, amounts[[0, -1]])
        widths = np.diff(nodes) / span
        is_between_doses = (nodes[:-1] >= doses.min()) & (nodes[1:] <= doses.max())
        places = np.append(0, np.cumsum(np.where(is_between_doses, 1 / (len(doses) - 1), widths)))
        ranked = np.interp(amounts, nodes, places) - np.interp(control, nodes, places)
        early = np.sign(ranked) * -np.expm1(-tuning.SATURATION * np.abs(ranked))
        smoothest, *rougher = tuning.SMOOTHNESS
        priors = [_smooth(even, smoothest), _smooth(early, smoothest)]
        priors += [_smooth(ranked, length) for length in rougher]
        step = 1.0 * (amounts != control)  # Any offer at all may differ from none.
        priors.append((np.outer(step, step) + priors[0]) / 2)
        sizes, directions = np.linalg.eigh(np.sum(priors, axis=0))
        functions = directions[:, sizes > 1e-9 * sizes[-1]][:, -tuning.FUNCTIONS :].T
        root = np.sqrt(len(amounts))
        return cls(amounts, root * functions * step, functions @ priors @ functions.T / root**2)

    def at(self, amounts: Floats) -> Floats:
        return np.array([np.interp(amounts, self.amounts, values) for values in self.functions])


def _smooth(place: Floats, length: float) -> Floats:
    """The covariance of f(place) − f(0) under a squared exponential kernel, with a mean of 1."""
    to_control = np.exp(-((place / length) ** 2) / 2)
    between = np.exp(-(((place[:, None] - place) / length) ** 2) / 2)
    covariance = between - to_control[:, None] - to_control + 1
    return np.asarray(covariance / np.diag(covariance).mean())


@dataclass(frozen=True)
class Curves:
    """The posterior of each column's curve, as coefficients of the functions."""

    means: Floats
    squares: Floats
    """For each column, E[f f′]."""


def fit_curves(
    columns: Floats, functions: Floats, values: Floats, weight: Floats, priors: Floats
) -> Curves:
    """Regress `values` on each of the `columns` times each of the `functions`.

    The first column is the constant, and the others have a mean of 0 and a variance of about 1.
    """
    count, width, rows = len(columns), len(functions), len(values)
    products = np.zeros((count * width + 1, count * width + 1))
    for block in blocks(rows):
        design = (columns[:, None, block] * functions[:, block]).reshape(count * width, -1)
        design = np.vstack([design, values[block]]) * np.sqrt(weight[block])
        products += design @ design.T
    total, moments = products[-1, -1], products[-1, :-1].reshape(count, width)
    crossed = products[:-1, :-1].reshape(count, width, -1)
    means, squares = np.zeros((count, width)), np.zeros((count, width, width))
    if not total > 0:
        return Curves(means, squares)
    sizes = total / rows * np.geomspace(4 / rows, 4, tuning.SIZES)
    informations = [crossed[at, :, at * width : (at + 1) * width] for at in range(count)]
    noise = total / rows
    for same_shape in (0.0, tuning.SHARE_OF_THE_SAME_SHAPE):
        kinds = np.append(np.full(len(priors), (1 - same_shape) / len(priors)), same_shape)
        mixtures = [
            _Mixture.of([*priors, _like(squares.sum(axis=0) - square)], information, sizes)
            for square, information in zip(squares, informations, strict=True)
        ]
        even = np.outer(kinds, np.full(len(sizes), 1 / len(sizes)))
        believed = np.append(tuning.CHANCE_OF_NO_CURVE, (1 - tuning.CHANCE_OF_NO_CURVE) * even)
        chances = np.tile(believed, (count, 1))
        for _ in range(tuning.SWEEPS):
            for at, mixture in enumerate(mixtures):
                left = moments[at] - crossed[at] @ means.ravel() + informations[at] @ means[at]
                others = chances[1:].sum(axis=0) - chances[at] + tuning.PRIOR_COLUMNS * believed
                prior = others if at else np.append(0, even)
                chances[at], means[at], squares[at] = mixture.posterior(left, noise, prior)
            explained = np.sum(means * (2 * moments - crossed @ means.ravel()))
            noise = max(total - explained, 1e-9 * total) / rows
    return Curves(means, squares)


def _like(squares: Floats) -> Floats:
    return squares / (np.trace(squares) or 1.0)


@dataclass(frozen=True)
class _Mixture:
    """One curve's priors, each in the directions in which it and the data are both diagonal."""

    directions: Floats
    information: Floats
    sizes: Floats

    @classmethod
    def of(cls, priors: Sequence[Floats], information: Floats, sizes: Floats) -> "_Mixture":
        variances, vectors = np.linalg.eigh(np.array(priors))
        roots = vectors * np.sqrt(np.maximum(variances, 0))[:, None]
        seen, turns = np.linalg.eigh(roots.transpose(0, 2, 1) @ information @ roots)
        return cls(roots @ turns, np.maximum(seen, 0), sizes)

    def posterior(
        self, moments: Floats, noise: float, prior: Floats
    ) -> tuple[Floats, Floats, Floats]:
        """Each part's chance, with no curve at all first; the mean; and the mean square."""
        scores = (moments @ self.directions / noise)[:, None]
        variances = 1 / (1 / self.sizes[:, None] + self.information[:, None] / noise)
        means = variances * scores
        evidence = np.sum(means * scores + np.log(variances / self.sizes[:, None]), axis=2) / 2
        log_odds = np.append(0, evidence) + np.log(np.maximum(prior, 1e-300))
        chances = np.exp(log_odds - log_odds.max())
        chances /= chances.sum()
        by_part = chances[1:].reshape(evidence.shape)
        curves = np.einsum("kij,ksj->ksi", self.directions, means)
        spread = np.einsum("ks,ksj->kj", by_part, variances)
        square = np.einsum("ks,ksi,ksj->ij", by_part, curves, curves)
        square += np.einsum("kia,ka,kja->ij", self.directions, spread, self.directions)
        return chances, np.einsum("ks,ksi->i", by_part, curves), square
