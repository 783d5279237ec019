"""scikit-learn's estimators that hand weights on to others."""

import numpy as np
import pytest
from sklearn.compose import TransformedTargetRegressor
from sklearn.ensemble import StackingRegressor, VotingRegressor
from sklearn.linear_model import LinearRegression
from sklearn.neighbors import KNeighborsRegressor

import costrule
from support import QUICK, small_study

MEMBERS = [("a", LinearRegression()), ("b", LinearRegression())]


def estimates(estimator):
    keys = {**QUICK, "weights": "w", "budgets": [1.6], "propensity": "p"}
    return costrule.analyze(small_study(), **keys, learners=[estimator]).estimates["estimate"]


@pytest.mark.parametrize("estimator", [VotingRegressor(MEMBERS), TransformedTargetRegressor()])
def test_a_wrapped_regression_gets_the_weights_as_a_bare_one_does(estimator):
    assert list(estimates(estimator)) == pytest.approx(list(estimates(LinearRegression())))


def test_a_stack_runs_unless_a_member_takes_no_weights():
    assert np.isfinite(estimates(StackingRegressor(MEMBERS))).all()
    with pytest.raises(costrule.InputError, match="KNeighborsRegressor takes no sample_weight"):
        estimates(StackingRegressor([*MEMBERS, ("c", KNeighborsRegressor())]))
