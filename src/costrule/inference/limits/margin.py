"""What one more unit of each limit gains: the τ_j of the influence function."""

import numpy as np

from costrule.allocate.programme.calibrated import Allocated, Programme
from costrule.base.arrays import Floats
from costrule.inference import tuning
from costrule.inference.errors.draws import covariance_of
from costrule.scores.study import Study, over_arms


def gains_at_the_margin(
    study: Study, programme: Programme, found: Allocated, is_order_alone: bool = False
) -> Floats:
    """The programme's prices, corrected by the scores of the people who are nearest to a tie.

    For those people, a move to their next best arm changes the outcome by Σ_j τ_j times the change
    in each use. The prices are what the models predict of that regression, and the scores what the
    data show. As in `gain_at_cut`, each price is taken to be good to about its own size. A user's
    ranking predicts nothing, and nor does a fine, so there the scores alone count.
    """
    sample, prices = study.sample, found.prices.mean(axis=0)
    if not len(priced := np.flatnonzero(prices)):
        return prices
    moves, limits = programme.next_best(found.prices, _window(study, found.rule)), programme.limits
    near = np.flatnonzero(moves.any(axis=0))
    moves = moves[:, near]

    def change(values: Floats) -> Floats:
        return over_arms(moves, values.take(near, axis=1))

    def contributions(values: Floats) -> Floats:
        return sample.contributions(np.bincount(near, values, len(sample.weight)).astype(float))

    modelled, measured = (
        np.array([change(limits.priced[j].use(amounts)) for j in priced])
        for amounts in (programme.amounts, programme.measured)
    )
    gained = change(study.outcome.effect_scores)
    weighted = modelled * sample.weight[near] / len(sample.weight)
    slopes, own = weighted @ measured.T, prices[priced]
    if is_order_alone or found.fined:
        prices[priced] = np.linalg.pinv(slopes) @ weighted @ gained
        return prices
    if study.hurdle:  # The prices are net of the cost, and a gain is not.
        by_model = np.linalg.pinv(weighted @ modelled.T)
        own += study.hurdle * by_model @ weighted @ change(programme.amounts[0])
    surprise = gained - change(programme.benefit) - own @ (measured - modelled)
    noise = covariance_of([contributions(each * surprise) for each in modelled])
    prior = own[:, None] ** 2 * slopes.T
    sizes = np.sqrt(np.diag(total := slopes @ prior + noise))
    sizes[sizes == 0] = 1.0  # No move changes that limit's use, so its price stands.
    inverse = np.linalg.pinv(total / np.outer(sizes, sizes), 1e-9) / np.outer(sizes, sizes)
    moved = own + prior @ inverse @ weighted @ surprise
    either_way = np.array([limits.priced[j].peers is not None for j in priced])
    prices[priced] = np.where(either_way | (moved * own > 0), moved, 0.0)
    if priced[0] == 0:
        prices[0] = max(prices[0], study.hurdle)
    return prices


def _window(study: Study, rule: Floats) -> float:
    """The share of people to look at. It reaches no further on one side than on the other."""
    sample = study.sample
    treated = max(sample.mean(rule.sum(axis=0)), tuning.LEAST_PEOPLE_NEAR_A_TIE / sample.units)
    return min(2 * sample.units**tuning.WINDOW_EXPONENT, 2 * treated, 1.0)
