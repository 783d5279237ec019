"""Waves of three arms, in which a call gains 0.3 on average and a visit 0.6."""

import numpy as np
import pandas as pd

ARMS = np.array(["none", "call", "visit"])
KEYS = {
    "treatment": "t",
    "outcome": "y",
    "control": "none",
    "covariates": ["a", "b", "region"],
    "prices": {"call": 1, "visit": 3},
    "budget": 0.8,
    "randomized": True,
    "learners": ["glm"],
    "folds": 2,
    "repeats": 1,
    "threads": 1,
}
COSTED = {key: value for key, value in KEYS.items() if key != "prices"} | {"cost": "c", "alpha": 0}
"""The same with the measured cost of `with_cost`."""


def wave(rows, seed, chances_of, baseline=0, noise=1, effect=1):
    generator = np.random.default_rng(seed)
    frame = pd.DataFrame(generator.normal(size=(rows, 2)), columns=["a", "b"])
    chances = np.broadcast_to(chances_of(frame), (rows, 3))
    arm = (generator.random(rows)[:, None] > chances.cumsum(axis=1)).sum(axis=1)
    gain = effect * np.choose(arm, [0, 0.3 + 0.3 * frame.a, 0.6])
    return frame.assign(
        region=generator.choice(["north", "south"], rows),
        person=np.arange(rows),
        t=ARMS[arm],
        y=baseline + frame.b + gain + noise * generator.normal(size=rows),
    ), chances


def trial(rows, seed, chances=(1 / 3, 1 / 3, 1 / 3), baseline=0, **more):
    return wave(rows, seed, lambda _: chances, baseline, **more)[0]


def scored_list(rows, seed, holdout=0.2, **more):
    def chances_of(frame):
        chosen = np.where(frame.a > 0.5, 1, np.where(frame.b > 1, 2, 0))
        return (1 - holdout) * np.eye(3)[chosen] + holdout / 3

    frame, chances = wave(rows, seed, chances_of, **more)
    by_arm = {f"probability.{arm}": own for arm, own in zip(ARMS, chances.T, strict=True)}
    return frame.assign(treat_probability=1 - chances[:, 0], **by_arm)


def with_cost(frame, seed, usual, noise=1, price=1):
    extra = price * frame.t.map({"none": 0, **KEYS["prices"]})
    errors = np.random.default_rng([seed, 1]).normal(size=len(frame))
    return frame.assign(c=usual + extra + noise * errors)
