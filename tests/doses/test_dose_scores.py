"""The scores of doses, against scipy's splines and against known curves."""

import numpy as np
import pytest
from scipy.interpolate import CubicSpline

from costrule.scores.doses import Dosing, interpolating_spline, natural_spline


@pytest.mark.parametrize("count", [2, 3, 4, 7])
@pytest.mark.parametrize(
    ("spline", "ends"), [(natural_spline, "natural"), (interpolating_spline, "not-a-knot")]
)
def test_the_splines_are_scipys(spline, ends, count):
    knots, amounts = np.linspace(3, 40, count), np.linspace(3, 40, 23)
    theirs = CubicSpline(knots, np.eye(count), bc_type=ends)(amounts).T
    assert spline(amounts, knots) == pytest.approx(theirs, abs=1e-9)


def test_between_uneven_amounts_a_line_is_met_and_a_flattening_curve_does_not_swing():
    knots, amounts = np.array([0.0, 1, 2, 5, 10, 100]), np.array([3.0, 20, 50])
    weights = interpolating_spline(amounts, knots).T
    assert weights @ knots == pytest.approx(amounts)
    assert weights @ np.log1p(knots) == pytest.approx(np.log1p(amounts), rel=0.1)


def test_with_no_model_at_all_the_weights_recover_a_confounded_curve():
    generator, doses = np.random.default_rng(0), np.array([0.0, 2, 4, 6, 8])
    is_frail = generator.random(200_000) < 0.5
    chances = np.where(is_frail, np.c_[[0.1, 0.1, 0.2, 0.3, 0.3]], np.c_[[0.3, 0.3, 0.2, 0.1, 0.1]])
    arm = np.sum(generator.random(len(is_frail)) > chances.cumsum(axis=0)[:-1], axis=0)
    amount = generator.uniform(np.maximum(doses[arm] - 1, 0), np.minimum(doses[arm] + 1, 8))
    weights = Dosing(doses, amount).residual_weights(arm, chances, np.ones(len(arm)))
    outcome = np.sin(amount / 3) - is_frail
    assert np.mean(weights * outcome, axis=1) == pytest.approx(np.sin(doses / 3) - 0.5, abs=0.025)
    assert abs(outcome[arm == 4].mean() - (np.sin(8 / 3) - 0.5)) > 0.08


def test_a_dose_among_a_few_amounts_is_measured_on_those_who_got_it():
    amount, doses = np.repeat([0.0, 1, 2, 3, 4], 20), np.array([0.0, 2, 4])
    arm = np.repeat([0, 1, 1, 2, 2], 20)
    chances = np.c_[[0.2, 0.4, 0.4]] * np.ones(100)
    weights = Dosing(doses, amount).residual_weights(arm, chances, np.ones(100))
    assert weights == pytest.approx(5.0 * (amount == doses[:, None]), abs=1e-6)


def test_one_stray_amount_leaves_each_common_amount_its_own_knot():
    amount = np.repeat([0, 5, 10, 15, 20, 30, 7.0], [400, 400, 50, 50, 50, 400, 1])
    dosing = Dosing(np.array([0, 5, 10, 15, 20, 30.0]), amount)
    assert dosing.knots.tolist() == [5, 10, 15, 20, 30]
    assert not dosing.is_on_the_curve[-1]


def test_a_heap_among_continuous_amounts_does_not_swallow_the_knots():
    amount = np.r_[np.zeros(400), np.full(900, 10.0), np.linspace(5, 30, 160)]
    knots = Dosing(np.array([0, 5, 10, 20, 30.0]), amount).knots
    assert {5, 10, 30} <= set(knots)
    assert sum(knots > 10) >= 3


def test_past_the_doses_a_unit_costs_what_it_does_at_the_last():
    dosing = Dosing(np.array([0, 5, 10.0]), np.array([0, 2.5, 7.5, 40]))
    assert dosing.price_of_the_amounts(np.array([0, 6, 4.0])).tolist() == [0, 3, 5, 16]
