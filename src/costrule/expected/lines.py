"""What the data lead one to expect of a person, given the models' δY and δC.

A ranking selects the people whose modelled gain is high and whose modelled cost is low, some of it
by chance. Regressing what happened on the held-out models' values undoes that.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TypedDict

import numpy as np

from costrule.base.arrays import Flags, Floats, Integers
from costrule.expected import tuning
from costrule.expected.positive import fit_positive, softened
from costrule.inference.steps.step2b_ranking import Modelled
from costrule.scores.study import Response, Sample, Study, at_arm


class Line(TypedDict):
    """For each arm but the control: intercept + slope × the model's value + per_benefit × δY."""

    intercept: list[float]
    slope: list[float]
    std_error: list[float]
    """That of the arm's mean."""
    per_benefit: list[float]
    softness: list[float]
    least: list[float]
    """Where `softness` is above 0, the line bends so as to stay above this."""


class Calibration(TypedDict):
    gain: Line
    extra_cost: Line


@dataclass(frozen=True)
class HeldOut:
    """One random split."""

    study: Study
    scores: Modelled
    fold: Integers


def expected(line: Line, modelled: Floats, benefit: Floats) -> Floats:
    intercept, slope, per_benefit = (
        np.array(each)[:, None] for each in (line["intercept"], line["slope"], line["per_benefit"])
    )
    values = intercept + slope * modelled + per_benefit * benefit
    for arm, (softness, least) in enumerate(zip(line["softness"], line["least"], strict=True)):
        if softness:
            values[arm] = least + softened(values[arm] - least, softness)
    return values


def on_top_of_the_sure(values: Floats, could_get: Flags | None) -> Floats:
    """For those with no chance of the control, against the first arm that they could get."""
    if could_get is None or could_get[0].all():
        return values
    return values - at_arm(np.vstack([0 * values[0], values]), could_get.argmax(axis=0))


def calibration(splits: Sequence[HeldOut], full: Modelled) -> Calibration:
    """For the deployed models, whose values for the study's people are `full`."""
    sample = splits[0].study.sample
    gains = [(each.study.outcome, each.scores.benefit, each.fold) for each in splits]
    costs = [(each.study.cost, each.scores.extra_cost, each.fold) for each in splits]
    cost = _straight(sample, costs, full.extra_cost, 0.0)
    for choice in _never_negative(splits[0].study.cost):
        _bend(cost, choice, splits, full)
    gain = _straight(sample, gains, full.benefit, tuning.LEAST_GAIN_SLOPE)
    return {"gain": gain, "extra_cost": cost}


def held_out_gains(split: HeldOut) -> Floats:
    """Each person's expected gains, by lines that were fitted without their fold."""
    sample, benefit = split.study.sample, split.scores.benefit
    gains = np.empty(benefit.shape)
    for fold in range(int(split.fold.max()) + 1):
        own = split.fold == fold
        others = replace(sample, weight=sample.weight * ~own / sample.mean(1.0 * ~own))
        level = np.average(benefit[:, own], axis=1, weights=sample.weight[own])
        for arm, scores in enumerate(split.study.outcome.effect_scores):
            slope = max(_slope(others, scores, benefit[arm], split.fold), tuning.LEAST_GAIN_SLOPE)
            gains[arm, own] = others.mean(scores) + slope * (benefit[arm, own] - level[arm])
    return gains


def _straight(
    sample: Sample,
    splits: Sequence[tuple[Response, Floats, Integers]],
    full: Floats,
    least_slope: float,
) -> Line:
    """The best linear prediction. A split has its held-out effects and its folds."""
    slopes, means, variances = [], [], []
    for response, held_out, fold in splits:
        pairs = zip(response.effect_scores, held_out, strict=True)
        slopes.append([_slope(sample, scores, modelled, fold) for scores, modelled in pairs])
        means.append(sample.means(response.effect_scores))
        variances.append([sample.variance(each) for each in response.effect_scores - held_out])
    slope = np.maximum(np.mean(slopes, axis=0), least_slope)
    return Line(
        intercept=(np.mean(means, axis=0) - slope * sample.means(full)).tolist(),
        slope=slope.tolist(),
        std_error=np.sqrt(np.mean(variances, axis=0)).tolist(),
        per_benefit=[0.0] * len(full),
        softness=[0.0] * len(full),
        least=[0.0] * len(full),
    )


def _within_folds(sample: Sample, modelled: Floats, fold: Integers) -> Floats:
    """Less each fold's mean, as fold models differ in level."""
    mass = np.bincount(fold, sample.weight)
    return modelled - (np.bincount(fold, sample.weight * modelled) / np.where(mass, mass, 1))[fold]


def _slope(sample: Sample, scores: Floats, modelled: Floats, fold: Integers) -> float:
    """The posterior mean of the slope of the scores on the model's values.

    Beforehand, the model's differences between people are either noise, with a slope of 0, or real,
    with a slope near 1.
    """
    centred = _within_folds(sample, modelled, fold)
    if (spread := sample.mean(centred**2)) <= 1e-20 * sample.mean(modelled**2):
        return 1.0
    products = centred * sample.centred(scores - modelled) / spread
    seen, noise = 1 + sample.mean(products), max(sample.variance(products), 1e-30)
    either = noise + tuning.SLOPE_PRIOR_SPREAD**2
    log_odds = (seen**2 / noise - (seen - 1) ** 2 / either + np.log(noise / either)) / 2
    odds = tuning.ODDS_OF_A_REAL_SLOPE * np.exp(min(log_odds, 50))
    return float(odds / (1 + odds) * (1 + (1 - noise / either) * (seen - 1)))


def _never_negative(cost: Response) -> list[int]:
    """The arms whose measured cost varies, and is never below the one cost that controls have."""
    control, *others = (cost.value[cost.seen & (cost.arm == arm)] for arm in range(len(cost.mean)))
    if np.ptp(control) > 0:
        return []
    return [
        arm for arm, own in enumerate(others) if len(own) and control[0] <= own.min() < own.max()
    ]


def _bend(line: Line, choice: int, splits: Sequence[HeldOut], full: Modelled) -> None:
    """Put a curve that stays above the arm's price in the place of its straight line.

    It is fitted to the costs of the people in that arm, and scaled to the arm's mean extra cost.
    """
    sample, cost = splits[0].study.sample, splits[0].study.cost
    price = 0.0 if cost.price is None else float(cost.price[choice + 1] - cost.price[0])
    rows = np.flatnonzero(cost.seen & (cost.arm == choice + 1))
    rows = rows[:: 1 + len(rows) // tuning.MOST_ROWS_FOR_THE_BEND]
    columns = [
        [
            _within_folds(sample, own[choice], each.fold)[rows]
            for own in (each.scores.extra_cost, each.scores.benefit)
        ]
        for each in splits
    ]
    weights = [(sample.weight * each.study.cost.inverse_chance)[rows] for each in splits]
    measured = cost.value[rows] - cost.value[cost.seen & (cost.arm == 0)][0]
    level, slopes, softness = fit_positive(np.array(columns), measured, np.array(weights))
    deployed = np.array([full.extra_cost[choice], full.benefit[choice]])
    intercept = level - float(slopes @ sample.means(deployed))
    fitted = sample.mean(softened(intercept + slopes @ deployed, softness))
    mean = np.mean([sample.mean(each.study.cost.effect_scores[choice]) for each in splits]) - price
    scale = float(mean) / fitted if mean > 0 else 1.0
    line["intercept"][choice], line["least"][choice] = price + scale * intercept, price
    line["slope"][choice], line["per_benefit"][choice] = (scale * slopes).tolist()
    line["softness"][choice] = scale * softness
