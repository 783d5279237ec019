"""costrule's ranking against EconML's learners: `ranking.py PEERS_PYTHON [SEED]`.

The defaults were tuned on seed 1, and are reported on `REPORTED`. The peers' effects are kept under
results/, so an interrupted comparison resumes.
"""

import sys
import warnings

import numpy as np
import pandas as pd
from tqdm import tqdm

import costrule
from validation.benchmarks.common import ROOT, path_for_peers, peers, save_sample
from validation.benchmarks.problems import problem

REPORTED = 2027
PROBLEMS = 120
PEERS = ("t_learner", "x_learner", "dr_learner", "forest")


def ours(own):
    result = costrule.analyze(
        own.study,
        covariates=list(own.people),
        categorical=own.categorical,
        treatment="t",
        cost="c",
        outcome="y",
        budget=own.budget,
        alpha=0,
        threads=1,
    )
    return own.captured(result.predict(own.people)["score"].to_numpy())


def theirs(python, tool, problems):
    paths = [path_for_peers("peers.py", own.study) for own in problems]
    due = [
        save_sample(path, own.study, own.people, own.categorical)
        for path, own in zip(paths, problems, strict=True)
        if not path.with_suffix(f".{tool}.npy").exists()
    ]
    if due:
        peers(python, ["effects", tool, *due])
    for path, own in zip(paths, problems, strict=True):
        benefit, cost = np.load(path.with_suffix(f".{tool}.npy"))
        yield own.captured(floored_ratio(benefit, cost))


def floored_ratio(benefit, cost):
    """The peers get costrule's floor on the cost, without which their ratio does worse."""
    return benefit / np.maximum(cost, 0.05 * abs(cost.mean()))


def summary(shares, factors):
    """Overall and at each level of each factor, with the paired lead over the best peer there."""
    groups = [("all", "all", shares)]
    groups += [(name, *group) for name in factors for group in shares.groupby(factors[name])]
    for factor, level, own in groups:
        best = own.drop(columns="costrule").mean().idxmax()
        lead = own["costrule"] - own[best]
        yield {
            "factor": factor,
            "level": level,
            "problems": len(own),
            **own.mean(),
            "best_peer": best,
            "lead": lead.mean(),
            "lead_std_error": lead.sem(),
        }


if __name__ == "__main__":
    warnings.simplefilter("ignore", costrule.StudyWarning)
    python, seed = sys.argv[1], int(sys.argv[2]) if sys.argv[2:] else REPORTED
    problems = [problem(seed, index) for index in range(PROBLEMS)]
    shares = pd.DataFrame({tool: list(theirs(python, tool, problems)) for tool in PEERS})
    shares.insert(0, "costrule", [ours(own) for own in tqdm(problems, disable=None)])
    table = pd.DataFrame(summary(shares, pd.DataFrame([own.factors for own in problems])))
    print(table.round(3).to_string(index=False))
    if seed == REPORTED:
        table.to_csv(ROOT / "docs" / "validation" / "econml.csv", index=False, float_format="%.4g")
