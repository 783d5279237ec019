"""What an analyst would run without costrule. It runs in the peers' own environment.

peers.py time TOOL SAMPLE...      prints each sample's CPU seconds, after a warm-up
peers.py effects TOOL SAMPLE...   writes the effects on fresh people beside each sample
"""

import json
import sys
import time
import warnings
from importlib import metadata
from pathlib import Path

import numpy as np
from lightgbm import LGBMClassifier, LGBMRegressor

QUIET = {"verbose": -1, "n_jobs": 1}


def estimator(tool):
    from econml.dml import CausalForestDML
    from econml.dr import DRLearner
    from econml.metalearners import TLearner, XLearner

    mean, chance = LGBMRegressor(**QUIET), LGBMClassifier(**QUIET)
    return {
        "t_learner": lambda: TLearner(models=mean),
        "x_learner": lambda: XLearner(models=mean, propensity_model=chance),
        "dr_learner": lambda: DRLearner(
            model_propensity=chance, model_regression=mean, model_final=mean, min_propensity=0.05
        ),
        "forest": lambda: CausalForestDML(model_y=mean, model_t=chance, discrete_treatment=True),
        "econml": lambda: CausalForestDML(discrete_treatment=True),
    }[tool]()


def effects(tool, sample, people):
    """On the outcome and on the cost. A cost that is the treatment itself is known."""
    return [
        np.ones(len(people))
        if np.array_equal(sample[name], sample["t"])
        else estimator(tool).fit(sample[name], sample["t"], X=sample["x"]).effect(people)
        for name in ("y", "c")
    ]


def doubleml(sample):
    from doubleml import DoubleMLData, DoubleMLIRM

    for name in ("y", "c"):
        data = DoubleMLData.from_arrays(sample["x"], sample[name], sample["t"])
        DoubleMLIRM(data, LGBMRegressor(**QUIET), LGBMClassifier(**QUIET), n_folds=10).fit()


def cpu_seconds(tool, paths):
    def run(sample):
        return doubleml(sample) if tool == "doubleml" else effects(tool, sample, sample["x"])

    samples = [dict(np.load(path)) for path in paths]
    run({name: values[:500] for name, values in samples[0].items()})
    seconds = []
    for sample in samples:
        started = time.process_time()
        run(sample)
        seconds.append(time.process_time() - started)
    version = metadata.version(tool if tool == "doubleml" else "econml")
    print(json.dumps({"seconds": seconds, "version": version}))


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    action, tool, *paths = sys.argv[1:]
    if action == "time":
        cpu_seconds(tool, paths)
    else:
        for path in map(Path, paths):
            sample = dict(np.load(path))
            np.random.seed(0)
            np.save(path.with_suffix(f".{tool}.npy"), effects(tool, sample, sample["people"]))
