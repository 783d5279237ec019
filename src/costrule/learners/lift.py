"""The effect on a rare or very skewed outcome, as δY(V) = level(V) × lift(V).

The level is the outcome's mean size in all arms together. Every event tells of it, whereas only the
difference between the arms tells of the lift. An effect on such an outcome tends to grow with the
level, and so does its noise, so the lift is the simpler function and the more even signal. Both are
regressions of `effects.py`, which count events where they would count rows.

A *guide* is a guess at the lift's shape, whose slope is fitted before the rest. The log level is
one, since those who buy more often may owe that to the treatment.

Where the events differ in size, their patterns are first found in the tamed sizes. That lift is
then the guide: the outcome itself sets its slope and adds what it missed.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from costrule.base.arrays import Flags, Floats, Integers
from costrule.base.lazy import lazy
from costrule.learners import models, shrinkage, tuning
from costrule.learners.effects import Regression, Signal
from costrule.learners.events import Events, tamed_sizes
from costrule.learners.features import Features
from costrule.learners.models import Model
from costrule.learners.sparse import Candidates
from costrule.learners.terms import FREE

# So far below 0 the logistic function is the exponential, for which a saved rule has no kind.
_FAR_LEFT = 25.0


@dataclass(frozen=True)
class Curve:
    """A model, with its values for the rows that were kept."""

    model: Model
    values: Floats

    def times(self, slope: float, plus: float = 0.0) -> "Curve":
        return Curve(models.rescaled(self.model, plus, slope), plus + slope * self.values)

    def __add__(self, other: "Curve") -> "Curve":
        model = models.weighted_sum([(1, self.model), (1, other.model)])
        return Curve(model, self.values + other.values)


@dataclass(frozen=True)
class Comparison:
    """One treatment against the control, in all rows."""

    signal: Signal
    contrast: Floats
    """What a row's residual is multiplied by in the signal."""


@dataclass(frozen=True)
class Lifts:
    """One random split of a study with few events. Its arrays hold all rows."""

    events: Events
    features: Features
    arm: Integers
    weight: Floats
    """0 where the outcome is missing."""
    comparisons: Sequence[Comparison]
    fold: Integers
    stopping: Flags
    seed: int

    def fit(self, without: int | None) -> Model:
        """One model of every treatment's effect, from all folds but one."""
        rows, stands_for = self._kept
        training = stands_for * (self.fold[rows] != without)
        weight, sizes = training * self.weight[rows], self.events.sizes[rows]
        if not (mean := float(np.average(np.abs(sizes), weights=weight))):
            return models.constant(0)
        tamed = tamed_sizes(sizes)
        tamed /= np.average(np.abs(tamed), weights=weight)
        log_level = tamed_log_level = self._log_level(np.abs(tamed), weight)
        if self._sizes_differ:
            log_level, power = self._untamed(tamed_log_level, np.abs(sizes) / mean, weight)

        unit, lifts = self.events.direction * mean, []
        for comparison in self.comparisons:
            weight = training * comparison.signal.weight[rows]
            signal = self._relative(comparison.signal.values[rows] / unit, weight, log_level)
            if self._sizes_differ:
                tamed_lift = self._tamed_lift(comparison, tamed, weight, tamed_log_level)
                # If the level is a power of the tamed one, the lift is that multiple of its lift.
                guide = _scaled_to(signal, tamed_lift.times(power), prior=1)
            else:
                guide = _scaled_to(signal, log_level, prior=0)
            regression = self._regression(_less(signal, guide), tamed, self.events.share)
            rest = replace(regression, searches=not self._sizes_differ).fit(None, self.seed)
            lifts.append(models.weighted_sum([(1, guide.model), (1, rest.base)]))
        return models.product(_exponential(log_level.model, unit), models.each(lifts))

    @lazy
    def _kept(self) -> tuple[Integers, Floats]:
        return self.events.thinned(self.arm)

    @lazy
    def _candidates(self) -> Candidates:
        return Candidates(self.features.take(self._kept[0]), self.events.share * len(self.arm))

    @lazy
    def _sizes_differ(self) -> bool:
        return bool(np.ptp(self.events.sizes[self.events.sizes != 0]) > 0)

    @lazy
    def _precision_power(self) -> float:
        """A size over its level has a variance of 1 / level to this power.

        That is 1 for a rare event, and 0 for an amount that everybody has.
        """
        return float(np.mean(self.events.sizes[self.weight > 0] == 0))

    def _relative(self, values: Floats, weight: Floats, log_level: Curve) -> Signal:
        """The values over the level, each weighted by its precision."""
        level = np.exp(log_level.values)
        return Signal(values / level, weight * level**self._precision_power)

    def _regression(self, signal: Signal, sizes: Floats, event_share: float) -> Regression:
        """The weights have left out any fold already. Priors count an event as they would a row."""
        rows, events = self._kept[0], event_share * len(self.arm)
        return Regression(
            self._candidates, signal, 0 * rows, self.stopping[rows], None, sizes, events
        )

    def _rough(self, signal: Signal, sizes: Floats) -> Curve:
        """A fit to tamed sizes. The last regression builds on it, so it needs no trees as well."""
        regression = self._regression(signal, sizes, self.events.tamed_share)
        effect = replace(regression, boosts=False).fit(None, self.seed)
        return Curve(effect.base, models.predict(effect.base, self._candidates.features))

    def _newton(self, log_level: Curve, sizes: Floats, weight: Floats) -> Signal:
        """The signal whose regression is the next step of Newton's method, with a log link."""
        return self._relative(sizes - np.exp(log_level.values), weight, log_level)

    def _plus_slopes(self, start: Curve, sizes: Floats, weight: Floats) -> Curve:
        """The log level `start`, and a ridge regression of what it misses."""
        basis, log_level = self._candidates.features.basis, start
        for _ in range(tuning.LEVEL_STEPS):
            step = self._newton(log_level, sizes, weight)
            missed = log_level.values - start.values + step.values
            columns = np.vstack([np.ones(len(missed)), basis, missed])
            columns *= np.sqrt(step.weight)
            count = shrinkage.rows_behind(step.weight, missed)
            fit = shrinkage.ridge(columns @ columns.T, count, np.full(1, FREE)).coefficients
            line = Curve(models.linear(fit[0], basis=fit[1:]), fit[0] + fit[1:] @ basis)
            log_level = _bounded(start + line)
        return log_level

    def _log_level(self, sizes: Floats, weight: Floats) -> Curve:
        """For sizes of mean 1. The ridge gives a start, from which the whole regression steps."""
        start = self._plus_slopes(Curve(models.constant(0), 0 * sizes), sizes, weight)
        step = self._newton(start, sizes, weight)
        fitted = self._rough(Signal(start.values + step.values, step.weight), sizes)
        return _of_mean_one(fitted, weight)

    def _untamed(self, tamed: Curve, sizes: Floats, weight: Floats) -> tuple[Curve, float]:
        """The log level of sizes of mean 1, and the power of the tamed level that it is nearest."""
        power, log_level = 1.0, tamed
        for _ in range(tuning.LEVEL_STEPS):
            step = self._newton(log_level, sizes, weight)
            signal = Signal(log_level.values + step.values, step.weight)
            power = _slope(signal, tamed.values, 1.0, tuning.POWER_SPREAD)
            log_level = _of_mean_one(tamed.times(power), weight)
        return self._plus_slopes(log_level, sizes, weight), power

    def _tamed_lift(
        self, comparison: Comparison, tamed: Floats, weight: Floats, log_level: Curve
    ) -> Curve:
        """The lift of the tamed sizes, whose own level takes the place of the stack's means."""
        residual = tamed - np.exp(log_level.values)
        signal = self._relative(comparison.contrast[self._kept[0]] * residual, weight, log_level)
        guide = _scaled_to(signal, log_level, prior=0)
        return guide + self._rough(_less(signal, guide), tamed)


def _exponential(model: Model, factor: float) -> Model:
    far_left = models.logistic(models.rescaled(model, -_FAR_LEFT, 1))
    return models.weighted_sum([(factor * np.exp(_FAR_LEFT), far_left)])


def _bounded(log_level: Curve) -> Curve:
    ends = -tuning.MOST_LOG_LEVEL, tuning.MOST_LOG_LEVEL
    return Curve(models.clipped(log_level.model, *ends), np.clip(log_level.values, *ends))


def _of_mean_one(log_level: Curve, weight: Floats) -> Curve:
    bounded = _bounded(log_level)
    return bounded.times(1, -float(np.log(np.average(np.exp(bounded.values), weights=weight))))


def _less(signal: Signal, guide: Curve) -> Signal:
    return Signal(signal.values - guide.values, signal.weight)


def _scaled_to(signal: Signal, guide: Curve, prior: float) -> Curve:
    """The multiple of a guide that the signal bears out."""
    return guide.times(_slope(signal, guide.values, prior, tuning.GUIDE_SPREAD))


def _slope(signal: Signal, column: Floats, prior: float, spread: float) -> float:
    """The signal's slope on a column, believed beforehand to be `prior`, give or take `spread`."""
    if not (weight := signal.weight).any():
        return prior
    column = column - np.average(column, weights=weight)
    residual = signal.values - prior * column
    residual -= np.average(residual, weights=weight)
    noise = weight**2 @ residual**2 / weight.sum()
    information = weight @ column**2 + noise / spread**2
    return prior + float(weight @ (column * residual) / information) if information else prior
