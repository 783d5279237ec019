"""Speed and memory: `speed.py PEERS_PYTHON [PART...]` writes docs/validation/speed-PART.json.

Run it on an idle machine with two cores or more. `PARTS` lists the parts.
"""

import itertools
import json
import os
import platform
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import csv, parquet

import costrule
from validation.benchmarks.common import ROOT, peers, save_sample
from validation.benchmarks.problems import problem
from validation.simulation.sampling import DESIGNS, analysis_keys, simulated_study

KEYS = {key: value for key, value in analysis_keys(DESIGNS["main"]).items() if value is not None}
COSTRULE = Path(sys.executable).with_name("costrule")
REPEATS = {4_000: 3, 100_000: 1}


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


def against_peers(python, folder):
    figures = {}
    for rows, repeats in REPEATS.items():
        frames = [study(rows, repetition) for repetition in range(repeats)]
        paths = [
            save_sample(folder / f"{index}.npz", frame, frame[KEYS["covariates"]][:0])
            for index, frame in enumerate(frames)
        ]
        for tool in ("econml", "doubleml"):
            ours = [cpu_seconds(frame) for frame in frames]
            theirs = json.loads(peers(python, ["time", tool, *paths]))
            figures[f"faster_than_{tool}_{rows}"] = spread(
                np.divide(theirs["seconds"], ours).tolist()
            )
            figures[f"{tool}_seconds_{rows}"] = spread(theirs["seconds"])
            figures[f"{tool}_version"] = theirs["version"]
        figures[f"seconds_{rows}"] = spread(ours)
    return figures


def against_x_learners(python, folder):
    """On the first problems of the comparison that have 60 covariates and varying costs."""
    drawn = (problem(0, index, rows=3_000) for index in itertools.count(1, 3))
    ratios = []
    for own in itertools.islice(
        (p for p in drawn if p.people.shape[1] == 60 and p.factors["cost"] == "varying"), 5
    ):
        path = save_sample(folder / "sample.npz", own.study, own.people[:0], own.categorical)
        (theirs,) = json.loads(peers(python, ["time", "x_learner", path]))["seconds"]
        keys = {**KEYS, "budget": own.budget, "alpha": 0, "categorical": own.categorical}
        ratios.append(cpu_seconds(own.study, keys) / theirs)
    return {"over_x_learners": spread(ratios)}


class Usage(NamedTuple):
    cpu: float
    waited: float
    peak_mb: float
    """Of the largest process."""


def usage_of(folder, *command):
    """Measured from a small process of its own, whose peak the command would inherit."""
    probe = (
        "import resource, subprocess, sys, time; started = time.perf_counter();"
        "subprocess.run(sys.argv[1:], check=True, capture_output=True);"
        "used = resource.getrusage(resource.RUSAGE_CHILDREN);"
        "print(used.ru_utime + used.ru_stime, time.perf_counter() - started, used.ru_maxrss / 1024)"
    )
    said = subprocess.check_output([sys.executable, "-c", probe, *map(str, command)], cwd=folder)
    return Usage(*map(float, said.split()))


def workflow(folder, *flags, cores=2, anew=True):
    if anew:
        shutil.rmtree(folder / "results", ignore_errors=True)
    return usage_of(folder, COSTRULE, "run", "config.yaml", "--cores", cores, *flags)


def limit(python, folder):
    def figures(rows, runs):
        write_study(folder, study(rows, noise=17), "study.parquet")
        return np.median([workflow(folder) for _ in range(runs)], axis=0).tolist()

    (small_cpu, small_wait, _), (cpu, wait, peak) = figures(1_000_000, 3), figures(10_000_000, 1)
    return {
        "limit_seconds": spread([wait]),
        "limit_over_million": spread([wait / small_wait]),
        "limit_over_million_in_cpu": spread([cpu / small_cpu]),
        "limit_mb": spread([peak]),
        "limit_stages": stage_figures(folder),
    }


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


def example(python, folder):
    shutil.copytree(ROOT / "data", folder / "data")
    shutil.copy(ROOT / "config.yaml", folder)
    unit = (sys.executable, "-c", "import sklearn.ensemble, lightgbm, pandas")
    usage_of(folder, *unit)
    rounds = [
        (
            usage_of(folder, *unit).waited,
            workflow(folder).waited,
            workflow(folder, "--config", "budget=0.3", anew=False).waited,
            usage_of(folder, COSTRULE, "--help").waited,
        )
        for _ in range(3)
    ]
    units, first, again, helps = zip(*rounds, strict=True)
    return {
        "example_in_imports": spread(np.divide(first, units).tolist()),
        "new_budget_in_imports": spread(np.divide(again, units).tolist()),
        "example_seconds": spread(first),
        "import_seconds": spread(units),
        "help_seconds": spread(helps),
    }


def longest_chain(folder):
    """Of jobs that wait for one another: its seconds, and its share of all jobs' time."""
    records, ready = job_records(folder), {}
    for job in records:
        end = job["seconds"] + max((ready[name] for name in job["inputs"]), default=0)
        ready.update(dict.fromkeys(job["outputs"], end))
    return max(ready.values()), max(ready.values()) / sum(job["seconds"] for job in records)


def million(python, folder):
    write_study(folder, study(1_000_000, noise=17), "study.parquet")
    one, (chain, share) = workflow(folder, cores=1), longest_chain(folder)
    two = workflow(folder)
    figures = {
        "workflow_seconds": two.cpu,
        "one_core_seconds": one.waited,
        "two_core_seconds": two.waited,
        "chain_seconds": chain,
        "chain_percent": 100 * share,
        "report_mb": (folder / "results" / "report.html").stat().st_size / 2**20,
    }
    return {name: spread([value]) for name, value in figures.items()}


def five_limits(python, folder):
    """A million rows by 20 covariates, with a cap, a floor, equal shares, a bar and a resource."""
    frame = simulated_study("two_resources", 1_000_000, 0, 0)
    keys = {key: value for key, value in analysis_keys(DESIGNS["two_resources"]).items() if value}
    noise = pd.DataFrame(np.random.default_rng(0).normal(size=(len(frame), 12))).add_prefix("noise")
    frame[[*keys["covariates"], *"tcy", "hours"]].join(noise).to_parquet(folder / "study.parquet")
    keys |= {"data": "study.parquet", "covariates": [*keys["covariates"], *noise], "alpha": 0}
    del keys["references"]
    _, *others = DESIGNS["five_limits"].settings["limits"]
    seconds = []
    for limits in ([], [{"at_most_total": 3_450}, *others]):
        (folder / "config.yaml").write_text(json.dumps({**keys, "limits": limits}))
        seconds.append(workflow(folder).waited)
    return {"five_limits_over_none": spread([seconds[1] / seconds[0]])}


def memory(python, folder):
    write_study(folder, study(1_000_000, noise=17), "study.csv")
    workflow(folder)
    stages = stage_figures(folder)
    score = (COSTRULE, "score", "results", "study.csv", "--out", "scored.parquet")
    plain, with_total = usage_of(folder, *score), usage_of(folder, *score, "--total", 100_000)
    reading = usage_of(folder, COSTRULE, "init", "study.csv", "--out", "new.yaml")
    return {
        "stages": stages,
        "peak_mb": spread([max(each["peak_memory_mb"] for each in stages.values())]),
        "score_seconds": spread([plain.cpu]),
        "score_mb": spread([plain.peak_mb]),
        "total_over_plain": spread([with_total.cpu / plain.cpu]),
        "read_seconds": spread([reading.cpu]),
        "read_mb": spread([reading.peak_mb]),
    }


def long_list(python, folder):
    """Fifty million people by 5 covariates, as one million repeated, against that million."""
    write_study(folder, study(20_000, noise=2), "study.parquet")
    workflow(folder)
    people = study(1_000_000, 1, noise=2).drop(columns=[*"tcy"]).round(5)
    block, figures = pa.Table.from_pandas(people, preserve_index=False), {}

    def scored(kind, writer, millions):
        with writer(folder / f"people.{kind}", block.schema) as file:
            for _ in range(millions):
                file.write_table(block)
        command = (COSTRULE, "score", "results", f"people.{kind}", "--out", f"scored.{kind}")
        ways, runs = ((), ("--total", 1e5 * millions)), range(3 if millions == 1 else 1)
        return [
            Usage(*np.median([usage_of(folder, *command, *way) for _ in runs], axis=0))
            for way in ways
        ]

    for kind, writer in (("parquet", parquet.ParquetWriter), ("csv", csv.CSVWriter)):
        pairs = zip(scored(kind, writer, 1), scored(kind, writer, 50), strict=True)
        for way, (short, long) in zip(("plain", "total"), pairs, strict=True):
            figures[f"long_{kind}_{way}_mb"] = spread([long.peak_mb])
            figures[f"long_{kind}_{way}_seconds"] = spread([long.waited])
            figures[f"long_{kind}_{way}_over_million"] = spread([long.waited / 50 / short.waited])
    return figures


def wide(python, folder):
    frame = study(10_000, noise=196)
    frame["site"] = [f"site {code}" for code in np.random.default_rng(0).integers(0, 1000, 10_000)]
    write_study(folder, frame, "study.parquet")
    used = workflow(folder)
    return {
        "wide_analyze_seconds": spread([cpu_seconds(frame)]),
        "wide_seconds": spread([used.cpu]),
        "wide_mb": spread([used.peak_mb]),
    }


def arms(python, folder):
    keys = {**KEYS, "budget": 0.6, "alpha": 0, "references": ["nobody", "random"]}
    names = [*analysis_keys(DESIGNS["flat_arms"])["covariates"], *"tcy"]
    six = [simulated_study("flat_arms", 6_000, 0, repetition)[names] for repetition in range(3)]
    ratios = [cpu_seconds(f, keys) / cpu_seconds(f.assign(t=1 * (f["t"] > 0)), keys) for f in six]
    write_study(folder, simulated_study("twin_arms", 1_000_000, 0, 0)[names], "study.parquet")
    workflow(folder, "--config", "budget=0.6", "alpha=0")
    stages = stage_figures(folder)
    peak = max(each["peak_memory_mb"] for each in stages.values())
    return {
        "six_arms_over_two": spread(ratios),
        "five_arms_peak_mb": spread([peak]),
        "five_arms_stages": stages,
    }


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


def what_if(python, folder):
    """CPU time up to the printed first page, over that of a run with its report."""
    frame, keys = four_arms_under_limits()
    changes = {
        "budget": {"budget": 0.8},
        "price": {"prices": {"letter": 0.3}},
        "value": {"outcome_value": 25},
        "limit": {"limits": [{"arm": "visit", "at_most": 0.05}]},
    }
    runs, ratios = [], {name: [] for name in changes}
    for _ in range(5):
        started = time.process_time()
        result = costrule.analyze(frame, **keys, threads=1)
        result.report(folder / "report.html")
        runs.append(time.process_time() - started)
        for name, change in changes.items():
            started = time.process_time()
            repr(result.what_if(**change))
            ratios[name].append((time.process_time() - started) / runs[-1])
    figures = {f"what_if_{name}_over_run": spread(each) for name, each in ratios.items()}
    return {**figures, "what_if_run_seconds": spread(runs)}


PARTS = {
    "peers": against_peers,
    "x_learners": against_x_learners,
    "example": example,
    "million": million,
    "limits": five_limits,
    "memory": memory,
    "long_list": long_list,
    "wide": wide,
    "arms": arms,
    "what_if": what_if,
    "limit": limit,
}

if __name__ == "__main__":
    warnings.simplefilter("ignore", costrule.StudyWarning)
    cpu_seconds(study(4_000))
    machine = (
        f"{os.cpu_count()} cores, {platform.system()} {platform.machine()}, Python "
        f"{platform.python_version()}"
    )
    for name in sys.argv[2:] or PARTS:
        with tempfile.TemporaryDirectory() as folder:
            text = json.dumps(
                {"machine": machine, **PARTS[name](sys.argv[1], Path(folder))}, indent=1
            )
        (ROOT / "docs" / "validation" / f"speed-{name}.json").write_text(text + "\n")
        print(name, text)
