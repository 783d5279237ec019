"""Errors of a gain where the extra cost may be near 0, and the delta method fails.

There τ is huge, and the gain is a steep but bounded function of the budget, as a ratio is of a
denominator near 0. So the whole curve of spend and gain along the queue is perturbed with normal
multipliers, and the cut and the lottery are found anew in each draw.
"""

import functools
import math
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from costrule.base.arrays import Floats
from costrule.base.lazy import lazy
from costrule.inference import tuning
from costrule.inference.steps.step2b_ranking import Ranking
from costrule.inference.steps.step3_references import lottery
from costrule.scores.study import Budget, Sample, Study

_CUTS = np.linspace(0, 1, tuning.PERTURBED_CUTS) ** tuning.CUT_SPACING


@functools.cache
def _multipliers(draws: int) -> Floats:
    """The normal multipliers of half the draws. The other half uses their negatives."""
    return np.random.default_rng(0).standard_normal((tuning.MOST_MULTIPLIERS, draws // 2))


def _parts(sample: Sample, scores: Floats) -> Floats:
    """Each unit's part in the error, summed over the units that share a multiplier."""
    parts = sample.contributions(scores)
    if sample.units <= tuning.MOST_MULTIPLIERS:
        return parts
    return (
        np.append(parts, np.zeros(-sample.units % tuning.MOST_MULTIPLIERS))
        .reshape(-1, tuning.MOST_MULTIPLIERS)
        .sum(axis=0)
    )


def errors(sample: Sample, *scores: Floats) -> Floats:
    """Joint draws of the errors in these scores' means: a row for each, and a column per draw."""
    return _draws(sample, [_parts(sample, each) for each in scores])


def _draws(sample: Sample, parts: list[Floats]) -> Floats:
    half = np.array(parts) @ _multipliers(tuning.PERTURBATION_DRAWS)[: sample.units]
    return np.hstack([half, -half])


def cost_is_near_zero(study: Study) -> bool:
    """Whether an arm's mean extra cost is within a few standard errors of 0, or some save."""
    sample, cost = study.sample, study.cost
    for scores, effect in zip(
        cost.effect_scores[study.offered], cost.effect[study.offered], strict=True
    ):
        if sample.mean(scores) < tuning.COST_CLEAR_OF_ZERO * np.sqrt(sample.variance(scores)):
            return True
        if sample.mean(1.0 * (effect < 0)) > tuning.MOST_SAVERS:
            return True
    return False


@dataclass(frozen=True)
class Frontier:
    """A ranking's gain and extra spend at a grid of cuts: the estimate, and then each draw."""

    ranking: Ranking

    @lazy
    def _curves(self) -> tuple[Floats, Floats, Floats]:
        """The gain and the extra spend, with a row per cut, and the error in φ."""
        study, sample, means, parts = self.ranking.study, self.ranking.study.sample, [], []
        for rule in map(self.ranking.rule, _CUTS):
            for scores in (study.outcome.under(rule), study.cost.under(rule)):
                means.append([sample.mean(scores)])
                parts.append(_parts(sample, scores))
        *drawn, control = _draws(sample, [*parts, _parts(sample, study.cost.control_scores)])
        curves = np.hstack([means, np.add(means, drawn)])
        return curves[::2], curves[1::2], np.append(0.0, control)

    def _cuts(self, budget: Budget, near: float) -> Floats:
        """The cut in the estimate and in each draw, as `strict_cut` would find it on the grid."""
        _, spend, control = self._curves
        over = spend + budget.alpha * control - budget.room
        crossing = (over[:-1] <= 0) & (over[1:] > 0)
        part = np.divide(-over[:-1], np.diff(over, axis=0), out=0 * over[1:], where=crossing)
        roots = _CUTS[:-1, None] + np.diff(_CUTS)[:, None] * part
        nearest = np.where(crossing, np.abs(roots - near), np.inf).argmin(axis=0)
        cheapest = _CUTS[over.argmin(axis=0)]
        found = np.where(crossing.any(axis=0), roots[nearest, np.arange(len(nearest))], cheapest)
        return np.where(over[-1] <= 0, 1.0, found)

    def gain_errors(self, budget: Budget, cut: float) -> Floats:
        """Draws of the error in the gain over nobody."""
        gains = _along(self._curves[0], self._cuts(budget, cut))
        return gains[1:] - gains[0]

    def price(self, budget: Budget, cut: float) -> float:
        """The gain that an error in the spend costs per unit, on average: a bounded τ."""
        gain, spend, control = self._curves
        cuts = self._cuts(budget, cut)
        moved = np.interp(cuts[1:], _CUTS, gain[:, 0]) - np.interp(cuts[0], _CUTS, gain[:, 0])
        at_cut = _along(spend, np.full(len(cuts), cut)) + budget.alpha * control
        error = at_cut[1:] - at_cut[0]
        return max(-float(moved @ error) / (float(error @ error) or 1.0), 0.0)


def _with_draws(sample: Sample, *scores: Floats) -> Floats:
    """A row for each: its mean, and then that mean in each draw."""
    means = np.array([[sample.mean(each)] for each in scores])
    return np.hstack([means, means + errors(sample, *scores)])


def _along(curves: Floats, cuts: Floats) -> Floats:
    """Each column's value at its own cut."""
    piece = np.clip(np.searchsorted(_CUTS, cuts) - 1, 0, len(_CUTS) - 2)
    part, columns = (cuts - _CUTS[piece]) / np.diff(_CUTS)[piece], np.arange(len(cuts))
    return (1 - part) * curves[piece, columns] + part * curves[piece + 1, columns]


def lottery_errors(study: Study, budget: Budget) -> Floats:
    """Draws of the error in the lottery's gain over nobody."""
    benefit, cost = (
        _with_draws(study.sample, *r.effect_scores) for r in (study.outcome, study.cost)
    )
    (control,) = errors(study.sample, study.cost.control_scores)
    room = budget.room - budget.alpha * np.append(0.0, control)
    gains = np.sum(lottery(benefit, cost, room, study.offered, study.hurdle) * benefit, axis=0)
    return gains[1:] - gains[0]


def lottery_limits(
    study: Study, budget: Budget, other: Floats, level: float
) -> tuple[float, float]:
    """The least and the most error in a gain over the lottery, at a confidence level.

    `other` has draws of the error in the gain that the lottery is set against. Where both the room
    and the extra cost may be 0, the lottery jumps from nobody to everybody, and percentiles miss
    that. This inverts a test, as Fieller's interval does, with a degree of freedom for each.

    The errors of the extra costs and of φ are moved over the ball that the test accepts. At each
    point the lottery is found anew, and the error of the gains may use what is left of the radius.
    """
    benefit, cost = (
        _with_draws(study.sample, *r.effect_scores) for r in (study.outcome, study.cost)
    )
    spends = np.vstack(
        [cost[:, 1:] - cost[:, :1], budget.alpha * errors(study.sample, study.cost.control_scores)]
    )
    doubtful = np.abs(cost[:, 0]) < tuning.LOTTERY_MAY_JUMP * spends[:-1].std(axis=1)
    radius = NormalDist().inv_cdf((1 + level) / 2)
    if doubtful[study.offered].any():
        radius = math.sqrt(-2 * math.log(1 - level))
    # The spends' errors as independent standard normals, each draw pulled back into the ball.
    _, sizes, directions = np.linalg.svd(spends, full_matrices=False)
    standard = directions[sizes > 1e-9 * sizes.max()] * np.sqrt(tuning.PERTURBATION_DRAWS)
    distance = np.linalg.norm(standard, axis=0)
    shrink = radius / np.maximum(distance, radius)
    moved = np.hstack([np.zeros((len(spends), 1)), spends * shrink])
    shares = lottery(
        benefit[:, :1] + 0 * moved[:-1],
        cost[:, :1] + moved[:-1],
        budget.room - moved[-1],
        study.offered,
        study.hurdle,
    )
    gains = np.vstack([other, benefit[:, :1] - benefit[:, 1:]])
    # The part of the gains' errors that goes with the spends' is fixed by the point in the ball.
    explained = gains @ standard.T @ standard / tuning.PERTURBATION_DRAWS
    along = np.vstack([np.ones(tuning.PERTURBATION_DRAWS), shares[:, 1:]])
    centre = np.sum(along * explained, axis=0) * shrink - benefit[:, 0] @ (
        shares[:, 1:] - shares[:, :1]
    )
    variance = (
        np.sum(along * ((gains - explained) @ (gains - explained).T @ along), axis=0)
        / tuning.PERTURBATION_DRAWS
    )
    reach = np.sqrt(np.maximum(variance * (radius**2 - (distance * shrink) ** 2), 0))
    return float(np.min(centre - reach)), float(np.max(centre + reach))
