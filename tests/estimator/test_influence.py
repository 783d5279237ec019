"""Influence values against numerical derivatives of the parameter, on a discrete distribution.

The distribution is a weighting of a few rows. Its parameters are worked out from scratch, with
group means and a linear program, and differentiated by moving a little mass onto one row.
"""

import itertools

import numpy as np
import pytest
from scipy.optimize import linprog

from costrule.estimator.calibration import paper_cut, rank
from costrule.estimator.data import ArmMeans, Budget, Response, Sample, Study
from costrule.estimator.influence import reference_gradient, rule_gradient
from costrule.estimator.references import Reference, random_share
from costrule.estimator.spend import control_cost

CELLS, STEP = 4, 1e-6
W, T, _ = np.array(list(itertools.product(range(CELLS), (0, 1), range(3)))).T
FIXED = np.array([0.2, 1, 0, 0.5])


def distribution(missing):
    generator = np.random.default_rng(1)
    cost = 1 + T * (1 + 0.3 * W) + generator.normal(0, 0.2, len(W))
    outcome = T * (2 - 0.9 * W) + generator.normal(0, 0.3, len(W))
    if missing:
        cost[1::6], outcome[2::3] = np.nan, np.nan
    return generator.dirichlet(np.full(len(W), 10)), cost, outcome


def cell_means(mass, values):
    def mean(rows):
        return np.average(values[rows], weights=mass[rows])

    known = ~np.isnan(values)
    return np.array([[mean((w == W) & (t == T) & known) for w in range(CELLS)] for t in (0, 1)])


def gain(mass, cost, outcome, reference, budget, alpha):
    share = np.bincount(W, mass)
    costs, benefit = cell_means(mass, cost), np.diff(cell_means(mass, outcome), axis=0)[0]
    extra, room = costs[1] - costs[0], min(budget, 1e6) - alpha * share @ costs[0]
    best = -linprog(-share * benefit, A_ub=[share * extra], b_ub=[room], bounds=(0, 1)).fun
    rule = {
        "fixed": FIXED,
        "random": min(1, room / (share @ extra)),
        "observed": np.bincount(W, mass * T) / share,
    }[reference]
    return best - share @ (rule * benefit)


def as_study(mass, cost, outcome):
    share, treated = np.bincount(W, mass), T == 1

    def response(values):
        chance = [np.bincount(W, mass * (t == T) * ~np.isnan(values)) / share for t in (0, 1)]
        mean = ArmMeans(*cell_means(mass, values)[:, W])
        return Response(treated, values, mean, ArmMeans(chance[0][W], chance[1][W]))

    propensity = (np.bincount(W, mass * T) / share)[W]
    return Study(Sample(treated, mass * len(W)), propensity, response(cost), response(outcome))


@pytest.mark.parametrize("missing", [False, True])
@pytest.mark.parametrize("kind", ["fixed", "random", "observed"])
@pytest.mark.parametrize(("limit", "alpha"), [(1.45, 1), (0.9, 0.5), (0.4, 0), (9, 1), (np.inf, 1)])
def test_influence_is_the_derivative(kind, limit, alpha, missing):
    mass, cost, outcome = distribution(missing)
    study = as_study(mass, cost, outcome)
    budget = Budget(limit, alpha, control_cost(study.sample, study.cost))
    ranking = rank(study, study.outcome.mean.effect / study.cost.mean.effect)
    cut = paper_cut(ranking, budget).share
    price = ranking.queue.threshold(cut)
    assert (price > 0) == (limit < 9)
    lottery = np.full(len(W), random_share(study.sample, study.cost, budget))
    reference = Reference(
        kind, {"fixed": FIXED[W], "random": lottery, "observed": study.propensity}[kind]
    )
    influence = rule_gradient(study, study.outcome, ranking.queue.rule(cut), price, alpha)
    influence -= reference_gradient(study, study.outcome, reference, study.cost, alpha)

    def moved(row, step):
        return gain(mass + step * (np.eye(len(W))[row] - mass), cost, outcome, kind, limit, alpha)

    derivative = [(moved(row, STEP) - moved(row, -STEP)) / (2 * STEP) for row in range(len(W))]
    np.testing.assert_allclose(influence, derivative, atol=1e-6)


def test_the_influence_of_phi_is_its_derivative():
    mass, cost, outcome = distribution(missing=True)
    study = as_study(mass, cost, outcome)

    def phi(weights):
        return np.bincount(W, weights) @ cell_means(weights, cost)[0]

    shifts = STEP * (np.eye(len(W)) - mass)
    derivative = [(phi(mass + shift) - phi(mass - shift)) / (2 * STEP) for shift in shifts]
    np.testing.assert_allclose(
        study.sample.centred(study.cost.control_scores), derivative, atol=1e-6
    )
