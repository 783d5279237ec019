"""costrule's ranking against the ratio of two default EconML causal forests, on the same samples.

The forests' effects are kept under results/, so an interrupted comparison resumes.
"""

import sys
import warnings

import numpy as np
import pandas as pd
from tqdm import tqdm

import costrule
from benchmarks.common import ROOT, peers, rule_covariates, save_sample
from costrule.simulation.designs import DESIGNS
from costrule.simulation.sampling import analysis_keys, simulated_study
from costrule.simulation.truth import FRESH_PEOPLE, Population

SEED = 2026
REPETITIONS = {1000: 20, 4000: 8}
COMPARED = ("main", "parametric", "money", "overlap", "ties", "steps")


def compare(python: str, design: str, rows: int) -> dict[str, object]:
    keys, fresh = analysis_keys(DESIGNS[design]), Population(DESIGNS[design], FRESH_PEOPLE)
    people = fresh.people[rule_covariates(keys)].to_numpy()
    ours, paths = [], []
    for repetition in range(REPETITIONS[rows]):
        frame = simulated_study(design, rows, SEED, repetition)
        # The deployed ranking is one fit on all rows, which further splits hardly change.
        result = costrule.analyze(frame, **keys, seed=repetition, repeats=1, threads=1)
        ours.append(fresh.captured(result.predict(fresh.people)["score"].to_numpy()))
        path = ROOT / "results" / "compare" / f"{design}-{rows}-{SEED}-{repetition}.npz"
        paths.append(save_sample(path, frame, keys, people=people, seed=repetition))
    if due := [path for path in paths if not path.with_suffix(".effects.npy").exists()]:
        peers(python, ["effects", *due])
    forests = []
    for path in paths:
        benefit, cost = np.load(path.with_suffix(".effects.npy"))
        # The forests get costrule's floor on the cost, without which their ratio does worse.
        forests.append(fresh.captured(benefit / np.maximum(cost, 0.05 * abs(cost.mean()))))
    lead = np.subtract(ours, forests)
    return {
        "design": design,
        "n": rows,
        "repetitions": len(lead),
        "costrule": np.mean(ours),
        "econml": np.mean(forests),
        "lead": lead.mean(),
        "lead_mcse": lead.std(ddof=1) / np.sqrt(len(lead)),
    }


if __name__ == "__main__":
    warnings.simplefilter("ignore", costrule.StudyWarning)
    cells = [(design, rows) for design in COMPARED for rows in REPETITIONS]
    table = pd.DataFrame([compare(sys.argv[1], *cell) for cell in tqdm(cells, disable=None)])
    table.to_csv(ROOT / "docs" / "validation" / "econml.csv", index=False, float_format="%.4g")
    print(table.round(3).to_string(index=False))
