"""A model's extra costs, put on a curve that stays above 0 where costs cannot be negative."""

from collections.abc import Sequence

import numpy as np
from pydantic import NonNegativeFloat

from costrule.base.arrays import Floats
from costrule.base.parts import Part
from costrule.expected import tuning
from costrule.expected.positive import fit_positive, softened
from costrule.scores.study import Response, Sample


class Line(Part):
    """For each treatment: intercept + slope × the model's value + per_benefit × δY."""

    intercept: list[float]
    slope: list[float]
    per_benefit: list[float]
    softness: list[NonNegativeFloat]
    least: list[float]
    """Where `softness` is above 0, the line bends so as to stay above this."""

    def at(self, modelled: Floats, benefit: Floats) -> Floats:
        values = np.c_[self.intercept] + np.c_[self.slope] * modelled
        values += np.c_[self.per_benefit] * benefit
        for arm, (softness, least) in enumerate(zip(self.softness, self.least, strict=True)):
            if softness:
                values[arm] = least + softened(values[arm] - least, softness)
        return values


def least_amounts(amount: Response) -> list[float | None]:
    """For each treatment, the least that its extra cost can be, or None if that is not known.

    It is the price, where all controls cost the same and nobody in that arm cost less.
    """
    control, *others = (
        amount.value[amount.seen & (amount.arm == arm)] for arm in range(len(amount.mean))
    )
    prices = np.zeros(len(amount.mean)) if amount.price is None else amount.price
    return [
        float(price - prices[0])
        if len(costs) and np.all(control == control[0]) and control[0] <= costs.min()
        else None
        for costs, price in zip(others, prices[1:], strict=True)
    ]


def fit_line(
    sample: Sample, amounts: Sequence[Response], held_out: Floats, deployed: Floats
) -> Line:
    """The model's own values, but bent for each arm whose cost varies and has a least value.

    `deployed` has the model's amounts and then its benefits. `held_out` has the same for each
    random split, at the same level. A bend is fitted to the costs of the people in that arm, and
    scaled to the arm's mean extra cost.
    """
    first, arms = amounts[0], deployed.shape[1]
    intercept, slope, per_benefit, softness, floors = np.c_[[0.0, 1.0, 0.0, 0.0, 0.0]] * np.ones(
        arms
    )
    for arm, least in enumerate(least_amounts(first)):
        rows = np.flatnonzero(first.seen & (first.arm == arm + 1))
        if least is None or not np.ptp(first.value[rows]):
            continue
        rows, centre = (
            rows[:: 1 + len(rows) // tuning.MOST_ROWS_FOR_THE_BEND],
            sample.means(deployed[:, arm]),
        )
        weights = np.array([(sample.weight * amount.inverse_chance)[rows] for amount in amounts])
        measured = first.value[rows] - first.value[first.seen & (first.arm == 0)][0]
        level, slopes, bend = fit_positive(
            held_out[:, :, arm][..., rows] - centre[:, None], measured, weights
        )
        level -= float(slopes @ centre)
        mean = np.mean([sample.mean(amount.effect_scores[arm]) for amount in amounts]) - least
        scale = (
            mean / sample.mean(softened(level + slopes @ deployed[:, arm], bend))
            if mean > 0
            else 1.0
        )
        intercept[arm], softness[arm], floors[arm] = least + scale * level, scale * bend, least
        slope[arm], per_benefit[arm] = scale * slopes
    return Line(
        intercept=intercept.tolist(),
        slope=slope.tolist(),
        per_benefit=per_benefit.tolist(),
        softness=softness.tolist(),
        least=floors.tolist(),
    )
