"""costrule against grf's causal survival forest: `forests.py RSCRIPT`.

No default was tuned on these problems. Results are kept under results/, so a comparison resumes.
"""

import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import costrule
from validation.benchmarks.common import ONE_THREAD, kept, write_summary
from validation.benchmarks.problems import Problem
from validation.simulation.sampling import analysis_keys, design_of, simulated_study
from validation.simulation.survival_designs import HORIZON
from validation.simulation.truth import Population

SEED, CENSORED_PROBLEMS = 2036, 50
SIZES = (1_000, 2_000, 1_000, 2_000, 4_000)


def forest(study, people):
    """Return its effects on the fresh people's restricted mean survival time."""
    with tempfile.TemporaryDirectory() as folder:
        files = [Path(folder, name) for name in ("study.csv", "people.csv")]
        for table, file in zip((study, people), files, strict=True):
            table.to_csv(file, index=False)
        command = [sys.argv[1], Path(__file__).with_name("forests.R"), *files, str(HORIZON)]
        return np.loadtxt(subprocess.check_output(command, env=ONE_THREAD, text=True).splitlines())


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
    benefit = forest(with_known_chance(study, keys), own.people)
    return own.captured(score), own.captured(benefit)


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


if __name__ == "__main__":
    warnings.simplefilter("ignore", costrule.StudyWarning)
    pairs = [kept(censored, index) for index in range(CENSORED_PROBLEMS)]
    write_summary("grf", [shares("censored", pairs)])
