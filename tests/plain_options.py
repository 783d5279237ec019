"""The tables of options and of groups for two arms, written again plainly and slowly.

It shares no code with the package. It takes the fitted models as given, among them the posterior
of the expected effects, which tests/expected holds. Every modelled extra cost must be positive.
"""

from dataclasses import dataclass

import numpy as np
from scipy import stats

from plain import People, error_of, margin


class Regression:
    """A saved regression, applied to the people whom it was fitted to."""

    def __init__(self, saved, signals):
        columns = [column for term in saved["terms"] for column in _features(term, signals)]
        self.features = np.transpose(columns) - np.ravel(saved["centres"])
        self.covariance = np.array(saved["covariance"])
        self.values = self.features @ saved["coefficients"]

    def variance(self, people, chances):
        """That of a policy's expected total: by the coefficients, and by who the people are."""
        gradient = np.array([people.mean(chances * column) for column in self.features.T])
        return gradient @ self.covariance @ gradient + people.variance(chances * self.values)


def _features(term, signals):
    values = signals[term["signals"][0]] if term["signals"] else 1 + 0 * signals["model:gain"]
    if term["line"]:
        line = {name: value for name, (value,) in term["line"].items()}
        values = line["intercept"] + line["slope"] * values
        values = values + line["per_benefit"] * signals["model:gain"]
        if softness := line["softness"]:
            values = line["least"] + softness * np.logaddexp(0, (values - line["least"]) / softness)
    if knots := term["knots"]:
        beyond = (values - np.clip(values, knots[0], knots[-1])) / np.ptp(knots)
        values = np.interp(values, knots, np.linspace(1, 2, len(knots)))
        values += beyond / (1 + np.abs(beyond)) / 4
    if edges := term["edges"]:
        return [np.interp(values, edges[at : at + 2], [0, 1]) for at in range(len(edges) - 1)]
    return [values]


def served(score, mass, room):
    """The chances that fill the room from the highest score down. Ties share what is left."""
    _, place = np.unique(-score, return_inverse=True)
    tied = np.bincount(place, mass)
    return np.clip((room - (np.cumsum(tied) - tied)) / tied, 0, 1)[place]


def within(people, score, costs, room):
    """The deployed policy: those with a score above 0, as far as the room per person goes."""
    return served(score, people.weight * costs, room * people.weight.sum()) * (score > 0)


def as_far_down(people, chances, full, held_out):
    """Serve the share of each fold's modelled cost that the deployed policy serves of its own."""
    share = people.mean(chances * full["delta_cost"]) / people.mean(full["delta_cost"])
    score = held_out["delta_outcome"] / held_out["delta_cost"]
    mass, rule = people.weight * held_out["delta_cost"], np.empty(len(chances))
    for fold in set(held_out["fold"]):
        members = held_out["fold"] == fold
        rule[members] = served(score[members], mass[members], share * mass[members].sum())
    return rule


@dataclass
class Option:
    splits: list
    benefit: Regression
    cost: Regression
    chances: np.ndarray
    held_out: list
    """The same policy out of fold, in each split."""

    def __post_init__(self):
        self.people, splits = self.splits[0].people, self.splits
        self.scores = np.mean([each.outcome.gamma for each in splits], axis=0)
        self.spent = self.chances * np.mean([each.cost.gamma for each in splits], axis=0)
        self.control_cost = np.mean([each.cost.gamma0 for each in splits], axis=0)

    @property
    def instability(self):
        changes = [(self.chances - rule) * self.scores for rule in self.held_out]
        return np.mean([self.people.variance(each) for each in changes]) / len(changes) ** 2

    def gain(self):
        """The measured gain and its variance."""
        people, count = self.people, len(self.held_out)
        gains = [people.mean(rule * self.scores) for rule in self.held_out]
        variance = np.mean([people.variance(rule * self.scores) for rule in self.held_out])
        variance += np.var(gains, ddof=1) / count if count > 1 else 0
        return np.mean(gains), variance + self.instability

    def spend(self, alpha, level):
        """With this part of the control's cost: the estimate, its error and its two limits."""
        people, scores = self.people, self.spent + alpha * self.control_cost
        value = people.mean(self.chances * self.cost.values + alpha * self.control_cost)
        missed = max(self.cost.variance(people, self.chances) - people.variance(self.spent), 0)
        error, tail = np.sqrt(people.variance(scores) + missed), (1 + level) / 2
        skew = error_of(people, scores)[1] if scores.any() else 0
        below, above = (margin(people, error, side * skew, tail) for side in (-1, 1))
        return value, error, value - below, value + above

    def row(self, level, outcome_value=None):
        people, (gain, variance) = self.people, self.gain()
        critical = people.distribution.ppf((1 + level) / 2)
        cost, cost_error, cost_lower, cost_upper = self.spend(0, level)
        spend, _, spend_lower, spend_upper = self.spend(self.splits[0].alpha, level)
        expected = people.mean(self.chances * self.benefit.values)
        reach = critical * np.sqrt(self.benefit.variance(people, self.chances))
        control = np.mean([people.mean(each.outcome.gamma0) for each in self.splits])
        row = {
            "treated_share": people.mean(self.chances),
            "outcome": control + gain,
            "cost": people.mean(self.control_cost) + cost,
            "gain": gain,
            "gain_std_error": np.sqrt(variance),
            "gain_lower": gain - critical * np.sqrt(variance),
            "gain_upper": gain + critical * np.sqrt(variance),
            "extra_cost": cost,
            "extra_cost_std_error": cost_error,
            "extra_cost_lower": cost_lower,
            "extra_cost_upper": cost_upper,
            "spend": spend,
            "spend_lower": spend_lower,
            "spend_upper": spend_upper,
            "expected_gain": expected,
            "expected_gain_lower": expected - reach,
            "expected_gain_upper": expected + reach,
        }
        if outcome_value:
            gained = np.mean(self.held_out, axis=0) * self.scores
            covariance = people.parts(gained) @ people.parts(self.spent)
            row["net_benefit"] = outcome_value * gain - cost
            row["net_benefit_std_error"] = np.sqrt(
                outcome_value**2 * variance - 2 * outcome_value * covariance + cost_error**2
            )
            row["expected_net_benefit"] = outcome_value * expected - cost
        return row

    def _gains_among(self, members):
        """For each split, the one-step gain among these people, and its variance."""
        group = _among(self.people, members)
        for split, rule in zip(self.splits, self.held_out, strict=True):
            outcome, change = split.outcome, self.chances - rule
            gained = (rule * outcome.gamma)[members]
            moved = _by_unit(group, (change * outcome.gamma)[members]) / group.weight.sum()
            variance = group.variance(gained) + group.mean((change * outcome.delta)[members]) ** 2
            variance += np.sum(moved**2) * group.units / (group.units - 1) / len(self.splits)
            yield group.mean(gained), variance

    def _usual_variance(self, labels, label):
        """That of a group's gain, if its treated people were as noisy as all groups' are."""
        variances = []
        for split, rule in zip(self.splits, self.held_out, strict=True):
            noise, treated, squares = rule * (split.outcome.gamma - split.outcome.delta), {}, 0
            for each in set(labels):
                group = _among(self.people, members := labels == each)
                treated[each] = np.sum(_by_unit(group, rule[members]) ** 2)
                squares += np.sum(_by_unit(group, noise[members]) ** 2)
            variances.append(squares * treated[label] / (sum(treated.values()) or 1))
        return np.mean(variances) / self.people.weight[labels == label].sum() ** 2

    def group(self, labels, label, level):
        """A row of the table of groups."""
        people, members, tail = self.people, labels == label, (1 + level) / 2
        group, (gains, variances) = (
            _among(people, members),
            np.transpose([*self._gains_among(members)]),
        )
        error = np.sqrt(variances.mean() + gains.var())
        # Each treated person gets an equal part of what the groups lack of the option's gain.
        lacking = self.gain()[0] - np.mean(
            [gain for gain, _ in self._gains_among(labels == labels)]
        )
        treated = group.mean(self.chances[members])
        gain = gains.mean() + lacking * treated / (people.mean(self.chances) or 1)
        reach = group.distribution.ppf(tail) * error
        if people.cluster is not None and group.units < 30:
            floor = np.sqrt(self._usual_variance(labels, label))
            reach, error = (
                max(reach, stats.t.ppf(tail, people.units - 1) * floor),
                max(error, floor),
            )
        return {
            "n": members.sum(),
            "treated_share": treated,
            "gain": gain,
            "std_error": error,
            "extra_cost": group.mean((self.chances * self.cost.values)[members]),
            "population_share": people.mean(members),
            "ci_lower": gain - reach,
            "ci_upper": gain + reach,
        }


def observed(splits):
    """The gain and the extra cost of the study's own allocation, with their standard errors."""
    people, row = splits[0].people, {}
    for name, role in (("gain", "outcome"), ("extra_cost", "cost")):
        fits = [(split.propensity, getattr(split, role)) for split in splits]
        scores = np.mean([people.t * f.delta + p * (f.gamma - f.delta) for p, f in fits], axis=0)
        row |= {name: people.mean(scores), f"{name}_std_error": np.sqrt(people.variance(scores))}
    return row


def _among(people, members):
    cluster = None if people.cluster is None else people.cluster[members]
    return People(people.t[members], people.weight[members], cluster)


def _by_unit(people, values):
    """The weighted sum within each independent unit."""
    if people.cluster is None:
        return people.weight * values
    return np.bincount(people.cluster, people.weight * values)
