"""Speed and memory: `speed.py PEERS_PYTHON [PART...]` writes docs/validation/speed-PART.json.

Run it on an idle machine with two cores or more. `PARTS` lists the parts.
"""

import itertools
import json
import os
import platform
import shutil
import statistics
import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import parquet

import costrule
from costrule.running import forking
from validation.benchmarks import releases
from validation.benchmarks.common import ROOT, peers, save_sample
from validation.benchmarks.problems import problem
from validation.benchmarks.timing import (
    COSTRULE,
    KEYS,
    cpu_seconds,
    four_arms_under_limits,
    job_records,
    spread,
    stage_figures,
    study,
    usage_of,
    workflow,
    write_study,
)
from validation.simulation.sampling import DESIGNS, analysis_keys, simulated_study

REPEATS = {4_000: 3, 100_000: 1}


def against_peers(python, folder):
    figures = {}
    for rows, repeats in REPEATS.items():
        frames = [study(rows, repetition) for repetition in range(repeats)]
        paths = [
            save_sample(folder / f"{index}.npz", frame, frame[KEYS["covariates"]][:0])
            for index, frame in enumerate(frames)
        ]
        ours = [statistics.median(cpu_seconds(frame) for _ in range(3)) for frame in frames]
        figures[f"seconds_{rows}"] = spread(ours)
        for tool in ("econml", "doubleml"):
            theirs = json.loads(peers(python, ["time", tool, *paths]))
            figures[f"faster_than_{tool}_{rows}"] = spread(
                np.divide(theirs["seconds"], ours).tolist()
            )
            figures[f"{tool}_seconds_{rows}"] = spread(theirs["seconds"])
            figures[f"{tool}_version"] = theirs["version"]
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


def limit(python, folder):
    def figures(rows):
        write_study(folder, study(rows, noise=17), "study.parquet")
        return workflow(folder)

    small, large = figures(1_000_000), figures(10_000_000)
    return {
        "limit_seconds": spread([large.waited]),
        "limit_over_million": spread([large.waited / small.waited]),
        "limit_over_million_in_cpu": spread([large.cpu / small.cpu]),
        "limit_mb": spread([large.peak_mb]),
        "limit_stages": stage_figures(folder),
    }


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


def fork_server(python, folder):
    """The example's run with a fresh process for each job, over that with the fork server."""
    shutil.copytree(ROOT / "data", folder / "data")
    shutil.copy(ROOT / "config.yaml", folder)
    ratios = [
        workflow(folder, **{forking.SWITCH: "1"}).waited / workflow(folder).waited for _ in range(3)
    ]
    return {"without_the_fork_server": spread(ratios)}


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

    def scored(millions):
        with parquet.ParquetWriter(folder / "people.parquet", block.schema) as file:
            for _ in range(millions):
                file.write_table(block)
        command = (COSTRULE, "score", "results", "people.parquet", "--out", "scored.parquet")
        return [usage_of(folder, *command, *way) for way in ((), ("--total", 1e5 * millions))]

    for way, short, long in zip(("plain", "total"), scored(1), scored(50), strict=True):
        figures[f"long_{way}_mb"] = spread([long.peak_mb])
        figures[f"long_{way}_seconds"] = spread([long.waited])
        figures[f"long_{way}_over_million"] = spread([long.waited / 50 / short.waited])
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
    "release": releases.against_the_last,
    "fork_server": fork_server,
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
