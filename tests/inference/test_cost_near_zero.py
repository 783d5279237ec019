"""Where the extra cost may be 0, the errors against a brute-force bootstrap of the same rule."""

import functools

import numpy as np
import pandas as pd
import pytest

import costrule
from costrule.inference import tuning

ROWS, DRAWS = 1_200, 10_000
KEYS = {
    "treatment": "t",
    "cost": "c",
    "outcome": "y",
    "covariates": ["x"],
    "propensity": 0.5,
    "cost_predictions": ["c0", "c1"],
    "outcome_predictions": ["y0", "y1"],
    "references": ["nobody", "everybody", "random"],
    "repeats": 1,
}


def study(spread):
    """Everybody gains, by more the larger x is, and costs 1 more."""
    generator = np.random.default_rng(3)
    x, t = generator.normal(size=ROWS), generator.integers(0, 2, ROWS)
    gain = 2 / (1 + np.exp(-x))
    frame = pd.DataFrame({"x": x, "t": t, "c0": 5.0, "c1": 6.0, "y0": 0.0, "y1": gain})
    noise = generator.normal(size=(2, ROWS))
    return frame.assign(c=5 + t + spread * noise[0], y=t * gain + 0.5 * noise[1])


@functools.cache
def bootstrap(spread, budget, alpha):
    """Errors in the gain over each reference, with the cut and the lottery found anew."""
    frame = study(spread).sort_values("x", ascending=False)
    t, sign = frame["t"].to_numpy(), 4 * frame["t"].to_numpy() - 2
    cost = 1 + sign * (frame["c"] - 5 - t).to_numpy()
    gain = (frame["y1"] + sign * (frame["y"] - t * frame["y1"])).to_numpy()
    control = 5 + 2 * (1 - t) * (frame["c"].to_numpy() - 5)

    def gains(weight, near):
        """With the cut: of those at which the spend rises through the room, the nearest."""
        room, cuts = budget - alpha * weight @ control, np.linspace(0, 1, 25)
        spent, gained = (np.append(0, np.cumsum(weight * each))[::50] for each in (cost, gain))
        rising = np.flatnonzero((spent[:-1] <= room) & (spent[1:] > room))
        roots = [np.interp(room, spent[at : at + 2], cuts[at : at + 2]) for at in rising]
        cut = min(roots, key=lambda root: abs(root - near), default=cuts[spent.argmin()])
        rule = gained[-1] if spent[-1] <= room else np.interp(cut, cuts, gained)
        share = np.clip(room / spent[-1], 0, 1) if spent[-1] > 0 else 1
        return np.array([rule, rule - gained[-1], rule - share * gained[-1]]), cut

    estimate, cut = gains(np.full(ROWS, 1 / ROWS), budget - 5 * alpha)
    weights = np.random.default_rng(0).dirichlet(np.ones(ROWS), DRAWS)
    return np.array([gains(each, cut)[0] for each in weights]) - estimate


@pytest.mark.parametrize(("spread", "budget", "alpha"), [(4.5, 0.4, 0), (4.5, 3.0, 0.5)])
def test_the_errors_are_those_of_the_bootstrap(monkeypatch, spread, budget, alpha):
    # With the usual number of draws, a limit in a heavy tail is itself good to a tenth only.
    monkeypatch.setattr(tuning, "PERTURBATION_DRAWS", DRAWS)
    found = costrule.analyze(study(spread), **KEYS, budget=budget, alpha=alpha).estimates
    errors = bootstrap(spread, budget, alpha)
    np.testing.assert_allclose(found["std_error"], np.sqrt(np.mean(errors**2, axis=0)), rtol=0.1)
    below, above = np.quantile(errors, [0.025, 0.975], axis=0)
    reach = found[["ci_lower", "learned_upper"]].sub(found["estimate"], axis=0).to_numpy()
    np.testing.assert_allclose(reach[:2], np.transpose([below, above])[:2], rtol=0.15)
    # Against the lottery the interval also inverts a test, which can only widen it.
    assert np.all(reach[2] / [below[2], above[2]] > 0.85)
    assert np.ptp(reach[2]) < 2 * (above[2] - below[2])
