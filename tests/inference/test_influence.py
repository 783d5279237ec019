"""Influence values against numerical derivatives of the parameter, on a discrete distribution.

The distribution is a weighting of a few rows. Its parameters are worked out from scratch, with
group means and a linear program, and differentiated by moving a little mass onto one row.
"""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import linprog

from costrule.allocate.limits import Limit, Limits
from costrule.inference.splits.decision import decide
from costrule.inference.splits.evaluation import Wanted, compare
from costrule.inference.splits.lottery import lottery_of
from costrule.inference.splits.split import Split
from costrule.inference.steps.step2a_spend import control_cost
from costrule.inference.steps.step2b_floor import cost_floor
from costrule.inference.steps.step2b_ranking import Modelled, Ranking
from costrule.inference.steps.step2c_calibration import strict_cut
from costrule.inference.steps.step3_references import Reference
from costrule.inference.steps.step4_influence import reference_gradient, rule_gradient
from costrule.scores.study import Budget, Response, Sample, Study

CELLS, STEP = 4, 1e-6


def random_shares(study, budget):
    return lottery_of([Split(study, None, None)], [budget]).rule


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
        share = np.bincount(self.w, mass)
        costs = self.means(mass, self.cost)
        outcomes = self.means(mass, self.outcome)
        extra, benefit = (share * (each[1:] - each[0]) for each in (costs, outcomes))
        room = min(budget, 1e6) - alpha * share @ costs[0]
        one_arm = np.tile(np.eye(CELLS), self.arms - 1)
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

    def response(self, values):
        chance = self.by_cell(self.mass * ~np.isnan(values)) / np.bincount(self.w, self.mass)
        return Response(self.t, values, self.means(self.mass, values)[:, self.w], chance[:, self.w])

    def study(self):
        mass, share, response = self.mass, np.bincount(self.w, self.mass), self.response
        sample = Sample(self.t, mass * len(mass))
        propensity = (self.by_cell(mass) / share)[:, self.w]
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
    floor = cost_floor(study.sample, study.cost.effect)
    ranking = Ranking(study, Modelled(study.outcome.effect, study.cost.effect, floor))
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


@pytest.mark.parametrize("kinds", ["cap", "floor", "equal", "hours", "cap floor equal hours"])
def test_influence_is_the_derivative_under_further_limits(kinds):
    truth, north, old = Distribution(3, missing=True), np.arange(CELLS) == 3, np.arange(CELLS) % 2
    hours = truth.t * (3 - 0.6 * truth.w) + np.random.default_rng(2).normal(0, 0.2, len(truth.w))

    def best(mass):
        share = np.bincount(truth.w, mass)
        costs, outcomes, used = (
            truth.means(mass, own) for own in (truth.cost, truth.outcome, hours)
        )
        extra, benefit, time = (share * (each[1:] - each[0]) for each in (costs, outcomes, used))
        gap = np.tile(share * (old / (share @ old) - (1 - old) / (share @ (1 - old))), 2)
        rows = {
            "cap": [(np.outer([1, 0], share).ravel(), 0.25)],
            "floor": [(-np.tile(share * north, 2), -0.3 * share @ north)],
            "equal": [(gap, 0), (-gap, 0)],
            "hours": [(time.ravel(), 1.2)],
        }
        limits = [
            (extra.ravel(), 1.7 - share @ costs[0]),
            *((r, 1) for r in np.tile(np.eye(CELLS), 2)),
        ]
        limits += [row for kind in kinds.split() for row in rows[kind]]
        return -linprog(-benefit.ravel(), *zip(*limits, strict=True)).fun

    study, everybody, both = truth.study(), truth.w >= 0, np.ones(2, bool)
    groups = [old[truth.w] == side for side in (0, 1)]
    stated = {
        "cap": [Limit("cap", everybody, np.array([True, False]), high=25, population=100)],
        "floor": [Limit("floor", north[truth.w], both, low=0.3)],
        "equal": [Limit("equal", g, both, peers=everybody, part=truth.mass @ g) for g in groups],
        "hours": [Limit("hours", everybody, both, high=1.2, resource=1)],
    }
    limits = Limits(
        [each for kind in kinds.split() for each in stated[kind]], study.sample.weight, 3
    )
    study = replace(study, limits=limits, resources=[truth.response(hours)])
    effects = study.outcome.effect, study.cost.effect
    floor = cost_floor(study.sample, effects[1])
    split = Split(study, Modelled(*effects, floor, None, [study.resources[0].effect]), None)
    decision = decide(split, split.budget(1.7, 1.0))
    (found,) = compare([split], [decision], Wanted(["nobody"], {"nobody": np.zeros((2, 1))}, {}))
    assert any(decision.prices)
    assert found.gains["nobody"].estimate == pytest.approx(best(truth.mass), rel=1e-8)
    assert found.influence["nobody"] == pytest.approx(truth.derivative(best), abs=1e-5)
