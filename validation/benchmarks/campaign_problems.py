"""Seeded random campaigns: very many rows, of which few can tell anything.

A promotion has a price, and was given at random. The outcome is a rare sale, the amount of a rare
sale, or an amount that everybody spends and that is as skewed as a rare sale is.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from validation.benchmarks.problems import EFFECTS, mixed_people, random_function, real_people

OUTCOMES = ("sale", "amount of a sale", "sale", "skewed amount", "amount of a sale")
# Nine problems in turn. The large ones are few, since the peers take long on them.
SIZES = (30_000, 100_000, 30_000, 60_000, 300_000, 30_000, 100_000, 60_000, 60_000)
PLACE_OF_THE_MILLION = 22
RATES = (0.005, 0.01, 0.02, 0.05)
FRESH = 20_000


@dataclass(frozen=True)
class Campaign:
    factors: dict
    study: pd.DataFrame
    """Covariates, and the treatment t and the outcome y."""
    people: pd.DataFrame
    """Fresh ones, to whom `benefit` belongs."""
    benefit: np.ndarray
    price: float
    """In units of the outcome."""
    chance: float
    """Of the promotion, in the study."""
    categorical: list

    def earned(self, chances):
        """The share of the best net benefit that treating with these chances earns."""
        net = self.benefit - self.price
        return float(np.mean(chances * net) / np.mean(np.maximum(net, 0)))


def _rates(generator, columns, factors):
    """Each person's rate without the promotion, and with it.

    A lift multiplies the person's own rate, or the mean rate. Then the effect has nothing to do
    with who buys anyway, but that a rate cannot fall below 0.
    """
    usual = np.exp(factors["baseline"] * random_function(generator, columns, "any", 5).clip(-3, 3))
    usual *= factors["rate"] / usual.mean()
    moderator = random_function(generator, columns, factors["effect"], generator.integers(1, 5))
    lift = generator.uniform(0.3, 1) * (1 + generator.uniform(0.5, 1.2) * moderator.clip(-3, 3))
    added = lift * (usual if factors["lift"] == "relative" else factors["rate"])
    return np.array([usual, np.maximum(usual + added, 0.2 * usual)]).clip(max=0.9)


def _mean_amounts(generator, columns):
    """By arm. In half of the campaigns the promotion also changes how much a buyer spends."""
    usual, change = (random_function(generator, columns, "any", 2).clip(-3, 3) for _ in range(2))
    return 50 * np.exp([0.3 * usual, 0.3 * usual + generator.choice([0, 0.15]) * change])


def campaign(seed, index):
    generator = np.random.default_rng([seed, index, 1])
    rows = 1_000_000 if index == PLACE_OF_THE_MILLION else SIZES[index % len(SIZES)]
    factors = {
        "outcome": OUTCOMES[index % len(OUTCOMES)],
        "effect": EFFECTS[index % len(EFFECTS)],
        "lift": ("relative", "absolute")[index // len(EFFECTS) % 2],
        "baseline": float(generator.choice([0.2, 0.6, 1.0])),
        "rate": float(generator.choice(RATES)),
        "n": rows,
    }
    total = rows + FRESH
    people, categorical = (
        mixed_people(generator, total, generator.choice([5, 10, 20]))
        if generator.random() < 0.75
        else real_people(generator, total)
    )
    columns = [
        generator.normal(size=16)[people[name].to_numpy(int)]
        if name in categorical
        else people[name].to_numpy(float)
        for name in generator.permutation(list(people))[: generator.integers(4, 11)]
    ]
    chance = float(generator.choice([0.5, 0.5, 0.8]))
    t = 1 * (generator.random(total) < chance)
    means = _rates(generator, columns, factors)
    rate = np.choose(t, means)
    if factors["outcome"] == "skewed amount":
        spread = np.sqrt(-np.log(factors["rate"]))  # The mean is then as hard to tell as the rate.
        y = rate * generator.lognormal(-(spread**2) / 2, spread, total)
    else:
        y = 1.0 * (generator.random(total) < rate)
    if factors["outcome"] != "sale":
        amounts = _mean_amounts(generator, columns)
        means, y = means * amounts, y * np.choose(t, amounts)
    if factors["outcome"] == "amount of a sale":
        spread = generator.uniform(0.5, 1.2)
        y *= generator.lognormal(-(spread**2) / 2, spread, total)
    benefit = (means[1] - means[0])[rows:]
    # Near the mean effect, so that neither treating everybody nor nobody earns much.
    price = float(benefit.mean() + generator.uniform(-0.3, 0.3) * benefit.std())
    price = max(price, 0.1 * float(benefit.std()))
    study = people.assign(t=t, y=y)[:rows]
    return Campaign(factors, study, people[rows:], benefit, price, chance, categorical)
