"""Each fast path, and each model kept as plain data, against the library that it stands in for."""

import json

import lightgbm
import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.special import expit
from scipy.stats import multivariate_normal
from sklearn.linear_model import LinearRegression, LogisticRegression, Ridge
from sklearn.neural_network import MLPRegressor
from sklearn.svm import SVR

from costrule.learners import boosting, linear, models, scikit, shrinkage, tuning
from costrule.learners.features import Features, describe
from costrule.learners.sparse import Candidates
from costrule.learners.stacking import stack_weights
from costrule.learners.task import Task
from costrule.learners.terms import Terms


def make_task(binary, rows=600, weighted=True):
    generator = np.random.default_rng(0)
    x = generator.normal(size=(3, rows))
    features = Features([describe(str(j), x[j], False) for j in range(3)], list(x), rows)
    treated = 1 * (generator.random(rows) < 0.5)
    signal = x[0] + 2 * np.sin(2 * x[1]) + treated * (0.5 + x[2])
    target = 1.0 * (generator.random(rows) < expit(signal)) if binary else generator.normal(signal)
    weight = generator.uniform(0.5, 1.5, rows) if weighted else np.ones(rows)
    return Task(
        features, treated, np.arange(rows), target, weight, binary, np.arange(rows) % 5 == 0, 0
    )


def fitted(model, task):
    model = json.loads(json.dumps(model))
    return np.where(task.arm, *(models.predict(model, task.features, arm) for arm in (1, 0)))


def inputs(task):
    return np.column_stack([task.features.basis.T, task.arm])


@pytest.mark.parametrize("weighted", [False, True])
def test_cross_products_that_build_on_an_earlier_fits_are_those_of_the_design(weighted):
    task = make_task(binary=False, weighted=weighted)
    basis = task.features.basis
    Terms(task).products()
    product = np.prod(np.clip(basis[[0, 2]], -4, 4), axis=0)
    arm = task.arm - 0.5
    design = np.array([np.ones(600), arm, *basis, product, *(arm * basis), task.target])
    found = Terms(task, interactions=True, pairs=[[0, 2]]).products()
    np.testing.assert_allclose(found, (design * task.weight) @ design.T, atol=1e-9)


@pytest.mark.parametrize("rows", [600, 40_000])  # The larger starts on a thinned sample.
@pytest.mark.parametrize("penalty", [0, 5.0])
@pytest.mark.filterwarnings("ignore:'C' was deprecated")  # Its successor needs Python 3.12.
def test_logistic_regression(rows, penalty):
    task = make_task(binary=True, rows=rows)
    x = inputs(task) * [1, 1, 1, 1e4]  # A column this large is all but unpenalised, as the arm is.
    theirs = LogisticRegression(C=1 / (penalty or 1e-9), solver="newton-cholesky", tol=1e-12)
    expected = theirs.fit(x, task.target, task.weight).predict_proba(x)[:, 1]
    np.testing.assert_allclose(
        fitted(linear.fit_glm(task, penalty, False), task), expected, atol=1e-5
    )


@pytest.mark.filterwarnings("ignore:'C' was deprecated")
def test_a_very_large_logistic_regression_stops_within_half_a_standard_error():
    """Twice the log-likelihood that it leaves is its distance from the best, in squared errors."""
    task = make_task(binary=True, rows=80_000, weighted=False)
    theirs = LogisticRegression(C=1e9, solver="newton-cholesky", tol=1e-12)
    best = theirs.fit(inputs(task), task.target).predict_proba(inputs(task))[:, 1]
    ours = fitted(linear.fit_glm(task, 0, False), task)
    left = np.sum(np.log(np.where(task.target, best / ours, (1 - best) / (1 - ours))))
    assert 0 <= 2 * left < 0.25


def test_least_squares_with_interactions():
    task = make_task(binary=False)
    x = np.column_stack([inputs(task), (task.features.basis * task.arm).T])
    expected = LinearRegression().fit(x, task.target, task.weight).predict(x)
    np.testing.assert_allclose(fitted(linear.fit_glm(task, 0, True), task), expected, atol=1e-6)


def test_ridge_averages_scikit_learns_fits_by_their_likelihood():
    generator = np.random.default_rng(0)
    x = generator.normal(size=(80, 6))
    y = x @ generator.normal(0, 0.2, 6) + generator.normal(size=80)
    fits, evidence = [], []
    for penalty in np.array(tuning.RIDGE_PENALTIES) * np.sum(x**2) / 6:
        fits.append(Ridge(penalty, fit_intercept=False).fit(x, y).coef_)
        shape = np.eye(80) + x @ x.T / penalty
        evidence.append(
            multivariate_normal(cov=shape * (y @ np.linalg.solve(shape, y)) / 80).logpdf(y)
        )
    expected = np.average(fits, axis=0, weights=np.exp(evidence - np.max(evidence)))
    both = np.column_stack([x, y])
    np.testing.assert_allclose(
        shrinkage.ridge(both.T @ both, 80, np.zeros(0)).coefficients, expected
    )


def test_the_additive_model_finds_a_curve():
    task = make_task(binary=False, rows=3000)
    x = task.features.values[1]
    gain = fitted(linear.fit_gam(task, 0.1, False), task) - fitted(
        linear.fit_glm(task, 1, False), task
    )
    curve = 2 * np.sin(2 * x)
    assert np.corrcoef(gain, curve - np.polyval(np.polyfit(x, curve, 1), x))[0, 1] > 0.9


def test_a_skewed_covariate_does_not_drive_the_propensity_to_one():
    generator = np.random.default_rng(0)
    income = generator.lognormal(3.5, 0.6, 8000)
    chance = 0.1 + 0.55 * np.minimum(income / 60, 1)
    features = Features([describe("income", income, False)], [income], 8000)
    target, rows = 1.0 * (generator.random(8000) < chance), np.arange(8000)
    task = Task(features, None, rows, target, np.ones(8000), True, rows % 5 == 0, 0)
    rich = models.predict(linear.fit_ridge(task, True), features)[income > 120]
    assert rich.mean() == pytest.approx(0.65, abs=0.08)


@pytest.mark.parametrize("binary", [False, True])
def test_boosting_on_shared_bins(binary):
    task, train = make_task(binary, rows=2000), np.arange(2000) % 5 > 0
    trees = boosting.boost(task, np.zeros(2000), 10, {"num_leaves": 6})
    x = task.features.raw(task.arm)
    whole = lightgbm.Dataset(x, task.target, params=boosting.BASE_PARAMETERS)
    data = lightgbm.Dataset(
        x[train],
        task.target[train],
        whole,
        task.weight[train],
        init_score=np.zeros(train.sum()),
        params=boosting.BASE_PARAMETERS,
    )
    parameters = {
        **boosting.BASE_PARAMETERS,
        "num_leaves": 6,
        "objective": "binary" if binary else "l2",
    }
    expected = lightgbm.train(parameters, data, 10).predict(x, raw_score=True)
    np.testing.assert_allclose(fitted(trees, task), expected, atol=1e-12)


def test_a_kernel_machine_as_plain_data():
    task = make_task(binary=False, rows=200)
    x = inputs(task) * [1, 1, 1, 2] - [0, 0, 0, 1]
    expected = SVR(C=2, gamma=0.3).fit(x, task.target, task.weight).predict(x)
    np.testing.assert_allclose(fitted(scikit.fit_svm(task, 2, 0.3), task), expected, atol=1e-9)


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
def test_a_network_as_plain_data():
    task = make_task(binary=False, rows=200, weighted=False)
    x = inputs(task) * [1, 1, 1, 2] - [0, 0, 0, 1]
    theirs = MLPRegressor(
        hidden_layer_sizes=[4, 3],
        activation="tanh",
        solver="lbfgs",
        alpha=1,
        max_iter=15,
        random_state=0,
    )
    expected = theirs.fit(x, task.target.round(6)).predict(x)
    np.testing.assert_allclose(
        fitted(scikit.fit_neural_net(task, [4, 3], 1, 15), task), expected, atol=1e-6
    )


@pytest.mark.parametrize("seed", range(10))
def test_stacking_weights_solve_the_quadratic_program(seed):
    generator = np.random.default_rng(seed)
    errors = generator.normal(size=(5, 5)) @ generator.normal(size=(5, 50)) + generator.normal(
        size=50
    )
    products = errors @ errors.T / 50
    best = minimize(
        lambda w: w @ products @ w,
        np.full(5, 0.2),
        method="SLSQP",
        bounds=[(0, 1)] * 5,
        constraints={"type": "eq", "fun": lambda w: w.sum() - 1},
        tol=1e-12,
    )
    np.testing.assert_allclose(stack_weights(products), best.x, atol=1e-4)


@pytest.mark.parametrize(
    "pattern",
    [
        lambda a, b: 1.0 * (a * b > 0),
        lambda a, b: 0.5 * a * b,
        lambda a, b: 0.7 * a * (b > 0),
        lambda a, b: 0.4 * a**2,
    ],
    ids=["two steps", "two slopes", "a slope and a step", "a square"],
)
def test_the_sparse_search_finds_a_pattern_and_leaves_noise_alone(pattern):
    features, rows = make_task(binary=False, rows=2000).features, np.arange(2000)
    noise, truth = np.random.default_rng(1).normal(size=2000), pattern(*features.basis[:2])
    found = Candidates(features).fit(rows, truth + noise, np.ones(2000), None, doubt=2.0)
    fitted = models.predict(found.model, features)
    assert np.corrcoef(fitted, truth)[0, 1] > 0.9
    np.testing.assert_allclose(fitted + found.residual, truth + noise, atol=1e-6)
    alone = [models.predict(found.model, features.take(rows[[row]]))[0] for row in range(20)]
    assert alone == fitted[:20].tolist()
    idle = Candidates(features).fit(rows, noise, np.ones(2000), None, doubt=2.0)
    assert models.predict(idle.model, features).std() < 0.03
