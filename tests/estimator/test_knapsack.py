import numpy as np
import pytest
from scipy.optimize import linprog

from costrule.estimator.calibration import nearest_root
from costrule.estimator.data import Sample
from costrule.estimator.knapsack import Queue, threshold_rule
from costrule.estimator.ratio import benefit_per_cost, cost_floor


def items(seed):
    generator = np.random.default_rng(seed)
    kind = generator.integers(0, 6 if seed % 2 else 1000, 60)  # Odd seeds have many ties.
    benefit, cost = generator.normal(0.3, 1, 1000)[kind], generator.uniform(0.1, 2, 1000)[kind]
    return benefit, cost, generator.uniform(0.5, 2, 60), generator.uniform(0, 1.2)


@pytest.mark.parametrize("seed", range(30))
def test_the_rule_solves_the_linear_program(seed):
    benefit, cost, weight, share = items(seed)
    queue = Queue.by_score(benefit / cost, cost, weight)
    room, rule = share * np.dot(weight, cost), queue.rule(share)
    best = linprog(-weight * benefit, A_ub=[weight * cost], b_ub=[room], bounds=(0, 1))
    assert np.dot(weight * benefit, rule) == pytest.approx(-best.fun, abs=1e-9)
    assert np.dot(weight * cost, rule) <= room + 1e-9
    assert queue.threshold(share) == pytest.approx(-best.ineqlin.marginals[0], abs=1e-7)


@pytest.mark.parametrize("seed", range(10))
def test_the_threshold_form_is_the_same_rule(seed):
    benefit, cost, weight, share = items(seed)
    queue = Queue.by_score(benefit / cost, cost, weight)
    again = threshold_rule(queue.score, queue.threshold(share), queue.boundary_probability(share))
    np.testing.assert_allclose(again, queue.rule(share), atol=1e-12)


def test_each_line_spends_the_same_share_whatever_its_level():
    score, line = np.array([1, 2, 3, 4, 101, 102, 103, 104.0]), np.repeat([0, 1], 4)
    queue = Queue.by_score(score, np.ones(8), np.ones(8), line)
    np.testing.assert_allclose(queue.rule(0.375), [0, 0, 0.5, 1] * 2)


@pytest.mark.parametrize(("near", "root"), [(0, 0.5), (1.4, 1.5), (9, 2.5)])
def test_of_several_roots_the_nearest_is_taken(near, root):
    assert nearest_root(np.arange(4.0), np.array([0, 2, 0, 2.0]), 1, near) == root


def test_a_flat_piece_and_no_root():
    knots, values = np.arange(4.0), np.array([0, 1, 1, 2.0])
    assert nearest_root(knots, values, 1, near=1.3) == 1.3
    assert nearest_root(knots, values, 5, near=1.3) is None


def test_a_saving_puts_the_helped_first_and_never_the_harmed():
    sample = Sample(np.ones(4, bool), np.ones(4))
    benefit, cost = np.array([0.2, -0.2, 1, 1]), np.array([-1, -1, 2, 4.0])
    score = benefit_per_cost(benefit, cost, cost_floor(sample, cost))
    np.testing.assert_allclose(score, [4, -4, 0.5, 0.25])


def test_positive_costs_are_never_floored():
    cost = np.array([1e-4, 1, 2])
    assert cost_floor(Sample(np.ones(3, bool), np.ones(3)), cost) <= cost.min()
