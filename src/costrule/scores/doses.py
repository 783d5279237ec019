"""The scores of doses, where the study gave other amounts than those that may be offered.

Each dose is an arm. Where the study gave exactly the doses, an arm has its own rows and its usual
score, and nothing here is needed. Otherwise a dose borrows from the amounts around it:

    Γ(d) = μ(d, W) + φ(d)′ Σ(W)⁻¹ φ(D) (Y − μ(D, W)),    Σ(W) = E[φ(D) φ(D)′ | W],

where D is the amount that a person got, and φ is a cubic spline. The score is unbiased if μ
is right. It also is if Σ is right, and the error of μ is such a spline in the amount.
"""

from dataclasses import dataclass

import numpy as np

from costrule.base.arrays import Flags, Floats, Integers, blocks
from costrule.base.lazy import lazy
from costrule.scores import tuning


def natural_spline(amounts: Floats, knots: Floats) -> Floats:
    """For each knot, the natural cubic spline that is 1 there and 0 at the others."""
    span = np.ptp(knots) or 1.0
    places = (knots - knots[0]) / span

    def powers(at: Floats) -> Floats:
        cubes = np.maximum(at - places[:, None], 0) ** 3
        bends = (cubes[:-1] - cubes[-1]) / (1 - places[:-1, None])
        return np.vstack([np.ones(len(at)), at, bends[:-1] - bends[-1:]])[: len(knots)]

    return np.asarray(np.linalg.solve(powers(places), powers((amounts - knots[0]) / span)), float)


def interpolating_spline(amounts: Floats, knots: Floats) -> Floats:
    """The same for a curve between a few amounts, where no data can put a wrong shape right.

    A natural spline is straight at its ends, where an effect often bends most. This one is free
    there ("not-a-knot"). It is in the amount, or its square or cube root, whichever spreads the
    knots most evenly. In each, a cost that is proportional to the amount is met exactly.
    """
    span = np.ptp(knots) or 1.0
    roots = [((knots - knots[0]) / span) ** (1 / root) for root in range(1, min(len(knots), 4))]
    root = 1 + int(np.argmin([np.diff(places).max() for places in roots] or [0]))

    def place(amount: Floats) -> Floats:
        return np.maximum((amount - knots[0]) / span, 0) ** (1 / root)

    def powers(at: Floats) -> Floats:
        cubes = np.maximum(at - place(knots)[2:-2, None], 0) ** 3
        return np.vstack([at ** np.arange(4)[:, None], cubes])[: len(knots)]

    return np.asarray(np.linalg.solve(powers(place(knots)), powers(place(amounts))), float)


def nearness(doses: Floats, amounts: Floats) -> float:
    """The distance within which an amount counts as having reached a dose."""
    span = min(np.ptp(doses), np.ptp(amounts))
    return float(min(tuning.NEAR_A_DOSE * span, np.diff(np.sort(doses)).min() / 2))


def lie_among(doses: Floats, amounts: Floats, near: float) -> Flags:
    """For each dose, whether enough people got about as much or more, and as little or less."""
    least = np.clip(tuning.LEAST_SHARE_BEYOND * len(amounts), 1, tuning.LEAST_ROWS_AT_A_DOSE)
    sides = [[np.sum(amounts <= dose + near), np.sum(amounts >= dose - near)] for dose in doses]
    return np.asarray(np.min(sides, axis=1) >= least)


def _without_heaps(amounts: Floats, knots: int) -> Floats:
    """Thin out any amount that is so common that several knots would fall on it."""
    values, counts = np.unique(amounts, return_counts=True)
    while counts.max() > (most := max(counts.sum() // (knots - 1), tuning.LEAST_ROWS_AT_A_DOSE)):
        counts = np.minimum(counts, most)
    return np.repeat(values, counts)


@dataclass(frozen=True)
class Dosing:
    """The doses that may be offered, beside the amounts that the study gave."""

    doses: Floats
    """The control's first, and then the others from the least up."""
    amount: Floats
    """What each person got."""

    @lazy
    def is_on_the_grid(self) -> bool:
        """Whether everybody got one of the doses, and each dose has rows enough of its own."""
        counts = [np.count_nonzero(self.amount == dose) for dose in self.doses]
        return bool(sum(counts) == len(self.amount) and min(counts) >= tuning.LEAST_ROWS_AT_A_DOSE)

    @lazy
    def near(self) -> float:
        return nearness(self.doses, self.amount)

    @lazy
    def is_control(self) -> Flags:
        return np.equal(self.amount, self.doses[0])

    @lazy
    def has_controls(self) -> bool:
        """Whether enough people got exactly the control's amount to be its arm by themselves."""
        least = max(tuning.LEAST_ROWS_AT_A_DOSE, tuning.LEAST_CONTROL_SHARE * len(self.amount))
        return self.is_on_the_grid or bool(self.is_control.sum() >= least)

    @lazy
    def reach(self) -> tuple[float, float]:
        """The least and the greatest amount that is near enough to tell of any dose."""
        low, high = self.doses.min(), self.doses.max()
        margin, amount = tuning.REACH_BEYOND_THE_DOSES * (high - low), self.amount
        below = amount.max(where=amount <= low + self.near, initial=amount.min())
        above = amount.min(where=amount >= high - self.near, initial=amount.max())
        return (
            float(amount.min(where=amount >= low - margin, initial=below)),
            float(amount.max(where=amount <= high + margin, initial=above)),
        )

    @lazy
    def is_within_reach(self) -> Flags:
        return (self.amount >= self.reach[0]) & (self.amount <= self.reach[1])

    @lazy
    def _may_shape_the_curve(self) -> Flags:
        """Any offer at all may differ from none by a step.

        So the controls are left off the curve, unless a dose lies between their amount and all the
        others.
        """
        others = self.is_within_reach & ~self.is_control
        surrounded = lie_among(self.doses[1:], self.amount[others], self.near).all()
        return others if self.has_controls and surrounded else self.is_within_reach

    @lazy
    def _few_amounts(self) -> Floats | None:
        """The common amounts, if they are few, surround the doses, and nearly everybody got one."""
        amounts, counts = np.unique(self.amount[self._may_shape_the_curve], return_counts=True)
        is_common = counts >= tuning.LEAST_ROWS_AT_A_DOSE
        are_few = is_common.sum() <= tuning.MOST_KNOTS
        if not are_few or counts[~is_common].sum() > tuning.MOST_STRAY_AMOUNTS * counts.sum():
            return None
        doses = self.doses[1:] if self.has_controls else self.doses
        return amounts[is_common] if lie_among(doses, amounts[is_common], self.near).all() else None

    @lazy
    def is_on_the_curve(self) -> Flags:
        """The rows that the spline goes through."""
        if self._few_amounts is None:
            return self._may_shape_the_curve
        return np.isin(self.amount, self._few_amounts)

    @property
    def has_a_knot_at_each_amount(self) -> bool:
        return self._few_amounts is not None

    @lazy
    def knots(self) -> Floats:
        if self._few_amounts is not None:
            return self._few_amounts
        amounts = self.amount[self.is_on_the_curve & ~(self.is_control & self.has_controls)]
        count = min(round(tuning.KNOTS_PER_FIFTH_ROOT * len(amounts) ** 0.2), tuning.MOST_KNOTS)
        quantiles = np.quantile(
            _without_heaps(amounts, count), np.linspace(0, 1, count), method="nearest"
        )
        return np.union1d(quantiles, self.amount[self.is_on_the_curve & self.is_control][:1])

    def _spline(self, amounts: Floats) -> Floats:
        spline = interpolating_spline if self.has_a_knot_at_each_amount else natural_spline
        return spline(amounts, self.knots)

    @lazy
    def interpolation(self) -> tuple[Floats, Floats]:
        """The amounts at which to ask a model, and each dose's weights on its answers there.

        A model knows nothing of an amount that nobody got, and trees would give it a neighbour's
        value. So such a dose is read off a curve through amounts that were given.
        """
        if self.has_a_knot_at_each_amount:
            amounts, weights = self.knots, self._spline(self.doses).T
        else:
            amounts = np.unique([self._neighbours(dose) for dose in self.doses])
            weights = np.transpose(
                [np.interp(self.doses, amounts, u) for u in np.eye(len(amounts))]
            )
        if self.has_controls:
            amounts, weights = np.append(self.doses[0], amounts), np.c_[0 * self.doses, weights]
            weights[0] = np.arange(len(amounts)) == 0
        return amounts, weights

    def _neighbours(self, dose: float) -> tuple[float, float]:
        amount = self.amount
        if np.abs(amount - dose).min() < self.near:
            return dose, dose
        return (
            amount.max(where=amount <= dose, initial=amount.min()),
            amount.min(where=amount >= dose, initial=amount.max()),
        )

    def price_of_the_amounts(self, prices: Floats) -> Floats:
        """What each person's amount cost: on the lines between the doses' prices.

        Past the doses, a unit costs what it does at the last one.
        """
        order = np.argsort(self.doses)
        last = np.clip(self.amount, self.doses.min(), self.doses.max())
        times = np.divide(self.amount, last, out=np.ones(len(last)), where=last != 0)
        return np.asarray(np.interp(self.amount, self.doses[order], prices[order]) * times)

    def gap_around(self, dose: float) -> tuple[float, float]:
        """How far down and up one must go from a dose to find enough people on either side."""
        amounts, enough = np.sort(self.amount), tuning.LEAST_ROWS_AT_A_DOSE
        below = np.searchsorted(amounts, dose + self.near, side="right") - enough
        above = np.searchsorted(amounts, dose - self.near) + enough - 1
        return float(amounts.take(below, mode="clip")), float(amounts.take(above, mode="clip"))

    def residual_weights(self, arm: Integers, chances: Floats, weight: Floats) -> Floats:
        """For each dose, φ(d)′ Σ(W)⁻¹ φ(D): what each person's residual weighs in its score.

        `arm` groups the amounts by dose, and `chances` are those of the groups. Within a group, the
        amounts are taken to be spread alike for everybody.
        """
        at_amount = self._spline(self.amount) * self.is_on_the_curve
        within_arms = np.array(
            [
                (at_amount[:, rows] * weight[rows]) @ at_amount[:, rows].T / weight[rows].sum()
                for rows in arm == np.arange(len(self.doses))[:, None]
            ]
        )
        # For somebody with no chance of some doses, Σ says nothing of the knots there.
        slack = 1e-9 * within_arms.mean(axis=0)
        for rows in blocks(len(arm)):
            products = np.einsum("ap,ajk->pjk", chances[:, rows], within_arms) + slack
            solved = np.linalg.solve(products, at_amount[:, rows].T[..., None])
            at_amount[:, rows] = solved[..., 0].T
        weights = self._spline(self.doses).T @ at_amount
        if self.has_controls:
            weights[0] = self.is_control / np.where(self.is_control, chances[0], 1)
        return weights


@dataclass(frozen=True)
class Borrowing:
    """What the scores of one measure need, where doses borrow from the amounts around them."""

    weights: Floats
    """By dose, what each person's residual weighs in its score. It allows for missing values."""
    beyond_the_dose: Floats
    """μ at the amount that a person got, less μ at the dose of their arm."""
    price_beyond_the_dose: Floats | float = 0.0
    """The same for the known price."""
