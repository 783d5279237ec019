"""What an analyst would fit to an amount without costrule. It runs in the peers' own environment.

dose_peers.py TOOL SAMPLE...   writes each dose's effects on fresh people beside each sample
"""

import sys
import warnings
from pathlib import Path

import numpy as np
from lightgbm import LGBMRegressor
from sklearn.linear_model import RidgeCV
from sklearn.multioutput import MultiOutputRegressor
from sklearn.preprocessing import PolynomialFeatures


def ridge(x, amount, values, people, doses):
    """A ridge regression on the covariates, and on (d, d²) times them and a constant.

    The main effects are scaled up, and so shrunk less. Of four scalings, this did best on seed 1.
    """

    def columns(x, amount):
        amount = np.reshape(amount, (-1, 1)) * np.ones((len(x), 1))
        powers = [amount, 2 * amount * (1 - amount)]
        return np.hstack([5 * x, *(15 * power for power in powers), *(x * p for p in powers)])

    model = RidgeCV(np.logspace(-2, 5, 15)).fit(columns(x, amount), values)
    control, *others = (model.predict(columns(people, dose)) for dose in doses)
    return np.array(others) - control


def econml(tool, x, amount, values, people, doses):
    """Its estimators for a continuous treatment, on (d, d²), or with `cubic` on d³ too."""
    from econml.dml import CausalForestDML, LinearDML, SparseLinearDML

    trees = LGBMRegressor(n_estimators=50, num_leaves=8, verbose=-1, n_jobs=1)
    powers = PolynomialFeatures(3 if tool == "cubic_dml" else 2, include_bias=False)
    kind = {"forest": CausalForestDML, "sparse_dml": SparseLinearDML}.get(tool, LinearDML)
    settings = {"n_jobs": 1, "min_samples_leaf": 20} if tool == "forest" else {}
    model = kind(
        model_y=trees,
        model_t=MultiOutputRegressor(trees),
        treatment_featurizer=powers,
        random_state=0,
        **settings,
    ).fit(values, amount[:, None], X=x, inference=None)
    steps = powers.fit_transform(doses[:, None])
    return (steps[1:] - steps[0]) @ model.const_marginal_effect(people).reshape(len(people), -1).T


def effects(tool, sample):
    """On the outcome and on the measured cost, with everything in standard units."""
    x, unit = sample["x"], sample["doses"].max()
    x, people = ((each - x.mean(axis=0)) / x.std(axis=0) for each in (x, sample["people"]))
    amount, doses = sample["t"] / unit, sample["doses"] / unit

    def fitted(values):
        if not values.any():
            return np.zeros((len(doses) - 1, len(people)))
        problem = x, amount, values / values.std(), people, doses
        return values.std() * (ridge(*problem) if tool == "ridge" else econml(tool, *problem))

    return [fitted(sample[name]) for name in ("y", "c")]


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    tool, *paths = sys.argv[1:]
    for path in map(Path, paths):
        np.save(path.with_suffix(f".{tool}.npy"), effects(tool, dict(np.load(path))))
