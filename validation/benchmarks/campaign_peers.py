"""What a marketing analyst would run without costrule. It runs in the peers' own environment.

campaign_peers.py SAMPLE     prints whom each tool would treat among the sample's fresh people

Their defaults would fit single sales, so their leaves are sized to hold a number of events.
"""

import json
import sys
import warnings

import numpy as np
from econml.dml import CausalForestDML
from econml.dr import DRLearner
from econml.metalearners import TLearner
from econml.policy import DRPolicyTree
from lightgbm import LGBMRegressor
from sklearn.dummy import DummyClassifier
from sklearn.linear_model import PoissonRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import QuantileTransformer

# These did best on seed 1, of two that were tried for each.
EVENTS_IN_A_LEAF = {"forest": 60, "policy_tree": 100, "t_boosted": 40, "dr_boosted": 100}
MOST_ROWS_IN_A_TREE = 100_000


def boosted(leaf, trees, leaves, **more):
    return LGBMRegressor(
        n_estimators=trees, num_leaves=leaves, min_child_samples=leaf, verbose=-1, n_jobs=1, **more
    )


def estimator(tool, y, events_in_a_leaf):
    rows_per_event = np.mean(y**2) / np.mean(y) ** 2
    leaf = int(min(events_in_a_leaf * rows_per_event, len(y) / 10))
    mean = boosted(int(min(30 * rows_per_event, len(y) / 10)), 30, 4)
    chance = DummyClassifier()  # The promotion was given at random.
    return {
        "forest": lambda: CausalForestDML(
            model_y=mean,
            model_t=chance,
            discrete_treatment=True,
            n_estimators=60,
            max_features=0.5,
            max_samples=min(0.45, MOST_ROWS_IN_A_TREE / len(y)),
            min_samples_leaf=max(leaf // 4, 5),  # A tree is grown on a quarter of the rows.
            n_jobs=1,
            random_state=0,
        ),
        "policy_tree": lambda: DRPolicyTree(
            model_regression=mean,
            model_propensity=chance,
            max_depth=2,
            min_samples_leaf=leaf,
            honest=False,
            random_state=0,
        ),
        "t_boosted": lambda: TLearner(models=boosted(leaf, 100, 4, objective="poisson")),
        "t_linear": lambda: TLearner(
            models=make_pipeline(
                QuantileTransformer(output_distribution="uniform", random_state=0),
                PoissonRegressor(alpha=2 * rows_per_event / len(y)),
            )
        ),
        "dr_boosted": lambda: DRLearner(
            model_regression=mean,
            model_propensity=chance,
            model_final=boosted(leaf, 40, 4, learning_rate=0.05),
            random_state=0,
        ),
    }[tool]()


def treats(tool, sample, events_in_a_leaf):
    """Whether each fresh person's effect is above the price, which the column c holds."""
    unit = sample["y"].mean()
    y, t, price = sample["y"] / unit, sample["t"], sample["c"][0] / unit
    model = estimator(tool, y, events_in_a_leaf)
    if tool == "policy_tree":
        return model.fit(y - price * t, t, X=sample["x"]).predict(sample["people"]) == 1
    return model.fit(y, t, X=sample["x"]).effect(sample["people"]) > price


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    sample = dict(np.load(sys.argv[1]))
    leaves = {**EVENTS_IN_A_LEAF, "t_linear": 0}
    print(json.dumps({tool: treats(tool, sample, leaves[tool]).tolist() for tool in leaves}))
