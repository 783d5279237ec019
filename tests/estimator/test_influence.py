"""Influence values against numerical derivatives of the parameter, on a discrete distribution.

The distribution is a weighting of a few rows. Its parameters are worked out from scratch, with
group means and a linear program, and differentiated by moving a little mass onto one row.
"""

import itertools

import numpy as np
import pytest
from scipy.optimize import linprog

from costrule.estimator.data import Budget, Response, Sample, Study
from costrule.estimator.ordering.floor import cost_floor
from costrule.estimator.paper.step2a_spend import control_cost
from costrule.estimator.paper.step2b_ranking import Ranking, Scores
from costrule.estimator.paper.step2c_calibration import strict_cut
from costrule.estimator.paper.step3_references import Reference
from costrule.estimator.paper.step4_influence import reference_gradient, rule_gradient
from costrule.estimator.splits.decision import Split
from costrule.estimator.splits.lottery import lottery_of

CELLS, STEP = 4, 1e-6


def random_shares(study, budget):
    return lottery_of([Split(study, None, None, as_printed=False)], [budget]).rule


class Distribution:
    def __init__(self, arms, missing):
        generator = np.random.default_rng(1)
        self.arms, rows = arms, itertools.product(range(CELLS), range(arms), range(3))
        self.w, self.t, _ = np.array(list(rows)).T
        w, t = self.w, self.t
        self.cost = 1 + t * (1 + 0.3 * w) + generator.normal(0, 0.2, len(w))
        self.outcome = t**0.5 * (2 - 0.9 * w) + generator.normal(0, 0.3, len(w))
        if missing:
            self.cost[1::6], self.outcome[2::3] = np.nan, np.nan
        self.mass = generator.dirichlet(np.full(len(w), 10))
        self.fixed = generator.dirichlet(np.ones(arms), CELLS).T[1:]

    def by_cell(self, values):
        return np.array([np.bincount(self.w, values * (self.t == arm)) for arm in range(self.arms)])

    def means(self, mass, values):
        return self.by_cell(mass * np.nan_to_num(values)) / self.by_cell(mass * ~np.isnan(values))

    def gain(self, mass, reference, budget, alpha, given=None):
        share, costs, outcomes = (
            np.bincount(self.w, mass),
            self.means(mass, self.cost),
            self.means(mass, self.outcome),
        )
        extra, benefit = (share * (each[1:] - each[0]) for each in (costs, outcomes))
        room, one_arm = (
            min(budget, 1e6) - alpha * share @ costs[0],
            np.tile(np.eye(CELLS), self.arms - 1),
        )
        best = -linprog(-benefit.ravel(), [extra.ravel(), *one_arm], [room, *np.ones(CELLS)]).fun
        if given is not None:
            best, room = np.sum(given * benefit), np.sum(given * extra)
        wanted = benefit.sum(axis=1) if self.arms > 2 else np.ones(1)
        lottery = linprog(-wanted, [extra.sum(axis=1), np.ones(len(extra))], [room, 1]).x[:, None]
        rule = {"fixed": self.fixed, "random": lottery, "observed": self.by_cell(mass)[1:] / share}
        return best - np.sum(rule[reference] * benefit)

    def derivative(self, parameter):
        shifts = STEP * (np.eye(len(self.w)) - self.mass)
        return [(parameter(self.mass + s) - parameter(self.mass - s)) / (2 * STEP) for s in shifts]

    def study(self):
        mass, share = self.mass, np.bincount(self.w, self.mass)

        def response(values):
            chance = self.by_cell(mass * ~np.isnan(values)) / share
            return Response(self.t, values, self.means(mass, values)[:, self.w], chance[:, self.w])

        sample, propensity = (
            Sample(self.t, mass * len(mass)),
            (self.by_cell(mass) / share)[:, self.w],
        )
        return Study(
            sample,
            propensity,
            response(self.cost),
            response(self.outcome),
            np.ones(self.arms - 1, bool),
        )


@pytest.mark.parametrize(("arms", "missing"), [(2, False), (2, True), (4, True)])
@pytest.mark.parametrize("kind", ["fixed", "random", "observed"])
@pytest.mark.parametrize(
    ("limit", "alpha"), [(1.45, 1), (0.9, 0.5), (0.4, 0), (1.1, 0), (np.inf, 1)]
)
def test_influence_is_the_derivative(kind, limit, alpha, arms, missing):
    truth = Distribution(arms, missing)
    study = truth.study()
    budget = Budget(limit, alpha, control_cost(study.sample, study.cost))
    floor = cost_floor(study.sample, study.cost.effect, as_printed=False)
    ranking = Ranking(study, Scores(study.outcome.effect, study.cost.effect, floor))
    cut = strict_cut(ranking, budget).share
    rules = {
        "fixed": truth.fixed[:, truth.w],
        "random": random_shares(study, budget),
        "observed": study.propensity[1:],
    }
    influence = rule_gradient(
        study, study.outcome, ranking.rule(cut), ranking.queue.threshold(cut), alpha
    )
    influence -= reference_gradient(
        study, study.outcome, Reference(kind, rules[kind]), study.cost, alpha
    )
    expected = truth.derivative(lambda mass: truth.gain(mass, kind, limit, alpha))
    np.testing.assert_allclose(influence, expected, atol=1e-6)


@pytest.mark.parametrize("arms", [2, 4])
def test_a_given_rule_against_a_lottery_of_the_same_spend(arms):
    truth = Distribution(arms, missing=True)
    study, rule = truth.study(), truth.fixed[:, truth.w]
    shares = random_shares(study, Budget(study.sample.mean(study.cost.under(rule)), 0, 0))
    influence = rule_gradient(study, study.outcome, rule, 0, 1)
    influence -= reference_gradient(
        study, study.outcome, Reference("random", shares), study.cost, 1, rule
    )
    expected = truth.derivative(lambda mass: truth.gain(mass, "random", 9, 1, truth.fixed))
    np.testing.assert_allclose(influence, expected, atol=1e-6)


def test_the_influence_of_phi_is_its_derivative():
    truth = Distribution(2, missing=True)
    study = truth.study()
    expected = truth.derivative(
        lambda mass: np.bincount(truth.w, mass) @ truth.means(mass, truth.cost)[0]
    )
    np.testing.assert_allclose(study.sample.centred(study.cost.control_scores), expected, atol=1e-6)
