import numpy as np
import pytest
from scipy.optimize import linprog

from costrule.allocate.allocator import Allocator, Values
from costrule.allocate.cut import Steps, cut_for
from costrule.allocate.drawing import drawn
from costrule.allocate.limits import Limit, Limits
from costrule.allocate.people import bounds_of
from costrule.allocate.queue import Queue
from costrule.allocate.tickets import Tickets
from costrule.inference.paper import printed_floor
from costrule.inference.steps.step2b_floor import cost_floor
from costrule.inference.steps.step2b_ranking import Modelled, Ranking
from costrule.inference.steps.step2c_calibration import nearest_root, strict_cut
from costrule.scores.study import Budget, Response, Sample, Study, at_arm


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


@pytest.mark.parametrize("batches", [1, 7])
@pytest.mark.parametrize("seed", range(10))
def test_the_cut_for_a_total_solves_the_linear_program_in_any_batches(seed, batches):
    benefit, cost, weight, share = items(seed)
    score, room = benefit / cost, share * np.dot(weight, cost * (benefit > 0))
    parts = np.array_split(np.flatnonzero(benefit > 0), batches)
    cut = cut_for(room, [Steps(score[rows], (weight * cost)[rows]) for rows in parts])
    best = linprog(-weight * benefit, A_ub=[weight * cost], b_ub=[room], bounds=(0, 1))
    assert np.dot(weight * benefit, cut.taken(score)) == pytest.approx(-best.fun, abs=1e-9)
    assert np.dot(weight * cost, cut.taken(score)) <= room + 1e-9
    assert cut.threshold == pytest.approx(-best.ineqlin.marginals[0], abs=1e-7)


@pytest.mark.parametrize(("total", "taken"), [(-2.5, [1, 1, 0.5, 0]), (-9, [1, 1, 0, 0])])
def test_a_total_below_0_is_met_by_savings_as_far_as_they_go(total, taken):
    steps = Steps(np.array([9, 8, 2, 1.0]), np.array([-1, -2, 1, 1.0]))
    assert cut_for(total, [steps]).taken(steps.score) == pytest.approx(taken)


@pytest.mark.parametrize("share", [0.1, 1], ids=["a cap that binds", "an idle cap"])
@pytest.mark.parametrize("seed", range(4))
def test_the_allocator_solves_the_linear_program_with_weights_and_a_cap(seed, share):
    generator, rows = np.random.default_rng(seed), 40
    benefit, cost = generator.normal(1, 1, (2, rows)), generator.uniform(0.2, 2, (2, rows))
    weight, second = generator.uniform(0.5, 2, rows), np.array([False, True])
    limits = Limits([Limit("cap", np.ones(rows, bool), second, high=share)], weight, 3)
    values = Values(benefit, [cost], np.ones(2, bool))
    found = Allocator(values, limits, values.amounts).within(bounds_of(limits, 0.4))
    best = linprog(
        -(weight * benefit).ravel(),
        [(weight * cost).ravel(), np.outer(second, weight).ravel(), *np.tile(np.eye(rows), 2)],
        [0.4 * weight.sum(), share * weight.sum(), *np.ones(rows)],
    )
    prices = -best.ineqlin.marginals[:2]
    assert (prices[1] > 0) == (share < 1)
    np.testing.assert_allclose(found.chances.ravel(), best.x, atol=1e-7)
    assert (found.stop if share < 1 else [found.stop.threshold, 0]) == pytest.approx(prices)


def test_the_allocator_orders_by_its_own_costs_and_stops_by_the_measured_ones():
    values = Values(np.array([[4, 3, 2, 1.0]]), [np.ones((1, 4))], np.ones(1, bool))
    limits, measured = Limits([], np.ones(4), 2), np.array([[5, 0.5, 1, 0.1]])
    found = Allocator(values, limits, [measured]).within(bounds_of(limits, 6 / 4))
    assert found.chances[0] == pytest.approx([1, 1, 0.5, 0])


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
    benefit, cost = np.array([[0.2, -0.2, 1, 1]]), np.array([[-1, -1, 2, 4.0]])
    floor = printed_floor(Sample(np.ones(4, int), np.ones(4)), cost)
    np.testing.assert_allclose(floor.score(benefit, cost)[0], [4, -4, 0.5, 0.25])


@pytest.mark.parametrize("floor_of", [cost_floor, printed_floor])
def test_positive_costs_are_never_floored(floor_of):
    cost = np.array([[1e-4, 1, 2]])
    floor = floor_of(Sample(np.ones(3, int), np.ones(3)), cost)
    np.testing.assert_array_equal(floor.divisor(cost), cost)


@pytest.mark.parametrize("seed", range(40))
def test_several_arms_with_ties_and_savings_solve_the_linear_program(seed):
    generator, arms, rows = np.random.default_rng(seed), 1 + seed % 5, 30
    benefit, cost = generator.normal(0.5, 1, (arms, rows)), generator.normal(1, 1, (arms, rows))
    if seed % 2:
        benefit, cost = benefit.round(), cost.round()
    room, offered = generator.uniform(0, 0.8), np.ones(arms, bool)
    limits = [(0, 1 if each >= 0 else 0) for each in benefit.ravel()]
    best = -linprog(
        -benefit.ravel(),
        [cost.ravel(), *np.tile(np.eye(rows), arms)],
        [room * rows, *np.ones(rows)],
        bounds=limits,
    ).fun

    arm, chance = np.arange(rows) % (arms + 1), np.full((arms + 1, rows), 1 / (arms + 1))
    means = [np.vstack([np.zeros(rows), each]) for each in (cost, benefit)]
    responses = [Response(arm, at_arm(mean, arm), mean, chance) for mean in means]
    study = Study(Sample(arm, np.ones(rows)), chance, *responses, offered)
    ranking = Ranking(study, Modelled(benefit, cost, cost_floor(study.sample, cost, known=True)))
    no_limits = Limits([], np.ones(rows), arms + 1)
    allocator = Allocator(Values(benefit, [cost], offered), no_limits, [cost])
    on_a_list = allocator.within(bounds := bounds_of(no_limits, room))
    for rule in (ranking.rule(strict_cut(ranking, Budget(room, 0, 0)).share), on_a_list.chances):
        assert np.sum(rule * benefit) == pytest.approx(best, abs=1e-9)
        assert np.sum(rule * cost) <= room * rows + 1e-9
        assert rule.min() >= 0
        assert rule.sum(axis=0).max() <= 1 + 1e-12
    given = drawn(allocator, on_a_list, bounds, Tickets(np.arange(rows), seed))
    assert set(given.ravel()) <= {0, 1}
    assert 0 <= np.sum((on_a_list.chances - given) * cost) + 1e-9 <= np.ptp([0, *cost.ravel()])
