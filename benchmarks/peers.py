"""What an analyst would run without costrule. It runs in the peers' own environment.

peers.py time TOOL SAMPLE...    prints each sample's CPU seconds, after a warm-up
peers.py effects SAMPLE...      writes the forests' effects on fresh people beside each sample
"""

import json
import sys
import time
import warnings
from importlib import metadata
from pathlib import Path

import numpy as np


def econml(sample, people=None):
    from econml.dml import CausalForestDML

    rule, others = sample["rule"], sample["others"]
    return [
        CausalForestDML(discrete_treatment=True)
        .fit(sample[name], sample["t"], X=rule, W=others if others.size else None)
        .effect(rule if people is None else people)
        for name in ("y", "c")
    ]


def doubleml(sample):
    from doubleml import DoubleMLData, DoubleMLIRM
    from lightgbm import LGBMClassifier, LGBMRegressor

    for name in ("y", "c"):
        data = DoubleMLData.from_arrays(sample["rule"], sample[name], sample["t"])
        quiet = {"verbose": -1, "n_jobs": 1}
        DoubleMLIRM(data, LGBMRegressor(**quiet), LGBMClassifier(**quiet), n_folds=10).fit()


def cpu_seconds(tool, paths):
    run = {"econml": econml, "doubleml": doubleml}[tool]
    samples = [dict(np.load(path)) for path in paths]
    run({name: values[:500] for name, values in samples[0].items()})
    seconds = []
    for sample in samples:
        started = time.process_time()
        run(sample)
        seconds.append(time.process_time() - started)
    print(json.dumps({"seconds": seconds, "version": metadata.version(tool)}))


def effects(paths):
    for path in map(Path, paths):
        sample = dict(np.load(path))
        np.random.seed(int(sample["seed"]))
        np.save(path.with_suffix(".effects.npy"), econml(sample, sample["people"]))


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    if sys.argv[1] == "time":
        cpu_seconds(sys.argv[2], sys.argv[3:])
    else:
        effects(sys.argv[2:])
