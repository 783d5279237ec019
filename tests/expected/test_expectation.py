"""The curve that keeps an expected cost above 0, against a general optimiser."""

import numpy as np
from scipy import optimize

from costrule.expected import tuning
from costrule.expected.positive import fit_positive, softened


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
