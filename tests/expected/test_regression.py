"""The regression of the scores on the signals, against least squares on a stacked table."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import linalg, stats

from costrule.expected import tuning
from costrule.expected.lines import Line
from costrule.expected.model import Expected
from costrule.expected.posterior import Prior
from costrule.expected.regression import Belief, Evidence, fit_regression
from costrule.expected.terms import Term
from costrule.scores.scores import Measure
from costrule.scores.study import Sample

ROWS = 400
SHAPE = 2, ROWS
ARMS, X, Z = Term(shape="by_arm"), *(Term(shape="plain", signals=[name]) for name in "xz")
AS_MEASURED = [Belief(term, None) for term in (ARMS, X, Z)]
NOISE_OR_REAL = Prior.of((0.5, 0, 0), (0.5, 0, 1))


def evidence_of(slopes=(1, -0.5), splits=2, clustered=False, seed=0):
    """Two treatments with skewed scores, whose noise grows with x. The signals are correlated."""
    generator = np.random.default_rng(seed)
    x, weight = generator.normal(1, 1, SHAPE), generator.uniform(0.5, 2, ROWS)
    z = 0.6 * x[:1] + generator.normal(size=(1, ROWS))
    noise = (generator.exponential(size=SHAPE) - 1) * np.exp(0.4 * x)
    scores = np.c_[[1, 3]] + slopes[0] * x + slopes[1] * z + noise
    cluster = np.arange(ROWS) // 4 if clustered else None
    deployed, *held_out = (
        {"x": x + generator.normal(0, 0.3, SHAPE), "z": z} for _ in range(splits + 1)
    )
    sample = Sample(np.arange(ROWS) % 3, weight / weight.mean(), cluster)
    return Evidence(sample, Measure(scores, np.ones(SHAPE, bool), 1.0), held_out, deployed, None)


def fitted(evidence, beliefs=AS_MEASURED):
    return fit_regression(evidence, beliefs, [None, None])


def centred(evidence, values):
    return values - np.average(values, axis=1, weights=evidence.sample.weight)[:, None]


def design(evidence, signals):
    """By treatment, person and feature: the two treatments, and then the centred x and z."""
    columns = [np.c_[[1, 0]], np.c_[[0, 1]], *(centred(evidence, signals[n]) for n in "xz")]
    return np.stack([np.broadcast_to(each, SHAPE) for each in columns], axis=2)


def least_squares(features, values, weight):
    """Any axes before the last of `features` are stacked."""
    root = np.sqrt(np.broadcast_to(weight, features.shape[:-1]))
    table = (features * root[..., None]).reshape(root.size, -1)
    return np.linalg.lstsq(table, (values * root).ravel(), rcond=None)[0]


def sandwich(evidence, x_is_the_models):
    """The estimate and its covariance, moved towards an even one by a unit for each feature."""
    weight, scores, cluster = (
        evidence.sample.weight,
        evidence.measure.effects,
        evidence.sample.cluster,
    )
    features = np.array([design(evidence, signals) for signals in evidence.held_out])
    residuals = np.array([centred(evidence, scores)] * len(features))
    for split, arm in np.ndindex(residuals.shape[:2]) if x_is_the_models else ():
        x = features[split, arm, :, 2]
        residuals[split, arm] -= x * np.polyfit(x, scores[arm], 1, w=np.sqrt(weight))[0]
    bread = np.einsum("sapf,sapg,p->fg", features, features, weight) / ROWS / len(features)
    influence = np.einsum("sapf,sap->spf", features, residuals)
    unit = np.eye(ROWS) if cluster is None else np.unique(cluster)[:, None] == cluster
    by_split = np.average(influence, axis=1, weights=weight)
    parts = (unit * weight) @ (influence - by_split[:, None]) / ROWS
    meat = np.mean([part.T @ part for part in parts], axis=0) * len(unit) / (len(unit) - 1)
    if len(features) > 1:
        meat += np.cov(by_split.T) / len(features)
    loudness = unit @ (weight * np.abs(residuals).sum(axis=(0, 1))) ** 2
    even, inverse = 4 / (4 + loudness.sum() ** 2 / np.sum(loudness**2)), np.linalg.inv(bread)
    evened = (1 - even) * meat + even * np.trace(inverse @ meat) / 4 * bread
    return least_squares(features, scores, weight), inverse @ evened @ inverse, bread, meat


def no_surer_than(meat, bread, covariance):
    """The covariance, raised along some moments until theirs is at least the `meat`."""
    of_moments = bread @ covariance @ bread.T
    lacking = meat - of_moments
    positive_part = (lacking + linalg.sqrtm(lacking @ lacking).real) / 2
    regression = covariance @ bread.T @ np.linalg.inv(of_moments)
    return covariance + regression @ positive_part @ regression.T


@pytest.mark.parametrize("x_is_the_models", [False, True])
@pytest.mark.parametrize(("splits", "clustered"), [(1, False), (3, False), (2, True)])
def test_with_flat_priors_it_is_least_squares_with_a_sandwich(splits, clustered, x_is_the_models):
    evidence = evidence_of(splits=splits, clustered=clustered)
    found = fitted(
        evidence, [Belief(ARMS, None), Belief(X, None, x_is_the_models), Belief(Z, None)]
    )
    estimate, covariance, bread, meat = sandwich(evidence, x_is_the_models)
    covariance = no_surer_than(meat, bread, covariance)
    np.testing.assert_allclose(found.coefficients, estimate, rtol=1e-9)
    np.testing.assert_allclose(found.covariance, covariance, atol=1e-3 * np.diag(covariance).min())
    values = Expected(found, evidence.deployed, SHAPE).values
    np.testing.assert_allclose(values, design(evidence, evidence.deployed) @ estimate, atol=1e-9)


def test_a_normal_prior_is_weighed_against_the_estimate_by_their_variances():
    evidence, priors = evidence_of(), [Prior.of((1, 0.5, 0.1)), Prior.of((1, 0, 0.05))]
    found = fitted(evidence, [Belief(ARMS, None), *map(Belief, (X, Z), priors)])
    estimate, covariance, bread, meat = sandwich(evidence, False)
    of_data, of_prior = np.linalg.inv(covariance), np.diag([0, 0, 0.1**-2, 0.05**-2])
    mean = np.linalg.solve(of_data + of_prior, of_data @ estimate + of_prior @ [0, 0, 0.5, 0])
    assert np.abs(mean - estimate).min() > 0.01, "The means must be pulled for this to be a test."
    # The treatments' means are then put back, which moves the slopes as far as they covary.
    posterior = np.linalg.inv(of_data + of_prior)
    mean += posterior[:, :2] @ np.linalg.solve(posterior[:2, :2], (estimate - mean)[:2])
    np.testing.assert_allclose(found.coefficients, mean, rtol=1e-4)
    posterior = no_surer_than(meat[:2, :2], bread[:2], posterior)
    np.testing.assert_allclose(found.covariance, posterior, atol=1e-3 * np.diag(posterior).min())


def test_noise_is_shrunk_and_a_clear_signal_is_not():
    beliefs = [Belief(ARMS, None), Belief(X, NOISE_OR_REAL), Belief(Z, NOISE_OR_REAL)]
    studies = [replace(each, held_out=[each.deployed]) for each in map(_with_noise, range(12))]
    shrunk = np.array([fitted(each, beliefs).coefficients[2:] for each in studies])
    measured = np.array([sandwich(each, False)[0][2:] for each in studies])
    assert shrunk[:, 0].mean() == pytest.approx(measured[:, 0].mean(), rel=0.03)
    assert np.abs(shrunk[:, 1]).sum() < np.abs(measured[:, 1]).sum() / 2


def _with_noise(seed):
    evidence = evidence_of(seed=seed, slopes=(1, 0))
    noise = np.random.default_rng(seed + 100).normal(size=(1, ROWS))
    return replace(evidence, deployed={**evidence.deployed, "z": noise})


def test_the_mean_effect_and_its_error_stay_as_measured_however_much_is_shrunk():
    evidence, none = evidence_of(), Prior.of((1, 0, 0))
    beliefs = [Belief(Term(shape="plain"), None), Belief(ARMS, none), Belief(X, none)]
    found, scores = fitted(evidence, beliefs), evidence.measure.effects.mean(axis=0)
    mean = np.average(scores, weights=evidence.sample.weight)
    np.testing.assert_allclose(Expected(found, evidence.deployed, SHAPE).values, mean, rtol=1e-9)
    variance = np.var(evidence.sample.weight * (scores - mean), ddof=1) / ROWS
    assert found.covariance[0][0] == pytest.approx(variance, rel=1e-4)


def test_all_is_scaled_by_the_chance_that_there_is_any_effect(monkeypatch):
    monkeypatch.setattr(tuning, "SIZES", (0.1,))
    evidence = evidence_of(slopes=(0, 0))
    scores = centred(evidence, evidence.measure.effects) + 0.15
    evidence = replace(evidence, measure=replace(evidence.measure, effects=scores))
    estimate, noise, bread, meat = sandwich(evidence, False)
    # The measure's size is its spread of 1, and its largest mean effect.
    priors = [0, (0.1 * 1.15) ** 2 * np.eye(4)]
    priors.append(priors[1] * np.diag([1, 1, 0, 0]))
    none, *kinds = (stats.multivariate_normal(cov=noise + each).pdf(estimate) for each in priors)
    some = np.mean(kinds)  # Of an effect that differs between people, and of one that does not.
    chance = 0.3 * some / (0.3 * some + 0.7 * none)
    assert 0.1 < chance < 0.9, "It must be in doubt to be tested."
    found = fit_regression(evidence, AS_MEASURED, [None, None], chance_of_no_effect=0.7)
    np.testing.assert_allclose(found.coefficients, chance * estimate, rtol=1e-4)
    expected = no_surer_than(meat, bread, noise) + (1 - chance) * np.outer(estimate, estimate)
    np.testing.assert_allclose(found.covariance, expected, atol=1e-3 * np.diag(noise).min())


def test_a_signal_that_repeats_another_changes_no_value():
    evidence = evidence_of()
    once, twice = (fitted(evidence, AS_MEASURED + more) for more in ([], AS_MEASURED[1:]))
    first, second = (Expected(each, evidence.deployed, SHAPE).values for each in (once, twice))
    np.testing.assert_allclose(first, second, atol=1e-6)


def test_out_of_fold_a_curve_goes_by_the_rank_among_the_held_out_values():
    evidence = evidence_of(splits=1)
    curve = Term(shape="curve", signals=["x"], knots=[-1, 3], edges=[1, 1.5, 2])
    wider = replace(evidence, held_out=[{"x": 5 * evidence.held_out[0]["x"] + 7}])
    first, second = (
        fitted(e, [Belief(ARMS, None), Belief(curve, None)]) for e in (evidence, wider)
    )
    assert min(first.coefficients[2:]) > 0.5
    assert first.coefficients == pytest.approx(second.coefficients)


def possible_arms():
    """A quarter had no chance of the control, and another quarter none of the second treatment."""
    kind = np.arange(ROWS) % 4
    return np.array([kind != 0, kind >= 0, kind != 1])


def test_people_count_only_for_the_arms_that_they_could_be_compared_in():
    evidence, possible = evidence_of(splits=1), possible_arms()
    compared = possible[1:] & [possible[0], possible[1]]
    measure = replace(evidence.measure, informative=compared)
    found = fitted(replace(evidence, measure=measure, possible=possible))
    features = design(evidence, evidence.held_out[0])
    features[1, ~possible[0]] -= features[0, ~possible[0]]
    estimate = least_squares(features, measure.effects, compared * evidence.sample.weight)
    np.testing.assert_allclose(found.coefficients, estimate, rtol=1e-9)


@pytest.mark.parametrize(("names", "known"), [("x", [0, 1, 2]), ("z", [0, 1, 3]), ("", [0, 1])])
def test_a_missing_signal_is_predicted_from_the_others(names, known):
    evidence = evidence_of()
    found, features = fitted(evidence), design(evidence, evidence.deployed)
    others, with_all = features[:, :, known], features @ found.coefficients
    expected = others @ least_squares(others, with_all, evidence.sample.weight)
    signals = {name: evidence.deployed[name] for name in names}
    np.testing.assert_allclose(Expected(found, signals, SHAPE).values, expected, atol=1e-9)


def test_new_people_are_centred_as_the_study_was():
    evidence = evidence_of()
    found, moved = fitted(evidence), {**evidence.deployed, "x": evidence.deployed["x"] + 2}
    before, after = (Expected(found, each, SHAPE).values for each in (evidence.deployed, moved))
    np.testing.assert_allclose(after - before, 2 * found.coefficients[2])


def test_those_with_no_chance_of_the_control_start_from_their_first_arm():
    evidence, possible = evidence_of(), possible_arms()
    found = fitted(evidence)
    expected = design(evidence, evidence.deployed) @ found.coefficients
    expected -= expected[0] * ~possible[0]
    values = Expected(found, evidence.deployed, SHAPE, possible).values
    np.testing.assert_allclose(values, expected, atol=1e-9)


def test_a_value_keeps_a_part_of_what_its_arms_mean_lies_above_the_least():
    evidence = evidence_of()
    found = fit_regression(evidence, AS_MEASURED, [0.5, None])
    expected = design(evidence, evidence.deployed) @ found.coefficients
    lowest = 0.5 + tuning.LEAST_PART_OF_THE_CURVE * (found.coefficients[0] - 0.5)
    assert np.mean(expected[0] < lowest) > 0.05
    expected[0] = np.maximum(expected[0], lowest)
    np.testing.assert_allclose(Expected(found, evidence.deployed, SHAPE).values, expected)


def test_where_a_cost_has_a_curve_a_person_keeps_a_part_of_their_own_place_on_it():
    evidence, ones, zeros = evidence_of(), [1.0, 1.0], [0.0, 0.0]
    line = Line(intercept=zeros, slope=ones, per_benefit=zeros, softness=ones, least=zeros)
    curve = Term(shape="plain", signals=["x", "z"], line=line)
    found = fit_regression(evidence, [Belief(term, None) for term in (ARMS, curve, Z)], zeros)
    on_the_curve = np.log1p(np.exp(evidence.deployed["x"]))
    linear = design(evidence, {**evidence.deployed, "x": on_the_curve}) @ found.coefficients
    lowest = tuning.LEAST_PART_OF_THE_CURVE * on_the_curve
    assert np.mean(linear < lowest) > 0.01
    values = Expected(found, evidence.deployed, SHAPE).values
    np.testing.assert_allclose(values, np.maximum(linear, lowest))


@pytest.mark.parametrize("could_get", [None, possible_arms()], ids=["all arms", "some arms"])
@pytest.mark.parametrize("names", ["xz", "x"])
def test_the_gradient_is_the_derivative_of_a_total(names, could_get):
    evidence, rule = evidence_of(), np.random.default_rng(1).uniform(0, 0.5, SHAPE)
    found, signals = fitted(evidence), {name: evidence.deployed[name] for name in names}

    def total(step):
        moved = found.model_copy(update={"coefficients": (found.coefficients + step).tolist()})
        return np.sum(rule * Expected(moved, signals, SHAPE, could_get).values)

    (gradient,) = Expected(found, signals, SHAPE, could_get).gradients([rule])
    assert gradient == pytest.approx([(total(step) - total(-step)) / 2 for step in np.eye(4)])
