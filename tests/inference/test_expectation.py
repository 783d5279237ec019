"""A list's expected values, against a numerical posterior and a general optimiser."""

import numpy as np
import pytest
from scipy import integrate, optimize, stats

from costrule.allocate.floor import Floor
from costrule.expected import tuning
from costrule.expected.lines import HeldOut, calibration, held_out_gains
from costrule.expected.positive import fit_positive, softened
from costrule.inference.steps.step2b_ranking import Modelled
from costrule.scores.study import Response, Sample, Study

ROWS = 600


def split_with(slope, shift=0.0):
    """The true benefit is 1 + slope × the model's value, to which each fold adds its own level."""
    generator, arm, fold = np.random.default_rng(0), np.arange(ROWS) % 2, np.arange(ROWS) // 2 % 3
    modelled = generator.normal(0, 0.3, ROWS)
    chance = np.full((2, ROWS), 0.5)
    nothing = np.zeros((2, ROWS))
    outcome = generator.normal(arm * (1 + slope * modelled)) + shift * arm * (fold == 0)
    responses = (Response(arm, values, nothing, chance) for values in (1.0 * arm, outcome))
    study = Study(Sample(arm, np.ones(ROWS)), chance, *responses, np.ones(1, bool))
    return HeldOut(
        study, Modelled((modelled + fold)[None], np.ones((1, ROWS)), Floor([1], True)), fold
    )


@pytest.mark.parametrize("slope", [0.7, 1.5])
def test_the_gains_slope_is_the_posterior_mean(slope):
    split = split_with(slope)
    modelled, scores = split.scores.benefit[0], split.study.outcome.effect_scores[0]
    centred = modelled - np.array([modelled[split.fold == each].mean() for each in split.fold])
    products = centred * (scores - modelled - np.mean(scores - modelled)) / np.mean(centred**2)
    likelihood = stats.norm(1 + products.mean(), stats.sem(products)).pdf
    real = [
        integrate.quad(lambda b, k=k: b**k * likelihood(b) * stats.norm(1, 0.35).pdf(b), -2, 4)[0]
        for k in (0, 1)
    ]
    line = calibration([split], split.scores)["gain"]
    assert line["slope"] == pytest.approx([real[1] / (real[0] + likelihood(0))])
    assert line["intercept"][0] + line["slope"][0] * modelled.mean() == pytest.approx(scores.mean())


def test_a_folds_outcomes_never_reach_its_own_expected_gains():
    before, after = (held_out_gains(split_with(1, shift))[0] for shift in (0, 5))
    assert np.array_equal(np.isclose(before, after), split_with(1).fold == 0)


def test_the_positive_curve_has_the_best_quasi_likelihood(monkeypatch):
    monkeypatch.setattr(tuning, "BEND_PRIOR_SPREAD", 1e6)
    generator = np.random.default_rng(0)
    columns, weight = generator.normal(size=(2, 3000)), generator.uniform(0.5, 2, 3000)
    values = 30 * np.exp([0.7, 0.2] @ columns) * generator.gamma(2, 0.5, 3000)

    def loss(coefficients, softness):
        mean = softened(coefficients[0] + coefficients[1:] @ columns, softness)
        return np.average((mean + values) / np.sqrt(mean), weights=weight)

    level, slopes, softness = fit_positive(columns[None], values, weight[None])
    tried = np.average(values, weights=weight) * np.array(tuning.SOFTNESSES)
    best = min(optimize.minimize(loss, [0, 10, 0], args=(each,)).fun for each in tried)
    assert loss(np.append(level, slopes), softness) <= best + 1e-5
