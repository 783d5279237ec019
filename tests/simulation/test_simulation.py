from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import linprog

from validation.simulation.sampling import DESIGNS, design_of, simulated_study
from validation.simulation.truth import Population


# By quadrature, in a separate implementation.
@pytest.mark.parametrize(
    ("design", "alpha", "budget", "threshold", "gains"),
    [
        ("main", 1, 0.68, 0.0590, [0.049285, 0.012706, 0.025025]),
        ("main", 0.5, 0.4, 0.1463, [0.039204, 0.013635, 0.014944]),
        ("main", 0, 0.1, 0.1924, [0.020115, 0.007982, -0.004145]),
        ("main", 1, np.inf, 0, [0.049687, 0.002424, 0.025427]),
        ("parametric", 1, 0.35, 0.8209, [0.056343, 0.004815, -0.110734]),
    ],
)
def test_true_values(design, alpha, budget, threshold, gains):
    population = Population(replace(DESIGNS[design], alpha=alpha), size=18)
    found = population.gains(budget)
    assert [found[name] for name in ("nobody", "random", "observed")] == pytest.approx(
        gains, abs=2e-6
    )
    assert population.threshold(budget) == pytest.approx(threshold, abs=1e-4)


def test_the_main_designs_means():
    main = Population(DESIGNS["main"])
    means = [main.control_cost, main.extra_cost.mean(), main.benefit.mean()]
    assert means == pytest.approx([0.378527, 0.389537, 0.047263], abs=2e-6)
    assert main.captured(main.best_score) == pytest.approx(1)
    assert main.captured(np.zeros(2**20)) == pytest.approx(0, abs=1e-9)


def test_the_best_gain_with_several_arms_is_the_linear_programs():
    truth = Population(DESIGNS["saving_arm"], size=7)
    benefit, cost = truth.benefit.ravel() / 128, truth.extra_cost.ravel() / 128
    limits = [(0, 1 if each > 0 else 0) for each in benefit]
    best = linprog(-benefit, [cost, *np.tile(np.eye(128), 3)], [0.6, *np.ones(128)], bounds=limits)
    assert truth.gains(0.6)["nobody"] == pytest.approx(-best.fun, abs=1e-6)


@pytest.mark.parametrize(
    ("design", "seed"), [*((name, 0) for name in DESIGNS), *(("random", s) for s in range(8))]
)
def test_a_design_draws_what_its_truth_says(design, seed):
    frame, drawn = simulated_study(design, 60_000, seed, 0), design_of(design, 60_000, seed, 0)[0]
    truth = Population(drawn, size=14)
    if drawn.seen:  # Its truth is that of people who never leave.
        lives = replace(drawn.seen.__self__, leaving=lambda t, w: -50)
        frame = frame.assign(**lives.seen(np.random.default_rng(seed), frame["t"], frame))
    weight, clusters = frame.get("weight", 1 + 0 * frame["t"]), frame.get("cluster", frame.index)
    for role in "cy":
        residual = frame[role] - np.choose(
            frame["t"].astype(int), frame.filter(like=f"mu_{role}").T.to_numpy()
        )
        for factor in (frame["t"], 1 - frame["t"], frame.iloc[:, 0]):
            sums = (residual * factor).groupby(clusters).sum()
            assert abs(sums.mean()) <= 4 * sums.sem()
    gap = weight * (frame["mu_y1"] - frame["mu_y0"] - truth.benefit[0].mean())
    assert abs(gap.mean()) <= 4 * gap.sem() + 1e-9
