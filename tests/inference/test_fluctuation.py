import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.special import expit

from costrule.inference.steps.fluctuation import fluctuated, logistic_step
from costrule.scores.study import Response, Sample


def problem(seed, bounds, rows=300):
    generator = np.random.default_rng(seed)
    propensity = generator.uniform(0.05, 0.95, rows)
    treated = 1 * (generator.random(rows) < propensity)
    value = generator.choice([2.0, 3.5, 7.0, np.nan], rows)
    mean = generator.uniform(2.5, 6.5, (2, rows))
    mean[0, :20] = 2.0
    chance = 0.75 * np.array([1 - propensity, propensity])
    weight = generator.uniform(0.2, 3, rows)
    sample = Sample(treated, weight / weight.mean())
    return (
        sample,
        Response(treated, value, mean, chance, bounds),
        generator.uniform(-1, 1, (1, rows)),
    )


@pytest.mark.parametrize(("seed", "rows"), [*((seed, 300) for seed in range(5)), (0, 40_000)])
@pytest.mark.parametrize("bounds", [None, (2.0, 7.0)])
@pytest.mark.parametrize("stabilised", [False, True])
def test_the_score_equation_holds_after_the_fluctuation(seed, rows, bounds, stabilised):
    sample, response, direction = problem(seed, bounds, rows)

    def score(mean):
        clever = np.where(sample.arm, 1 / response.chance[1], -1 / response.chance[0])
        fitted = np.where(sample.arm, mean[1], mean[0])
        return np.nansum(sample.weight * direction * clever * (response.value - fitted)) / rows

    moved = fluctuated(sample, response, direction, stabilised).mean
    assert abs(score(response.mean)) > 1e-3
    assert score(moved) == pytest.approx(0, abs=1e-10)
    if bounds:
        assert np.all((moved[1] > 2) & (moved[1] < 7))
        assert np.all(moved[0, :20] == 2)


def test_the_logistic_step_is_the_root_even_far_from_zero():
    generator = np.random.default_rng(0)
    value, covariate = 1.0 * (generator.random(200) < 0.9), generator.uniform(0.5, 20, 200)
    offset = np.full(200, -12.0)
    root = brentq(
        lambda e: covariate @ (value - expit(offset + e * covariate)), -50, 50, xtol=1e-14
    )
    assert logistic_step(value, offset, covariate, np.ones(200)) == pytest.approx(root, abs=1e-10)


@pytest.mark.parametrize("bounds", [None, (2.0, 7.0)])
def test_a_rule_equal_to_its_reference_moves_nothing(bounds):
    sample, response, _ = problem(0, bounds)
    moved = fluctuated(sample, response, np.zeros((1, 300))).mean
    np.testing.assert_allclose(moved[1], response.mean[1])
