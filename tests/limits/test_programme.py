"""The allocation against a programme over all items, which scipy solves."""

import numpy as np
import pytest
from scipy.optimize import linprog, minimize

from costrule.allocate.programme import highs
from costrule.allocate.programme.items import Items
from costrule.allocate.programme.large import Solver
from costrule.allocate.programme.small import Bounds

pytestmark = pytest.mark.lowest


def random_problem(seed, count=None):
    """With ties, savings, floors, equal shares and barred arms. A lottery meets its bounds."""
    generator = np.random.default_rng(seed)
    arms, count = generator.integers(1, 5), count or generator.choice([20, 200, 700])
    digits, scale = generator.choice([0, 1, 12]), 10.0 ** generator.integers(-4, 5)
    value = generator.normal(0.3, 1, (arms, count)).round(digits)
    cost, hours = generator.normal(1, 0.8, (2, arms, count)).round(digits)
    north, women = generator.random((2, 1, count)) < 0.4
    use = [scale * cost, hours, 1.0 * north, women - women.mean(), np.eye(arms, 1) + 0 * value]
    allowed = generator.random((arms + 1, count)) > 0.05
    allowed[0] |= ~allowed.any(axis=0)
    items = Items(value, use, generator.uniform(0.5, 2, count), allowed)
    odds = allowed * generator.uniform(0.1, 1, (arms + 1, 1))
    used = items.used((odds / odds.sum(axis=0))[1:])
    low, high = (np.where(own, used, np.inf) for own in ([0, 0, 1, 1, 0], [1, 1, 0, 1, 1]))
    return items, Bounds(np.where(np.isinf(low), -low, low), high, np.full(5, 1e6))


def by_scipy(items, bounds):
    arms, count = items.value.shape
    rows = np.array([(each * items.mass * np.ones((arms, 1))).ravel() for each in items.use])
    each_once = np.tile(np.eye(count), arms)
    matrix = np.vstack([rows, -rows, each_once, -each_once])
    sums = np.concatenate([bounds.high, -bounds.low, np.ones(count), -1.0 * ~items.allowed[0]])
    ranges = [(0, own) for own in 1.0 * items.allowed[1:].ravel()]
    finite = np.isfinite(sums)
    value = (items.value * items.mass).ravel()
    return -linprog(-value, matrix[finite], sums[finite], bounds=ranges).fun


@pytest.mark.parametrize("seed", range(40))
def test_the_value_is_the_linear_programmes_and_the_prices_give_the_rule(seed):
    items, bounds = random_problem(seed)
    (found,) = Solver([items]).solve([bounds], for_others=True)
    value = np.sum(found.rule * items.value * items.mass)
    assert value == pytest.approx(by_scipy(items, bounds), rel=1e-8)
    slack, used = 1e-8 * items.mass.sum() * items.scales[1:], items.used(found.rule)
    assert np.all((bounds.low - slack <= used) & (used <= bounds.high + slack))
    assert not found.rule[~items.allowed[1:]].any()
    assert found.rule.sum(axis=0)[~items.allowed[0]] == pytest.approx(1)
    assert found.prices.rule(items) == pytest.approx(found.rule, abs=1e-6)


def test_a_large_programme_reaches_the_bound_that_its_prices_prove():
    items, bounds = random_problem(1, count=40_000)
    (found,) = Solver([items]).solve([bounds])
    prices = found.prices.first
    at = np.where(prices > 0, bounds.high, np.where(prices < 0, bounds.low, 0))
    dual = items.net(prices).max(axis=0) @ items.mass + prices @ at
    assert np.sum(found.rule * items.value * items.mass) == pytest.approx(dual, rel=1e-9)


def test_tied_items_get_the_most_even_chances():
    """Three regions gain the same, and the first has a floor."""
    mass, use = np.array([2.0, 3, 5]), [np.ones((1, 3)), np.eye(1, 3)]
    items = Items(np.ones((1, 3)), use, mass, np.ones((2, 3), bool))
    bounds = Bounds(np.array([-np.inf, 1.2]), np.array([3, np.inf]), np.full(2, 1e6))
    limits = [
        {"type": "eq", "fun": lambda x: mass @ x - 3},
        {"type": "ineq", "fun": lambda x: 2 * x[0] - 1.2},
    ]
    even = minimize(lambda x: mass @ x**2, np.zeros(3), constraints=limits, tol=1e-14).x
    assert Solver([items]).solve([bounds])[0].rule[0] == pytest.approx(even, abs=1e-6)


def test_the_solver_takes_one_thread_whatever_other_code_gave_it_and_its_status_is_checked():
    (other := highs.new_highs()).resetGlobalScheduler(True)
    other.setOptionValue("threads", 3)
    other.addVar(0, 1)
    other.run()
    assert highs.new_highs().getOptions().threads == 1
    costs, most, weights = np.array([-3.0, -2]), np.full(2, 9.0), np.array([[4.0, 3]])
    found = highs.whole_number_optimum(costs, most, 2, weights, np.zeros(1), np.full(1, 10.0))
    np.testing.assert_allclose(found, [1, 2])
    with pytest.raises(ArithmeticError, match="Infeasible"):
        highs.whole_number_optimum(costs, most, 2, weights, np.full(1, 5.0), np.full(1, 5.0))
