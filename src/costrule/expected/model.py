"""Each person's expected gain and extra cost from each treatment, with their uncertainty.

Every promise, in the brief or for a list, is a sum of these over the people who are treated.
"""

from collections.abc import Iterator, Sequence, Sized
from dataclasses import dataclass

import numpy as np

from costrule.base.arrays import Flags, Floats
from costrule.base.lazy import lazy
from costrule.base.parts import Part, Share, require
from costrule.expected import tuning
from costrule.expected.terms import Signals, Term

_CELLS_AT_A_TIME = 2**19
_MOST_CELLS_KEPT = 2**23
"""Features that are kept take up to 64 MB."""


def feature_blocks(
    terms: Sequence[Term], signals: Signals, shape: tuple[int, int]
) -> Iterator[tuple[slice, Floats]]:
    """Yield some people at a time, with their features by feature, treatment and person.

    `shape` has the numbers of treatments and of people. A term that lacks a signal gives 0.
    """
    (arms, people), ends = shape, np.cumsum([0, *(term.size(shape[0]) for term in terms)])
    step = max(_CELLS_AT_A_TIME // (ends[-1] * arms), 64)
    for start in range(0, people, step):
        rows = slice(start, min(start + step, people))
        features = np.zeros((ends[-1], arms, rows.stop - start))
        theirs = {name: values[:, rows] for name, values in signals.items()}
        for term, first, last in zip(terms, ends, ends[1:], strict=False):
            if all(name in signals for name in term.signals):
                term.fill(features[first:last], theirs)
        yield rows, features


def are_few_enough_to_keep(features: int, shape: tuple[int, int]) -> bool:
    """Whether to hold all blocks of so many features, and not make them anew for each pass."""
    return features * shape[0] * shape[1] <= _MOST_CELLS_KEPT


class Regression(Part):
    """The posterior of one measure's effect, as a linear function of centred features."""

    terms: list[Term]
    centres: list[list[float]]
    """By feature and treatment, the mean among the study's people. A term with no signal has 0."""
    coefficients: list[float]
    covariance: list[list[float]]
    products: list[list[float]]
    """The mean products of the centred features, by which a missing signal is predicted."""
    least: list[float | None]
    """For each treatment, any value that the effect cannot be below."""
    least_part: Share = tuning.LEAST_PART_OF_THE_CURVE
    """The part of a curve's height above that value which the other terms must leave."""
    noise: list[float] = []
    """If given, each treatment's variance per person, where the terms say nothing of the error."""

    def check(self, arms: int) -> None:
        size = sum(term.size(arms) for term in self.terms)
        shapes = [
            np.shape(each)
            for each in (self.centres, self.coefficients, self.covariance, self.products)
        ]
        require(
            shapes == [(size, arms), (size,), (size, size), (size, size)],
            "its expected effects do not fit together",
        )
        by_arm: list[Sized] = [
            self.least,
            *filter(None, [self.noise, *(term.scale for term in self.terms)]),
        ]
        by_arm += [values for term in self.terms if term.line for _, values in term.line]
        require({len(values) for values in by_arm} == {arms}, "its parts disagree on the arms")
        rise = (
            np.all(np.diff(points) > 0)
            for term in self.terms
            for points in (term.knots, term.edges)
        )
        require(all(rise), "a curve's knots do not rise")

    @property
    def signals(self) -> list[str]:
        return list(dict.fromkeys(name for term in self.terms for name in term.signals))

    def variance(self, gradient: Floats) -> float:
        """That of a sum of expected values, from the sum of their gradients."""
        return max(float(gradient @ np.array(self.covariance) @ gradient), 0.0)


class ExpectedEffects(Part):
    gain: Regression
    amounts: list[Regression]
    """The extra cost, and then each further resource."""

    @property
    def regressions(self) -> list[Regression]:
        return [self.gain, *self.amounts]

    @property
    def signals(self) -> list[str]:
        return list(dict.fromkeys(name for each in self.regressions for name in each.signals))


@dataclass(frozen=True)
class Expected:
    """One regression, applied to some people.

    Where they lack a signal, its features are predicted from the others, as they would be among the
    study's people. With no signal at all, each treatment has its mean effect.
    """

    regression: Regression
    signals: Signals
    shape: tuple[int, int]
    could_get: Flags | None = None
    """By arm, the control first. Those with no chance of the control start from their first arm."""
    keeps_features: bool = False
    """Whether to make the features once, where the gradients of many rules will be asked for."""

    @lazy
    def _prediction(self) -> tuple[Floats, Floats]:
        """The matrix that takes the known features to all of them, and the known ones' centres."""
        terms, products = self.regression.terms, np.array(self.regression.products)
        has_signals = [all(name in self.signals for name in term.signals) for term in terms]
        known = np.repeat(has_signals, [term.size(self.shape[0]) for term in terms])
        to_all = np.diag(1.0 * known)
        if not known.all():
            sizes = np.sqrt(np.diag(products)[known])
            sizes = np.outer(*[np.where(sizes > 0, sizes, 1.0)] * 2)
            inverse = np.linalg.pinv(products[np.ix_(known, known)] / sizes, 1e-10) / sizes
            to_all[np.ix_(~known, known)] = products[np.ix_(~known, known)] @ inverse
        return to_all, np.array(self.regression.centres) * known[:, None]

    @lazy
    def _kept_blocks(self) -> list[tuple[slice, Floats]] | None:
        fits = are_few_enough_to_keep(len(self.regression.coefficients), self.shape)
        return list(self._blocks()) if self.keeps_features and fits else None

    def _blocks(self) -> Iterator[tuple[slice, Floats]]:
        for rows, features in feature_blocks(self.regression.terms, self.signals, self.shape):
            features -= self._prediction[1][:, :, None]
            yield rows, features

    @lazy
    def values(self) -> Floats:
        """Each person's expected effect of each treatment."""
        coefficients = self.regression.coefficients @ self._prediction[0]
        values = np.empty(self.shape)
        for rows, features in self._kept_blocks or self._blocks():
            # Term by term, so that a person's value never depends on who else is in the block.
            total = features[0] * coefficients[0]
            for feature, coefficient in zip(features[1:], coefficients[1:], strict=True):
                total += feature * coefficient
            values[:, rows] = total
        return relative_to_first_available_arm(
            np.fmax(values, self._lowest(values)), self.could_get
        )

    def _lowest(self, values: Floats) -> Floats:
        """The other terms may take only so much off a curve that stays above a least value."""
        least = np.array(self.regression.least, float)[:, None]
        curve = (
            np.c_[self.regression.coefficients[: len(least)]]
            if np.isfinite(least).any()
            else values
        )
        for term in self.regression.terms:
            if term.line and all(name in self.signals for name in term.signals):
                curve = term.signal(self.signals)
        return least + self.regression.least_part * np.maximum(curve - least, 0)

    def gradients(self, rules: Sequence[Floats]) -> Floats:
        """For each rule, the derivative of Σ ρ · value by the coefficients. It may hold weights."""
        sums = np.zeros((len(rules), len(self.regression.coefficients)))
        rules = [less_the_first_available_arm(rule, self.could_get) for rule in rules]
        for rows, features in self._kept_blocks or self._blocks():
            chances = np.array([rule[:, rows].ravel() for rule in rules])
            sums += chances @ features.reshape(len(features), -1).T
        return sums @ self._prediction[0].T


def _first_available(could_get: Flags) -> Floats:
    """A rule that gives those with no chance of the control the first arm that they could get."""
    return 1.0 * (could_get.argmax(axis=0) == np.arange(1, len(could_get))[:, None])


def relative_to_first_available_arm(effects: Floats, could_get: Flags | None) -> Floats:
    """Effects against the control, or against the first arm for those who could not get that."""
    if could_get is None or could_get[0].all():
        return effects
    return effects - np.sum(effects * _first_available(could_get), axis=-2, keepdims=True)


def less_the_first_available_arm(rule: Floats, could_get: Flags | None) -> Floats:
    """The rule whose sum over plain effects equals this one's over the relative effects."""
    if could_get is None or could_get[0].all():
        return rule
    return rule - _first_available(could_get) * rule.sum(axis=0)
