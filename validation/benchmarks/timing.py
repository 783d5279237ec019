"""What the benchmarks of speed share: their studies, and ways to time a call or a command."""

import json
import os
import shutil
import statistics
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

import costrule
from validation.simulation.sampling import DESIGNS, analysis_keys, simulated_study

KEYS = {key: value for key, value in analysis_keys(DESIGNS["main"]).items() if value is not None}
COSTRULE = Path(sys.executable).with_name("costrule")


def spread(values):
    return {
        "median": statistics.median(values),
        "least": min(values),
        "most": max(values),
        "runs": len(values),
    }


def study(rows, repetition=0, noise=0):
    """The paper's main design, with further covariates that do not matter."""
    frame = simulated_study("main", rows, 0, repetition)[[*KEYS["covariates"], *"tcy"]]
    more = np.random.default_rng(repetition).normal(size=(rows, noise)).round(5)
    return frame.join(pd.DataFrame(more).add_prefix("noise"))


def covariates(frame):
    return [name for name in frame if name not in ("t", "c", "y")]


def cpu_seconds(frame, keys=KEYS):
    started = time.process_time()
    costrule.analyze(frame, **{**keys, "covariates": covariates(frame)}, threads=1)
    return time.process_time() - started


def four_arms_under_limits(rows=50_000):
    """A trial with 11 covariates, a price, a value, a ceiling and a floor, and its keys."""
    generator, names = np.random.default_rng(0), np.array(["none", "letter", "call", "visit"])
    frame = pd.DataFrame(generator.normal(size=(rows, 10))).add_prefix("x")
    arm, x0, x1 = generator.integers(0, 4, rows), frame["x0"], frame["x1"]
    frame["region"] = generator.choice(["n", "s", "e"], rows)
    gains = np.array([0 * x0, 0.05 + 0 * x0, 0.1 + 0.08 * x1, 0.25 + 0.2 * x0])
    frame["y"] = generator.normal(0.5 * frame["x2"] + gains[arm, np.arange(rows)])
    frame["c"] = np.array([0, 1, 2, 5])[arm] * generator.gamma(4, 0.25, rows)
    keys = {"treatment": "t", "outcome": "y", "cost": "c", "covariates": covariates(frame)}
    keys |= {"control": "none", "randomized": True, "prices": {"letter": 0.1}}
    limits = [{"arm": "visit", "at_most": 0.08}, {"among": {"region": "n"}, "at_least": 0.6}]
    return frame.assign(t=names[arm]), {**keys, "budget": 1, "outcome_value": 40, "limits": limits}


class Usage(NamedTuple):
    cpu: float
    waited: float
    peak_mb: float
    """Of the largest process."""


def usage_of(folder, *command, **environment):
    """Measured from a small process of its own, whose peak the command would inherit."""
    probe = (
        "import resource, subprocess, sys, time; started = time.perf_counter();"
        "subprocess.run(sys.argv[1:], check=True, capture_output=True);"
        "used = resource.getrusage(resource.RUSAGE_CHILDREN);"
        "print(used.ru_utime + used.ru_stime, time.perf_counter() - started, used.ru_maxrss / 1024)"
    )
    said = subprocess.check_output(
        [sys.executable, "-c", probe, *map(str, command)], cwd=folder, env=os.environ | environment
    )
    return Usage(*map(float, said.split()))


def workflow(folder, *flags, cores=2, anew=True, **environment):
    if anew:
        shutil.rmtree(folder / "results", ignore_errors=True)
    return usage_of(folder, COSTRULE, "run", "config.yaml", "--cores", cores, *flags, **environment)


def write_study(folder, frame, name):
    (frame.to_csv if name.endswith(".csv") else frame.to_parquet)(folder / name, index=False)
    config = {**KEYS, "covariates": covariates(frame), "data": name}
    (folder / "config.yaml").write_text(json.dumps(config))


def job_records(folder):
    return list(json.loads((folder / "results" / "manifest.json").read_text())["stages"].values())


def stage_figures(folder):
    """Of each stage's largest job."""
    stages = pd.DataFrame(job_records(folder)).groupby("stage", sort=False)
    return stages[["seconds", "peak_memory_mb"]].max().to_dict("index")
