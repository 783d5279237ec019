"""The runs of a simulated table: their seeds, their chunks, and their summary.

A table's module has `DESIGNS`, and `run(design, seed)`, which returns a number for each measure.
A measure that does not apply to a run is left out or NaN. The module may also have `RATIOS`, which
names measures that are the mean of one measure over the mean of another.
"""

import importlib
import time
import warnings
import zlib

import numpy as np
import pandas as pd

import costrule


def seed_of_run(seed: int, design: str, number: int) -> int:
    """Return a seed that does not depend on the other designs, or on how runs are chunked."""
    entropy = [seed, zlib.crc32(design.encode()), number]
    return int(np.random.SeedSequence(entropy).generate_state(1)[0])


def run_chunk(module: str, design: str, seed: int, numbers: range) -> dict:
    """Return the measures of some runs of one design, with the CPU time that they took."""
    run, start = importlib.import_module(module).run, time.process_time()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", costrule.StudyWarning)
        runs = [run(design, seed_of_run(seed, design, number)) for number in numbers]
    return {
        "design": design,
        "runs": [{name: float(value) for name, value in measures.items()} for measures in runs],
        "cpu_seconds": time.process_time() - start,
    }


def summarise(chunks: list[dict], ratios: dict[str, tuple[str, str]]) -> pd.DataFrame:
    """Return each design's mean of each measure, with its runs and its Monte Carlo error."""
    runs = pd.DataFrame([{"design": c["design"], **run} for c in chunks for run in c["runs"]])
    rows = []
    for design, of_design in runs.groupby("design", sort=False):
        measures = of_design.drop(columns="design").dropna(axis="columns", how="all")
        for name, values in measures.items():
            rows.append([design, name, values.count(), values.mean(), values.sem()])
        for name, pair in ratios.items():
            above, below = of_design.reindex(columns=pair).dropna().to_numpy().T
            if below.sum() > 0:
                ratio = above.sum() / below.sum()
                error = pd.Series(above - ratio * below).sem() / below.mean()  # The delta method.
                rows.append([design, name, len(below), ratio, error])
    return pd.DataFrame(rows, columns=["design", "measure", "runs", "mean", "mcse"])
