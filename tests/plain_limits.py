"""A rule under limits, written again from docs/method.md with `scipy.optimize.linprog`.

It shares no code with the package. It takes the fitted predictions as given, and covers one random
split of independent people, in which every modelled extra cost is positive. An array with two axes
has a row for each person and a column for each arm, the control first.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse, stats
from scipy.optimize import brentq, linprog


@dataclass
class Trial:
    """People's arms, their chances of each arm, their weights with a mean of 1, and their folds."""

    arm: np.ndarray
    chances: np.ndarray
    weight: np.ndarray
    fold: np.ndarray

    def mean(self, values):
        return np.average(values, weights=self.weight)

    def parts(self, values):
        """Return what each person adds to the error of a mean."""
        people = len(values)
        return self.weight * (values - self.mean(values)) / np.sqrt(people * (people - 1))

    def variance(self, values):
        return np.sum(self.parts(values) ** 2)

    def arm_scores(self, observed, means):
        """Return the doubly robust score of each person's value in each arm."""
        got = self.arm[:, None] == np.arange(means.shape[1])
        return means + got * (observed[:, None] - means) / self.chances

    def effect_scores(self, observed, means):
        """Return Γ, the doubly robust score of each arm's effect against the control."""
        scores = self.arm_scores(observed, means)
        return scores - scores[:, :1]

    def targeted(self, observed, means, rule):
        """Return the means, moved along the rule less nobody until its residuals sum to 0."""
        direction = rule - (np.arange(rule.shape[1]) == 0)

        def equation(step):
            moved = means + step * direction
            return self.mean(under(direction, self.arm_scores(observed, moved) - moved))

        return means + brentq(equation, -1e3, 1e3, xtol=1e-13) * direction


@dataclass
class Limit:
    """A ceiling on the mean use among some people. A floor has both of its signs turned."""

    modelled: np.ndarray
    measured: np.ndarray
    """Γ_j, which for a count is the modelled use itself."""
    among: np.ndarray
    bound: float


def under(rule, values):
    """Return each person's expected value under a rule."""
    return np.sum(rule * values, axis=1)


def programme(value, weight, uses, ceilings):
    """Return the chances with the most value within the ceilings, and each ceiling's price."""
    people, arms = value.shape
    solved = linprog(
        -(weight[:, None] * value).ravel(),
        A_ub=[(weight[:, None] * use).ravel() for use in uses],
        b_ub=ceilings,
        A_eq=sparse.kron(sparse.eye(people), np.ones((1, arms))),
        b_eq=np.ones(people),
    )
    assert solved.success, solved.message
    return solved.x.reshape(people, arms), -solved.ineqlin.marginals


def fewest_treatments(trial, limits):
    """Return the rule that just meets a floor on a count, if there is one, evenly."""
    rule = np.zeros(limits[0].modelled.shape)
    for limit in limits:
        if limit.bound < 0 and limit.measured is limit.modelled:
            assert not rule.any(), "Only one floor is covered."
            rule = limit.bound * limit.modelled / np.sum(limit.modelled**2, axis=1).max()
    return rule


def allocate(trial, value, limits):
    """Return the rule from each fold's own programme, and the prices of each person's fold.

    A fold gets what the fewest treatments would use in it, and its share of the rest.
    """
    rule, prices = np.zeros(value.shape), np.zeros((len(value), len(limits)))
    fewest = fewest_treatments(trial, limits)
    for fold in np.unique(trial.fold):
        members, ceilings = trial.fold == fold, []
        for limit in limits:
            least = trial.weight * under(fewest, limit.modelled)
            size = trial.weight * np.abs(limit.modelled).sum(axis=1)
            rest = limit.bound * trial.weight[limit.among].sum() - least.sum()
            ceilings.append(least[members].sum() + rest * size[members].sum() / size.sum())
        uses = [limit.modelled[members] for limit in limits]
        rule[members], prices[members] = programme(
            value[members], trial.weight[members], uses, ceilings
        )
    return rule, prices


def held_to(trial, modelled, use, sign):
    """Return a ceiling on an amount at this mean use or, with a `sign` of −1, a floor."""
    everybody = np.ones(len(trial.fold), bool)
    return Limit(sign * modelled, np.full(modelled.shape, np.nan), everybody, sign * use)


def moves_near_a_tie(trial, value, limits, rule, prices):
    """Return the next best arm less the best, for the people nearest to a tie, and else 0."""
    people = len(value)
    moves, leads = np.zeros(value.shape), np.zeros(people)
    for person in range(people):
        net = value[person] - prices[person] @ [limit.modelled[person] for limit in limits]
        next_best, best = np.argsort(net)[-2:]
        moves[person, [next_best, best]] = 1, -1
        leads[person] = net[best] - net[next_best]
    treated = max(trial.mean(1 - rule[:, 0]), 100 / people)
    share = min(2 * people**-0.2, 2 * treated, 1)
    return moves * (leads <= np.quantile(leads, share, method="lower"))[:, None]


def marginal_gains(trial, benefit, scores, limits, moves, prices):
    """Return τ: the prices, moved towards what the scores show among those nearest to a tie.

    The data give one equation for each limit, Pn[x (gain − τ · measured use)] = 0, where x is the
    change that a move makes in the modelled use. A price is taken to be good to about its own
    size, so τ is a normal posterior's mean, written here as a mean weighted by precisions.
    """
    modelled = np.array([under(moves, limit.modelled) for limit in limits])
    measured = np.array([under(moves, limit.measured) for limit in limits])
    surprise = under(moves, scores - benefit) - prices @ (measured - modelled)
    slopes = np.array([[trial.mean(one * other) for other in measured] for one in modelled])
    shown = prices + np.linalg.solve(slopes, [trial.mean(use * surprise) for use in modelled])
    errors = np.linalg.solve(slopes, [trial.parts(use * surprise) for use in modelled])
    of_data, of_prices = np.linalg.inv(errors @ errors.T), np.diag(prices**-2.0)
    gains = np.linalg.solve(of_data + of_prices, of_data @ shown + of_prices @ prices)
    return np.maximum(gains, 0)


def charges(rule, limits, gains):
    """Return Σ_j τ_j (Σ ρ_k Γ_jk − b_j), where a share within a group enters as 1[g] (ρ − b)."""
    return sum(
        gain * (under(rule, limit.measured) - limit.among * limit.bound)
        for gain, limit in zip(gains, limits, strict=True)
    )


def spend_margin(trial, spend, probability):
    """Return how far the true spend may lie above the mean of its scores, with that probability."""
    variance = trial.variance(spend)
    skew = np.sum(trial.parts(spend) ** 3) / variance**1.5
    normal = stats.norm.ppf(probability)
    return np.sqrt(variance) * (normal + max(skew, 0) * (2 * normal**2 + 1) / 6)
