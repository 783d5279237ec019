"""Several estimated limits, met together by their measured use."""

import numpy as np
import pytest

from costrule.allocate.limits import Limit, Limits
from costrule.allocate.people import bounds_of
from costrule.allocate.programme.calibrated import Programme

PEOPLE = 1000


@pytest.mark.parametrize("seed", range(12))
def test_noisy_amounts_are_met_by_allocations_near_the_models_own(seed):
    generator, shape = np.random.default_rng(seed), (2, PEOPLE)
    benefit, cost, hours = generator.gamma(4, 1 / 4, (3, *shape))
    measured = [each + generator.normal(0, 3, shape) for each in (cost, hours)]
    east, arms = generator.random(PEOPLE) < 0.3, np.ones(2, bool)
    stated = [
        Limit("hours", np.ones(PEOPLE, bool), arms, high=0.3, resource=1),
        Limit("east", east, arms, high=0.25, resource=0),
    ]
    limits, folds = Limits(stated, np.ones(PEOPLE), 3), np.arange(PEOPLE) % 5
    programme = Programme(limits, arms, benefit, [cost, hours], 0.0, measured, folds)
    found = programme.calibrated(bounds_of(limits, 0.3))
    used = [np.sum(found.rule * each) for each in (*measured, measured[0] * east)]
    assert np.all(np.array(used) <= np.array([300, 300, 0.25 * east.sum()]) + 1e-4)
    # Nobody's benefit is ten times their cost, so no true price is.
    assert np.abs(found.prices.mean(axis=0)).max() < 10
