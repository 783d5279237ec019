"""The lottery that the rule is compared with, and how much choosing its arms flatters it."""

import math
from collections.abc import Sequence

import numpy as np

from costrule.allocate.programme.calibrated import Programme
from costrule.allocate.programme.small import Bounds
from costrule.base.arrays import Floats, mean_of
from costrule.inference import tuning
from costrule.inference.errors.critical import critical_value
from costrule.inference.errors.draws import normal_draws
from costrule.inference.limits.margin import gains_at_the_margin
from costrule.inference.limits.use import margins
from costrule.inference.splits.limited import keeps_to_limits, within
from costrule.inference.splits.split import Split
from costrule.inference.steps.step3_references import Reference, lottery, lottery_margin
from costrule.scores.study import Budget, Study, over_arms

Careful = tuple[float, float]
"""A budget κ, and the confidence with which it is to hold."""


def lottery_of(
    splits: Sequence[Split], budgets: Sequence[Budget], careful: Careful | None = None
) -> Reference:
    """From the arms' mean effects over all splits, so that it is one allocation.

    Where no arm could go to anybody, none is identified, and treating nobody holds its place.
    """
    splits = [split.by_lottery for split in splits]
    if not splits[0].study.offered.any():
        return Reference("random", np.zeros((len(splits[0].study.offered), 1)))
    study, plain = splits[0].study, _within_the_budget(splits, budgets, careful)
    if study.limits is None:
        return plain
    inset = margins(study, plain.rule, budgets[0].alpha, careful and careful[1])
    if all(keeps_to_limits(split.study, plain.rule, inset) for split in splits):
        return plain
    programme, bounds = lottery_programme(splits), _limited_bounds(splits, budgets, careful)
    found = programme.calibrated(bounds)
    prices = found.prices[0]
    if found.fined:
        prices = gains_at_the_margin(study, programme, found)
    elif _spends_regardless(study):  # Its programme counts people, and each gains the mean effect.
        prices = prices * float(_mean_benefits(splits)[study.offered][0])
    prices[0] += study.hurdle * bool(prices[0] and not found.fined)
    optimism = _optimism_under_limits(splits, programme, bounds) if study.offered.sum() > 1 else 0.0
    return Reference("random", found.rule, optimism=optimism, prices=prices.tolist())


def _spends_regardless(study: Study) -> bool:
    """The paper's lottery has one arm to give, and gives it whatever its effect."""
    return study.offered.sum() == 1 and not study.hurdle


def _mean_benefits(splits: Sequence[Split]) -> Floats:
    means = splits[0].study.sample.means
    return np.mean([means(split.study.outcome.effect_scores) for split in splits], axis=0)


def lottery_programme(splits: Sequence[Split]) -> Programme:
    """Everybody has the arms' mean effects, so chances differ only as far as the limits require."""
    study, kept = splits[0].by_lottery.study, splits[0].by_lottery.kept
    assert study.limits is not None
    if "lottery" not in kept:
        scores = [
            mean_of(own) for own in zip(*(s.study.amount_scores for s in splits), strict=True)
        ]
        benefit = (
            np.ones(len(study.offered)) if _spends_regardless(study) else _mean_benefits(splits)
        )
        value, *amounts = (
            np.broadcast_to(each[:, None], scores[0].shape)
            for each in (benefit, *map(study.sample.means, scores))
        )
        kept.setdefault(
            "lottery", Programme(study.limits, study.offered, value, amounts, study.hurdle, scores)
        )
    return kept["lottery"]


def _limited_bounds(
    splits: Sequence[Split], budgets: Sequence[Budget], careful: Careful | None
) -> Bounds:
    """With `careful`, it has the rule's margin, or its own if that is larger."""
    study, programme = splits[0].study, lottery_programme(splits)
    room = float(np.mean([each.room for each in budgets]))
    inset = np.zeros(len(programme.limits.priced))
    for _ in range(tuning.CAREFUL_ROUNDS if careful else 0):
        assert careful is not None
        rule = programme.calibrated(within(study, room, inset)).rule
        inset = np.max([margins(s.study, rule, budgets[0].alpha, careful[1]) for s in splits], 0)
        if math.isfinite(room):
            inset[0] = max(inset[0] - careful[0] + np.mean([each.limit for each in budgets]), 0)
    return within(study, room, inset)


def _within_the_budget(
    splits: Sequence[Split], budgets: Sequence[Budget], careful: Careful | None
) -> Reference:
    study, room = splits[0].study, float(np.mean([budget.room for budget in budgets]))
    benefit = _mean_benefits(splits)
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


def _optimism_under_limits(splits: Sequence[Split], programme: Programme, bounds: Bounds) -> float:
    """As `_optimism`, with a programme for each of fewer draws, and with the costs held."""
    study, step = splits[0].study, tuning.LOTTERY_NOISE
    benefit, cost = np.split(_errors(splits)[:, : tuning.LIMITED_LOTTERY_DRAWS // 2], 2)
    errors = np.hstack([(half := benefit - study.hurdle * cost), -half])
    own, *chosen = programme.shares_at(np.hstack([0 * half[:, :1], step * errors]), bounds).T
    means = programme.benefit[:, :1] - study.hurdle * programme.amounts[0][:, :1]
    return float(np.mean(np.sum((own - chosen).T * (means - errors / step), axis=0)))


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
