"""Doses on random problems: `doses.py ranking PEERS_PYTHON [SEED]`, or `doses.py coverage [SEED]`.

`ranking` sets the rule beside unordered arms, EconML's estimators for a continuous treatment, and a
ridge regression. `coverage` holds the intervals and the spend against the truth. The learner was
tuned on seed 1. Results are kept under results/, so an interrupted run resumes.
"""

import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from tqdm import tqdm

import costrule
from costrule.learners import models
from costrule.learners.features import Feature, Features
from validation.benchmarks.common import ONE_THREAD, kept, path_for_peers, write_summary
from validation.benchmarks.dose_problems import problem

REPORTED = 2033
RANKED, COVERED = 60, 160
PEERS = ("ridge", "linear_dml", "cubic_dml", "sparse_dml", "forest")


def _captured(task, result) -> float:
    """By the saved rule's own models, which are cut as the peers' are."""
    saved = result._pipeline["deploy/saved"]["rule"][0]
    specs = [Feature(**spec) for spec in saved["features"]]
    people = Features(specs, [task.people[s.name].to_numpy() for s in specs], len(task.people))
    wanted = [saved["delta_outcome"], saved["delta_cost"]]
    return task.captured(*models.predict_effects(wanted, len(task.gain) - 1, people))


def with_doses(seed, index):
    task = problem(seed, index)
    result = costrule.analyze(task.study, threads=1, **task.keys)
    options = result.options.set_index("option")
    row = {**task.factors, "possible_lead": task.possible_lead, "costrule": _captured(task, result)}
    for name, option in (("rule", "rule"), ("advice", result.summary["advice"])):
        said, scored = options.loc[option], result.predict(task.people, option=option)
        chances = scored.filter(like="probability.").to_numpy().T
        gain, spend = ((chances * truth).sum(axis=0).mean() for truth in (task.gain, task.cost))
        column = "gain" if name == "rule" else "expected_gain"
        row[f"{name}_covered"] = _holds(said, column, gain)
        if name == "rule":
            row["error_in_std_errors"] = (said.gain - gain) / said.gain_std_error
            # A rule that stops short of the budget, having nobody left to help, says so.
            row["spend_ratio"] = spend / task.keys["budget"] if result.summary["binds"] else np.nan
            row["spend_covered"] = _holds(said, "spend", spend) if task.keys["cost"] else np.nan
    for_all = options[options.index.str.startswith("everybody:")]
    pairs = zip(for_all.iterrows(), task.gain[1:].mean(axis=1), strict=True)
    held = [_holds(said, "gain", truth) for (_, said), truth in pairs if said.gain == said.gain]
    return {**row, "doses_covered": np.mean(held) if held else np.nan}


def _holds(said, column, truth) -> float:
    return float(said[f"{column}_lower"] - 1e-9 <= truth <= said[f"{column}_upper"] + 1e-9)


def as_arms(seed, index):
    """What a user would do without `doses`: round each amount to a dose, and call that an arm."""
    task = problem(seed, index)
    keys = dict(task.keys)
    doses, price = np.array(keys.pop("doses")), keys.pop("prices")
    study = task.study.assign(t=np.abs(task.study.t.to_numpy()[:, None] - doses).argmin(axis=1))
    prices = price and dict(enumerate(price * doses))
    return _captured(task, costrule.analyze(study, threads=1, prices=prices, **keys))


def by_a_peer(python, tool, seed):
    tasks = [problem(seed, index) for index in range(RANKED)]
    paths = [path_for_peers("dose_peers.py", task.study, task.keys["doses"]) for task in tasks]
    paths[0].parent.mkdir(parents=True, exist_ok=True)
    for path, task in zip(paths, tasks, strict=True):
        columns = {name: task.study[name].to_numpy(float) for name in "tcy"}
        x, people = task.study[task.people.columns].to_numpy(), task.people.to_numpy()
        np.savez(path, x=x, people=people, doses=task.keys["doses"], **columns)
    due = [str(path) for path in paths if not path.with_suffix(f".{tool}.npy").exists()]
    script = str(Path(__file__).with_name("dose_peers.py"))
    subprocess.run([python, script, tool, *due], env=ONE_THREAD, check=True)
    for path, task in zip(paths, tasks, strict=True):
        gain, cost = np.load(path.with_suffix(f".{tool}.npy"))
        prices = (task.keys["prices"] or 0) * np.array(task.keys["doses"][1:])
        yield task.captured(gain, cost + prices[:, None])


def _by_factor(runs, factors):
    yield "all", "all", runs
    for factor in factors:
        yield from ((factor, *group) for group in runs.groupby(factor))


def ranking(python, seed):
    indices = tqdm(range(RANKED), disable=None)
    runs = pd.DataFrame(
        {**kept(with_doses, seed, index), "arms": kept(as_arms, seed, index)} for index in indices
    )
    runs = runs.assign(**{tool: list(by_a_peer(python, tool, seed)) for tool in PEERS})
    for factor, level, group in _by_factor(runs, ("kind", "design", "cost")):
        best = group[list(PEERS)].mean().idxmax()
        yield {
            "factor": factor,
            "level": level,
            "problems": len(group),
            **group[["costrule", "arms", *PEERS]].mean(),
            "best_peer": best,
            "lead": (group.costrule - group[best]).mean(),
            "lead_std_error": (group.costrule - group[best]).sem(),
            "lead_over_arms_std_error": (group.costrule - group.arms).sem(),
        }


def coverage(seed):
    runs = pd.DataFrame(kept(with_doses, seed, i) for i in tqdm(range(COVERED), disable=None))
    for factor, level, group in _by_factor(runs, ("design", "kind", "cost")):
        yield {
            "factor": factor,
            "level": level,
            "runs": len(group),
            **group.filter(like="_covered").mean(),
            "error_in_std_errors": group.error_in_std_errors.mean(),
            "spend_ratio": group.spend_ratio.mean(),
            "spend_ratio_spread": group.spend_ratio.std(),
        }


if __name__ == "__main__":
    warnings.simplefilter("ignore", costrule.StudyWarning)
    part, *arguments = sys.argv[1:]
    python = [arguments.pop(0)] if part == "ranking" else []
    seed = int(arguments[0]) if arguments else REPORTED
    rows = list({"ranking": ranking, "coverage": coverage}[part](*python, seed))
    if seed == REPORTED:
        write_summary(f"doses-{part}", rows)
    else:
        print(pd.DataFrame(rows).round(3).to_string(index=False))
