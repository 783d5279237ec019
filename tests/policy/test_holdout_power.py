"""The gain that a holdout's check could detect, against many simulated checks."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import costrule

HOLDOUT = 0.2


def study(arms, noise, rows=1500):
    """Return a trial whose outcome has this residual standard deviation, and its keys.

    Its people are of two kinds, so the budget runs out within a tie and the rule has fractions.
    """
    generator = np.random.default_rng(0)
    x, arm = generator.choice([-0.5, 0.6], rows), generator.permutation(rows) % arms
    means = noise * (3 * x + np.array([0 * x, 1 + x, 1 - x]))
    frame = pd.DataFrame({"x": x, "t": arm, "c": 1.0 * (arm > 0)})
    frame["y"] = generator.normal(means[arm, np.arange(rows)], noise)
    frame[["y0", "y1", "y2"]] = means.T
    keys = {"treatment": "t", "outcome": "y", "cost": "c", "covariates": ["x"], "budget": 0.3}
    keys |= {"control": 0, "propensity": dict.fromkeys(range(arms), 1 / arms)}
    keys |= {"outcome_predictions": {each: f"y{each}" for each in range(arms)}}
    return frame, {**keys, "learners": ["glm"], "folds": 2, "repeats": 1, "threads": 1}


def errors_of_checks(chances, noise, years=4000):
    """Return the error in the estimated gain over nobody, for each of many new draws of the list.

    `chances` has a row for each person and a column for each arm, the control first. The check
    knows the mean outcomes, so its error is the inversely weighted mean of the residuals.
    """
    generator, (people, arms) = np.random.default_rng(1), chances.shape
    followed = (chances - HOLDOUT / arms) / (1 - HOLDOUT)
    weights = (followed - (np.arange(arms) == 0)) / chances
    errors = []
    for _ in range(years):
        arm = (generator.random((people, 1)) > chances.cumsum(axis=1)[:, :-1]).sum(axis=1)
        errors.append(np.mean(weights[np.arange(people), arm] * generator.normal(0, noise, people)))
    return np.array(errors)


@pytest.mark.parametrize(("arms", "noise"), [(2, 25), (2, 0.04), (3, 25)])
def test_the_check_has_80_percent_power_to_show_the_detectable_gain(arms, noise):
    frame, keys = study(arms, noise)
    scored = costrule.analyze(frame, **keys).predict(frame[:300], seed=1, holdout=HOLDOUT)
    columns = ["treat_probability"] if arms == 2 else ["probability.1", "probability.2"]
    treatments = scored[columns].to_numpy()
    errors = errors_of_checks(np.column_stack([1 - treatments.sum(axis=1), treatments]), noise)
    estimates = scored.attrs["holdout"]["detectable"] + errors
    power = np.mean(estimates > stats.norm.ppf(0.975) * errors.std())
    assert power == pytest.approx(0.8, abs=0.04)
