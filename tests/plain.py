"""The default method for two arms, written again from docs/method.md, plainly and slowly.

It shares no code with the estimator. It takes the fitted predictions as given, and covers studies
in which every modelled extra cost is positive.
"""

from dataclasses import dataclass

import numpy as np
from scipy import stats
from scipy.optimize import brentq
from scipy.special import expit, logit


@dataclass
class People:
    t: np.ndarray
    weight: np.ndarray
    cluster: np.ndarray | None

    @property
    def units(self):
        return len(self.t) if self.cluster is None else len(set(self.cluster))

    def mean(self, values):
        return np.sum(values * self.weight) / self.weight.sum()

    def parts(self, values):
        """What each independent unit adds to the error of a mean."""
        own = self.weight * (values - self.mean(values)) / self.weight.sum()
        if self.cluster is not None:
            own = np.bincount(np.unique(self.cluster, return_inverse=True)[1], own)
        return own * np.sqrt(self.units / (self.units - 1))

    def variance(self, values):
        return np.sum(self.parts(values) ** 2)

    @property
    def distribution(self):
        return stats.norm if self.cluster is None else stats.t(self.units - 1)


@dataclass
class Fit:
    """A column, its means under control and treatment, and the chances of seeing it in each."""

    people: People
    value: np.ndarray
    m0: np.ndarray
    m1: np.ndarray
    g0: np.ndarray
    g1: np.ndarray

    @property
    def delta(self):
        return self.m1 - self.m0

    @property
    def residual(self):
        return np.nan_to_num(self.value - np.where(self.people.t, self.m1, self.m0))

    @property
    def gamma(self):
        return self.delta + np.where(self.people.t, 1 / self.g1, -1 / self.g0) * self.residual

    @property
    def gamma0(self):
        return self.m0 + np.where(self.people.t, 0, self.residual / self.g0)

    def targeted(self, direction):
        """Moved along the direction, until the weighted residuals along it sum to 0."""
        binary = set(self.value[~np.isnan(self.value)]) <= {0, 1}
        link, back = (logit, expit) if binary else (np.asarray, np.asarray)

        def moved(step):
            m0, m1 = back(link(self.m0) - step * direction), back(link(self.m1) + step * direction)
            return Fit(self.people, self.value, m0, m1, self.g0, self.g1)

        def equation(step):
            return self.people.mean(direction * (moved(step).gamma - moved(step).delta))

        return moved(brentq(equation, -100, 100, xtol=1e-14)) if np.any(direction) else self


class Ranking:
    """People by falling score within each line. Each takes up their share of its modelled cost."""

    def __init__(self, cost, score, line, hurdle=0):
        assert cost.delta.min() > 0
        self.hurdle = hurdle
        self.cost, self.score, self.line, self.people = cost, score, line, cost.people
        mass, together = self.people.weight * cost.delta, line[:, None] == line
        tied = np.abs(score[:, None] - score) <= 1e-11 * np.abs(score)
        self.start = (together & ~tied & (score > score[:, None])) @ mass / (together @ mass)
        self.width = (together & tied) @ mass / (together @ mass)

    def served(self, cut):
        return np.clip((cut - self.start) / self.width, 0, 1)

    def rule(self, cut):
        return self.served(cut) * (self.score > self.hurdle)

    def threshold(self, cut):
        if cut >= 1:
            return self.hurdle
        waiting = self.start + self.width > cut
        next_in_line = [self.score[waiting & (self.line == each)].max() for each in set(self.line)]
        return np.mean(np.maximum(next_in_line, self.hurdle))

    def crossing(self, spend, room, near):
        """Of the cuts at which the spend rises through the room, the nearest."""
        knots = np.unique([*self.start, 1])
        over = [spend(knot) - room for knot in knots]
        roots = [
            brentq(lambda cut: spend(cut) - room, knots[i], knots[i + 1], xtol=1e-15)
            for i in range(len(knots) - 1)
            if over[i] <= 0 < over[i + 1]
        ]
        return min(roots, key=lambda root: abs(root - near), default=near)

    def cut(self, room):
        mean, gamma, delta = self.people.mean, self.cost.gamma, self.cost.delta
        if mean(self.rule(1) * gamma) <= room:
            return 1
        near = self.crossing(lambda cut: mean(self.rule(cut) * delta), room, 1)
        return self.crossing(lambda cut: mean(self.rule(cut) * gamma), room, near)

    @property
    def over_all_budgets(self):
        return 1 - self.start - self.width / 2


class Split:
    """One random split, with its rule at a budget."""

    def __init__(self, propensity, cost, outcome, ranking, refit, budget, alpha, confidence):
        self.propensity, self.cost, self.outcome = propensity, cost, outcome
        self.ranking, self.refit, self.alpha, self.people = ranking, refit, alpha, cost.people
        self.room = whole = budget - alpha * self.people.mean(cost.gamma0)
        for _ in range(3 if confidence else 0):
            error = error_of(self.people, self.spend(ranking.rule(ranking.cut(self.room))))
            self.room = whole - margin(self.people, *error, confidence)
        self.cut = ranking.cut(self.room)
        self.rule, self.refitted = ranking.rule(self.cut), refit.rule(refit.cut(self.room))
        self.tau, self.budget, self.lottery = self.price(), budget, None

    def spend(self, rule):
        return rule * self.cost.gamma + self.alpha * self.cost.gamma0

    def price(self):
        """The threshold, moved towards the gain per cost that the data show around the cut."""
        people, threshold = self.people, self.ranking.threshold(self.cut)
        if np.isclose(threshold, self.ranking.hurdle, rtol=1e-12, atol=0):
            return 0
        reach = people.units**-0.2
        window = self.ranking.rule(self.cut + reach) - self.ranking.rule(self.cut - reach)
        spent = people.mean(window * self.cost.gamma)
        shown = people.mean(window * self.outcome.gamma) / spent
        noise = people.variance(window * (self.outcome.gamma - threshold * self.cost.gamma))
        precisions = [1 / threshold**2, spent**2 / noise]
        return max(np.average([threshold, shown], weights=precisions), self.ranking.hurdle)

    def gain(self, reference):
        """The estimate and its influence values."""
        people = self.people
        other = {"nobody": 0, "everybody": 1, "random": self.lottery, "observed": self.propensity}
        outcome = self.outcome.targeted(direction := self.rule - other[reference])
        estimate = people.mean(direction * outcome.delta)
        influence = direction * outcome.gamma - self.tau * self.spend(self.rule)
        if reference == "observed":
            surprise = (people.t - self.propensity) * outcome.delta
            return estimate - people.mean(surprise), influence - surprise
        if reference == "random" and 0 < self.lottery < 1:
            ratio = people.mean(outcome.delta) / people.mean(self.cost.gamma)
            influence += ratio * self.spend(self.lottery)
        return estimate, influence

    def variance(self, influence):
        """Where the budget or the value may set the cut, the larger of the two variances."""
        people = self.people
        hurdle = self.ranking.hurdle
        worthwhile = self.spend(self.ranking.rule(1))
        doubt = 2 * np.sqrt(people.variance(worthwhile))
        if not hurdle or abs(people.mean(worthwhile) - self.budget) >= doubt:
            return people.variance(influence)
        otherwise = influence + (self.tau or -hurdle) * self.spend(self.rule)
        return max(people.variance(influence), people.variance(otherwise))

    def change_on_refit(self):
        change = self.refitted - self.rule
        net = self.outcome.gamma - self.tau * self.cost.gamma
        return self.people.mean(change * self.outcome.gamma), change * net

    def better_rules(self, reference):
        """The gain and variance of each rule that the optimal one is no worse than."""
        people, (gain, influence) = self.people, self.gain(reference)
        (lead, of_lead), (more, of_more) = self.gain("random"), self.change_on_refit()
        doubt = 2 * self.alpha * np.sqrt(people.variance(self.cost.gamma0))
        few = min(0.1, self.lottery + doubt / people.mean(self.cost.delta))
        return [
            (gain - lead, people.variance(influence - of_lead)),
            (gain + 0.6 * more, people.variance(influence + 0.6 * of_more)),
            (gain, few * people.variance(self.outcome.gamma)),
        ]

    def area(self):
        """Values whose mean is the area above the lottery's line; how far a refit moves ranks."""
        people, outcome, cost = self.people, self.outcome, self.cost
        precision = 1 / (1 / outcome.g0 + 1 / outcome.g1)
        precision /= people.mean(precision)
        rank = self.ranking.over_all_budgets
        level = people.mean(precision * rank)
        gained, spent = (level * precision * each.gamma for each in (outcome, cost))
        price = max(people.mean(gained), 0) / people.mean(spent)
        net, contrast = outcome.gamma - price * cost.gamma, precision * (rank - level)
        values = contrast * (net - people.mean(precision * net))
        if price:
            values -= (
                people.mean(contrast * cost.gamma) / people.mean(spent) * (gained - price * spent)
            )
        moved = people.mean((self.refit.over_all_budgets - rank) ** 2)
        return values, moved / people.mean((rank - level) ** 2)


def with_a_lottery(splits, confidence):
    """One share for all splits. With a confidence, it is cut back until it keeps to the budget."""
    first, people = splits[0], splits[0].people
    gain = np.mean([people.mean(each.outcome.gamma) for each in splits])
    cost = np.mean([people.mean(each.cost.gamma) for each in splits])
    share = min(np.mean([each.room for each in splits]) / cost, 1)
    if first.ranking.hurdle and gain < first.ranking.hurdle * cost:
        share = 0
    for part in share * np.linspace(1, 0, 1001):
        spent = np.mean([each.spend(part) for each in splits], axis=0)
        error = np.sqrt(people.variance(spent))
        if (
            not confidence
            or people.mean(spent) + margin(people, error, 0, confidence) <= first.budget
        ):
            break
    for each in splits:
        each.lottery = part
    return splits


def error_of(people, scores):
    """The standard error of a mean, and its skew."""
    std_error = np.sqrt(people.variance(scores))
    return std_error, np.sum(people.parts(scores) ** 3) / std_error**3


def margin(people, std_error, skew, probability):
    lean = max(skew, 0) * (2 * stats.norm.ppf(probability) ** 2 + 1) / 6
    return std_error * (people.distribution.ppf(probability) + lean)


def interval(splits, reference, level):
    people, count = splits[0].people, len(splits)
    gains, influences = zip(*(split.gain(reference) for split in splits), strict=True)
    variance = np.mean([s.variance(each) for s, each in zip(splits, influences, strict=True)])
    variance += np.var(gains, ddof=1) / count if count > 1 else 0
    variance += np.mean([people.variance(each.change_on_refit()[1]) for each in splits]) / count**2
    critical, gain = people.distribution.ppf((1 + level) / 2), np.mean(gains)
    rules = [(gain, variance), *np.mean([each.better_rules(reference) for each in splits], axis=0)]
    return {
        "estimate": gain,
        "std_error": np.sqrt(variance),
        "ci_lower": gain - critical * np.sqrt(variance),
        "ci_upper": max(value + critical * np.sqrt(own) for value, own in rules),
        "learned_upper": gain + critical * np.sqrt(variance),
    }


def spend(splits, level):
    """The cross-fitted rule's spend, with its lower and upper limit."""
    people, tail = splits[0].people, (1 + level) / 2
    scores = [each.spend(each.rule) for each in splits]
    errors, skews = np.transpose([error_of(people, each) for each in scores])
    error, skew, value = np.sqrt(np.mean(errors**2)), skews.mean(), people.mean(np.mean(scores, 0))
    below, above = (margin(people, error, side * skew, tail) for side in (-1, 1))
    return value, value - below, value + above


def p_value(splits, folds):
    people = splits[0].people
    areas, moved = zip(*(split.area() for split in splits), strict=True)
    values = np.mean(areas, axis=0)
    noise = min(np.mean(moved) / (2 - 2 * np.sqrt(1 - 1 / folds)), 1)
    variance = people.variance(values) * (1 + 1.25 * noise)
    return people.distribution.sf(people.mean(values) / np.sqrt(variance))
