"""The one lottery that a study would deploy, and how much choosing its arms flatters it."""

import math
from collections.abc import Sequence

import numpy as np

from costrule.base.arrays import Floats, mean_of
from costrule.estimator import tuning
from costrule.estimator.data import Budget, Study, over_arms
from costrule.estimator.errors.critical import critical_value
from costrule.estimator.errors.draws import normal_draws
from costrule.estimator.paper.step3_references import Reference, lottery, lottery_margin
from costrule.estimator.splits.decision import Split

Careful = tuple[float, float]
"""A budget κ, and the confidence with which it is to hold."""


def lottery_of(
    splits: Sequence[Split], budgets: Sequence[Budget], careful: Careful | None = None
) -> Reference:
    """From the arms' mean effects over all splits, so that it is one allocation."""
    study, room = splits[0].study, float(np.mean([budget.room for budget in budgets]))
    benefit = np.mean([study.sample.means(s.study.outcome.effect_scores) for s in splits], axis=0)
    cost = np.mean([study.sample.means(s.targeted_cost.effect_scores) for s in splits], axis=0)
    shares = lottery(benefit[:, None], cost[:, None], np.array([room]), study.offered, study.hurdle)
    optimism = 0.0
    if study.offered.sum() > 1 and shares.any():
        errors = _errors(splits)
        optimism = _optimism(study, np.concatenate([benefit, cost]), errors, shares, room)
    scale = _careful_scale(splits, shares, budgets[0].alpha, *careful) if careful else 1.0
    return Reference("random", scale * shares, optimism=scale * optimism)


def _errors(splits: Sequence[Split]) -> Floats:
    """Draws of the errors in the arms' mean benefits, and then in their mean extra costs."""
    covariance = np.mean([split.covariance_of_means for split in splits], axis=0)
    return normal_draws(covariance, tuning.LOTTERY_DRAWS)


def _optimism(study: Study, means: Floats, errors: Floats, shares: Floats, room: float) -> float:
    """How far the chosen arms' estimated gain exceeds what they gain on other people.

    Among equal arms the lottery goes to the one that was luckiest. Holding out a fold would undo
    that, and for means that can be done without folds (data splitting by added noise): if ω
    is a draw of their error, then m + aω and m − ω/a are independent. The lottery is chosen on the
    first and judged on the second. A difference in spend is valued at the margin.
    """
    step, (benefit, cost) = tuning.LOTTERY_NOISE, np.split(means, 2)
    price, margin = study.hurdle, lottery_margin(shares[:, 0], study.offered)
    if margin is not None and margin @ cost:
        price = max(float(margin @ benefit / (margin @ cost)), price)
    seen_benefit, seen_cost = np.split(means[:, None] + step * errors, 2)
    chosen = lottery(seen_benefit, seen_cost, np.array([room]), study.offered, study.hurdle)
    new_benefit, new_cost = np.split(means[:, None] - errors / step, 2)
    held_out = over_arms(chosen, new_benefit - price * new_cost).mean()
    return float(shares[:, 0] @ (benefit - price * cost) - held_out)


def _careful_scale(
    splits: Sequence[Split], shares: Floats, alpha: float, limit: float, confidence: float
) -> float:
    """The largest part of the lottery that keeps to the budget, given its own spend's error.

    It has the rule's margin already. That is too small where its own cost is less sure.
    """
    sample = splits[0].study.sample
    extra = mean_of([split.targeted_cost.under(shares) for split in splits])
    control = alpha * mean_of([split.study.cost.control_scores for split in splits])
    critical = critical_value(sample, confidence)
    parts = np.array([sample.contributions(control), sample.contributions(extra)])
    scales = np.array([np.ones(1_001), np.linspace(0, 1, 1_001)])
    errors = np.sqrt(np.maximum(np.sum(scales * (parts @ parts.T @ scales), axis=0), 0))
    upper = sample.mean(control) + scales[1] * sample.mean(extra) + critical * errors
    fits = np.flatnonzero(upper <= limit + 1e-9 * abs(limit)) if math.isfinite(limit) else [-1]
    return float(scales[1, fits[-1] if len(fits) else upper.argmin()])
