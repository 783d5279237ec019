"""Studies whose treatment is an amount, with their true curves."""

import numpy as np
import pandas as pd

KEYS = {"treatment": "t", "outcome": "y", "covariates": ["a", "b", "g"], "budget": 2.0}
QUICK = {**KEYS, "prices": 1, "folds": 2, "repeats": 1, "learners": ["ridge"], "threads": 1}


def people(generator, rows):
    columns = {name: generator.normal(size=rows) for name in "ab"}
    return pd.DataFrame({**columns, "g": generator.integers(0, 2, rows)})


def gain(person, amount):
    return (1 + 0.8 * person["a"]) * (1 - np.exp(-amount / 3))


def take_up(person, amount):
    return 1 / (1 + np.exp(1 - 0.25 * amount - 0.7 * person["b"]))


def study(amounts, rows=2000, seed=0):
    """`amounts` takes a generator and the people. The column `paid` is the amount times take-up."""
    generator = np.random.default_rng(seed)
    table = people(generator, rows)
    table["t"] = amounts(generator, table)
    table["y"] = generator.normal(table["b"] + gain(table, table["t"]), 0.7)
    return table.assign(paid=table["t"] * generator.binomial(1, take_up(table, table["t"])))


def among(*amounts):
    return lambda generator, table: generator.choice(amounts, len(table))


def continuous(generator, table):
    return generator.uniform(0, 8, len(table))


def mean_under(scored, truth):
    """The mean of `truth(dose)` under a scored list's chances."""
    chances = scored.filter(like="probability.")
    return sum((chances[c] * truth(float(c.partition(".")[2]))).mean() for c in chances)
