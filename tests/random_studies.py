"""Random studies, with random combinations of keys."""

import os

import numpy as np
import pandas as pd

NAMES = ["none", "call", "visit", "letter"]
PRICES = {"call": 1.0, "visit": 2.5, "letter": 0.4}
# Set this variable to try many more studies than the usual run has time for.
STUDIES = range(*map(int, os.environ.get("COSTRULE_RANDOM_STUDIES", "12").split(":")))
LIMITS = [
    {"among": {"north": 1}, "at_least": 0.15},
    {"arm": "call", "at_most": 0.12},
    {"equal_across": "north"},
    {"among": {"north": 1, "frail": 1}, "at_most": 0},
]


def people(rows, generator):
    frame = pd.DataFrame(generator.normal(size=(rows, 3)), columns=["x", "z", "noise"])
    return frame.assign(
        north=generator.integers(0, 2, rows),
        frail=generator.binomial(1, 0.25, rows),
        home=np.arange(rows) // 2,
        w=generator.uniform(0.5, 2, rows),
        risk=(frame["x"] + frame["noise"]).round(1),
        plan=np.where(frame["x"] > 0.9, "call", "none"),
    )


def random_study(seed):
    generator = np.random.default_rng(seed)

    def sometimes(chance):
        return generator.random() < chance

    names, frame = NAMES[: generator.integers(2, 5)], people(700, generator)
    odds = np.ones((len(names), len(frame)))
    odds[-1] -= frame["frail"] * (is_barred := sometimes(0.25))
    chances = odds / odds.sum(axis=0)
    arm = np.sum(generator.random(len(frame)) > chances.cumsum(axis=0), axis=0)
    means, slopes = generator.normal(0.4, 0.4, len(names)), generator.choice([0, 0.8], len(names))
    gain = (arm > 0) * (means[arm] + slopes[arm] * frame["x"])
    frame = frame.assign(t=np.array(names)[arm], y=generator.normal(frame["z"] + gain))
    frame[[f"p_{name}" for name in names]] = chances.T
    keys = {"treatment": "t", "outcome": "y", "control": "none", "folds": 2, "learners": ["glm"]}
    keys |= {"covariates": ["x", "z", "north", "frail"], "rankings": "risk", "fixed_rules": "plan"}
    keys |= {"propensity": {name: f"p_{name}" for name in names}, "repeats": 1 + sometimes(0.3)}
    keys["budget"] = float(generator.choice([0.25, 0.6, 5]))
    prices = {name: PRICES[name] for name in names[1:]}
    if sometimes(0.5):
        keys["prices"] = prices
    else:
        mean = frame["t"].map({"none": 0, **prices}) * np.exp(0.4 * frame["z"])
        frame["c"], keys["cost"] = mean * generator.gamma(4, 0.25, len(frame)), "c"
    if sometimes(0.2):
        frame["y"] = frame["y"].where(generator.random(len(frame)) < 0.9)
    further = {"weights": "w", "cluster": "home", "outcome_value": 3, "budget_confidence": 0.9}
    keys |= {key: value for key, value in further.items() if sometimes(0.25)}
    if sometimes(0.2):
        frame["y"], keys["minimize"] = -frame["y"], True
    if sometimes(0.35):
        keys["limits"] = [LIMITS[generator.integers(len(LIMITS))]]
    elif sometimes(0.15) and not is_barred:
        keys["assign_by"] = "home"
    return frame, keys, names, is_barred
