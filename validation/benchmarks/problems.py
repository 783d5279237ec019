"""Seeded random problems with known effects, on which rankings are compared.

A third come from the generator of random studies, a third have up to 80 correlated covariates of
mixed types, and a third have the example's real covariates.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import expit, ndtr
from scipy.stats import poisson

from validation.benchmarks.common import ROOT
from validation.simulation.random_designs import random_design

SOURCES = ("random studies", "mixed", "real")
EFFECTS = ("linear", "stepped", "curved", "interacting")
# Ten problems in turn. The large ones are few, since the peers take long on them.
SIZES = (500, 1500, 5000, 500, 1500, 20000, 500, 1500, 5000, 5000)
# The spread of the effect, in standard deviations of the noise.
SIGNALS = {"weak": 0.3, "medium": 0.8, "strong": 2.5}
FRESH = 8_000


@dataclass(frozen=True)
class Problem:
    factors: dict
    study: pd.DataFrame
    """Covariates, and the treatment t, the cost c and the outcome y."""
    people: pd.DataFrame
    """Fresh ones, to whom `benefit` and `extra_cost` belong."""
    benefit: np.ndarray
    extra_cost: np.ndarray
    budget: float
    categorical: list

    def _gain(self, score):
        """Of following a ranking until the budget is truly spent, with ties taken together."""
        block = np.unique(-score, return_inverse=True)[1]
        spend, gain = (
            np.append(0, np.cumsum(np.bincount(block, values))) / len(score)
            for values in (self.extra_cost, self.benefit)
        )
        return np.interp(self.budget, spend, gain)

    def captured(self, score):
        """The share of the possible gain over random allocation, at the same true spend."""
        chance = self._gain(np.zeros(len(score)))
        return (self._gain(score) - chance) / (self._gain(self.benefit / self.extra_cost) - chance)


def mixed_people(generator, rows, width):
    loadings = generator.normal(size=(3, width)) * (generator.random((3, width)) < 0.4) * 0.6
    latent = generator.normal(size=(rows, 3)) @ loadings + generator.normal(size=(rows, width))
    latent /= latent.std(axis=0)
    kinds = {
        "normal": lambda z: z,
        "skewed": lambda z: np.exp(generator.uniform(0.5, 1.2) * z),
        "count": lambda z: poisson.ppf(ndtr(z.clip(-5, 5)), generator.uniform(0.5, 6)),
        "flag": lambda z: 1.0 * (z > generator.uniform(-0.5, 1)),
        "category": lambda z: generator.permutation(16)[
            (ndtr(z) ** 1.5 * generator.integers(3, 16)).astype(int)
        ].astype(float),
    }
    drawn = generator.choice(list(kinds), width, p=[0.25, 0.2, 0.25, 0.2, 0.1])
    people = pd.DataFrame({f"{k}{i}": kinds[k](latent[:, i]) for i, k in enumerate(drawn)})
    return people, [name for name in people if name.startswith("category")]


def real_people(generator, rows):
    table = pd.read_csv(ROOT / "data" / "401ksubs.csv").drop(columns=["incsq", "agesq"])
    return table.iloc[generator.integers(len(table), size=rows)].reset_index(drop=True), []


def _standard(values):
    return (values - values.mean()) / (values.std() or 1.0)


def random_function(generator, columns, form, terms):
    """A sum of terms of one form, or of any, in these columns. Its spread is 1."""

    def slope():
        return _standard(_standard(columns[generator.integers(len(columns))]).clip(-3, 3))

    def step():
        values = slope()
        return 1.0 * (
            values > min(np.quantile(values, generator.uniform(0.2, 0.8)), values.max() - 1e-9)
        )

    def curve():
        x = slope()
        shapes = (np.sin(2 * x), x**2, np.abs(x - 0.3), np.maximum(x, 0), np.exp(-(x**2)), x**3)
        return shapes[generator.integers(len(shapes))]

    def product():
        parts = generator.choice([slope, step], generator.choice([2, 2, 3]))
        return np.prod([part() for part in parts], axis=0)

    makers = dict(zip(EFFECTS, (slope, step, curve, product), strict=True))
    forms = generator.choice(EFFECTS, terms) if form == "any" else [form] * terms
    sizes = generator.choice([-1, 1], terms) * generator.uniform(0.3, 1, terms)
    return _standard(sum(s * _standard(makers[f]()) for s, f in zip(sizes, forms, strict=True)))


def _built_on(generator, people, categorical, factors):
    """Each person's propensity, control outcome, benefit, control cost and extra cost."""
    columns = [
        generator.normal(size=16)[people[name].to_numpy(int)]
        if name in categorical
        else people[name].to_numpy(float)
        for name in generator.permutation(list(people))[: generator.integers(5, 13)]
    ]
    risk, rest, price = (random_function(generator, columns, "any", terms) for terms in (3, 7, 2))
    moderator = random_function(generator, columns, factors["effect"], generator.integers(2, 7))
    spread = SIGNALS[factors["signal"]]
    usual = (0.6 * risk + 0.8 * rest) * max(1.5 * spread, generator.uniform(0.5, 2))
    benefit = spread * (moderator + generator.uniform(0.5, 1.5))
    chance = expit(generator.choice([0, 0.5, 1]) * risk - generator.uniform(0, 1))
    varying = factors["cost"] == "varying"
    extra_cost = 0.4 + 1.2 * expit(1.5 * price) if varying else np.ones(len(people))
    return chance.clip(0.05, 0.95), usual, benefit, varying * 0.5 * expit(risk), extra_cost


def _from_random_studies(generator, rows, factors):
    forms = dict(zip(EFFECTS, ("linear", "steps", "curves", "products"), strict=True))
    levels = {"sites": "none", "weights": "no", "dropout": "no", "effect": forms[factors["effect"]]}
    levels["cost"] = (
        "places" if factors["cost"] == "constant" else generator.choice(["take-up", "gamma"])
    )
    levels["covariates"] = generator.choice(["normal", "mixed", "many"])
    design, _ = random_design(generator, levels)
    people = design.covariates(generator.random((design.dimension, rows)))
    t = 1.0 * (generator.random(rows) < design.propensity(people))
    benefit, extra_cost = (
        mean(1, people) - mean(0, people) for mean in (design.outcome, design.cost)
    )
    observed = (t, *design.draw(generator, t, people))
    return (
        pd.DataFrame(people),
        design.settings.get("categorical", []),
        observed,
        benefit,
        extra_cost,
    )


def problem(seed, index, rows=None):
    generator, rows = np.random.default_rng([seed, index]), rows or SIZES[index // 12 % len(SIZES)]
    factors = {
        "source": SOURCES[index % 3],
        "effect": EFFECTS[index % 4],
        "signal": str(generator.choice(list(SIGNALS))),
        "cost": str(generator.choice(["constant", "varying"])),
        "n": rows,
    }
    total = rows + FRESH
    if factors["source"] == "random studies":
        factors["signal"] = "weak"
        people, categorical, observed, benefit, extra_cost = _from_random_studies(
            generator, total, factors
        )
    else:
        people, categorical = (
            mixed_people(generator, total, generator.choice([5, 10, 20, 40, 60, 80]))
            if factors["source"] == "mixed"
            else real_people(generator, total)
        )
        chance, usual, benefit, control_cost, extra_cost = _built_on(
            generator, people, categorical, factors
        )
        t = 1.0 * (generator.random(total) < chance)
        noise = generator.gamma(8, 1 / 8, total) if factors["cost"] == "varying" else 1
        observed = (
            t,
            (control_cost + t * extra_cost) * noise,
            generator.normal(usual + t * benefit),
        )
    study = people.assign(**dict(zip("tcy", observed, strict=True)))[:rows]
    budget = generator.uniform(0.15, 0.5) * extra_cost.mean()
    return Problem(
        factors, study, people[rows:], benefit[rows:], extra_cost[rows:], budget, categorical
    )
