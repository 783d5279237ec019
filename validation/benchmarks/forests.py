"""costrule against grf's forests, with censoring and without: `forests.py RSCRIPT`.

No default was tuned on these problems. Results are kept under results/, so a comparison resumes.
"""

import itertools
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import costrule
from validation.benchmarks import ranking
from validation.benchmarks.common import ONE_THREAD, ROOT, kept, write_summary
from validation.benchmarks.problems import Problem, problem
from validation.simulation.sampling import DESIGNS, analysis_keys, design_of, simulated_study
from validation.simulation.survival_designs import HORIZON
from validation.simulation.truth import Population

SEED, CENSORED_PROBLEMS, PLAIN_PROBLEMS = 2036, 50, 24
SIZES = (1_000, 2_000, 1_000, 2_000, 4_000)
MOST_SECONDS = 120
"""A forest that is timed is stopped then, so its time is a lower bound."""


def forest(study, people, *horizon, timeout=None):
    """Its CPU seconds, and its effects on the outcome and the cost of the fresh people."""
    with tempfile.TemporaryDirectory() as folder:
        files = [Path(folder, name) for name in ("study.csv", "people.csv")]
        for table, file in zip((study, people), files, strict=True):
            table.to_csv(file, index=False)
        command = [
            sys.argv[1],
            ROOT / "validation" / "benchmarks" / "forests.R",
            *files,
            *map(str, horizon),
        ]
        said = subprocess.check_output(command, env=ONE_THREAD, text=True, timeout=timeout)
    first, *lines = said.splitlines()
    return float(first.split()[0]), np.loadtxt(lines).T


def with_known_chance(study, keys):
    return study.assign(chance=0.5) if "propensity" in keys else study


def censored(index):
    """Places for three in ten, since the forest takes no censored cost."""
    rows = SIZES[index % len(SIZES)]
    design, _ = design_of("survival", rows, SEED, index)
    study, fresh = simulated_study("survival", rows, SEED, index), Population(design, 12)
    own = Problem({}, study, fresh.people, fresh.benefit[0], np.ones(len(fresh.people)), 0.3, [])
    keys = {**analysis_keys(design), "cost": "t", "accrued": None, "budget": own.budget}
    score = costrule.analyze(study, **keys, threads=1).predict(own.people)["score"].to_numpy()
    benefit, _ = forest(with_known_chance(study, keys), own.people, HORIZON)[1]
    return own.captured(score), own.captured(benefit)


def plain(index):
    own = problem(ranking.REPORTED, index)
    both = pd.concat([own.study[own.people.columns], own.people])
    both = pd.get_dummies(both, columns=own.categorical, dtype=float)
    both.columns = [f"x{place}" for place in range(both.shape[1])]
    study = both[: len(own.study)].assign(**{name: own.study[name].to_numpy() for name in "tcy"})
    benefit, cost = forest(study, both[len(own.study) :][:2_000])[1]
    some = Problem(
        {},
        own.study,
        own.people[:2_000],
        own.benefit[:2_000],
        own.extra_cost[:2_000],
        own.budget,
        own.categorical,
    )
    return ranking.ours(some), some.captured(ranking.floored_ratio(benefit, cost))


def shares(name, pairs):
    ours, theirs = np.transpose(pairs)
    lead = {"lead": np.mean(ours - theirs), "lead_std_error": pd.Series(ours - theirs).sem()}
    return {
        "measure": name,
        "problems": len(ours),
        "costrule": ours.mean(),
        "grf": theirs.mean(),
        **lead,
    }


def seconds(rows):
    study = simulated_study("censored_time", rows, SEED, 0)
    keys = analysis_keys(DESIGNS["censored_time"])
    ignored = {
        **keys,
        **dict.fromkeys(("follow_up", "event", "horizon", "accrued")),
        "outcome": "y",
    }

    def ours(own):
        started = time.process_time()
        costrule.analyze(study, **own, threads=1)
        return time.process_time() - started

    found = np.median([[ours(keys), ours(ignored)] for _ in range(3)], axis=0)
    people = study[keys["covariates"]][:2]
    try:
        theirs, _ = forest(with_known_chance(study, keys), people, HORIZON, timeout=MOST_SECONDS)
    except subprocess.TimeoutExpired:
        theirs = np.nan
    return {
        "measure": f"seconds_{rows}",
        "costrule": found[0],
        "grf": theirs,
        "uncensored": found[1],
    }


if __name__ == "__main__":
    warnings.simplefilter("ignore", costrule.StudyWarning)
    small = (i for i in itertools.count() if len(problem(ranking.REPORTED, i).study) <= 5_000)
    write_summary(
        "grf",
        [
            shares("censored", [kept(censored, index) for index in range(CENSORED_PROBLEMS)]),
            shares("plain", [kept(plain, i) for i in itertools.islice(small, PLAIN_PROBLEMS)]),
            *(kept(seconds, rows) for rows in (4_000, 100_000)),
        ],
    )
