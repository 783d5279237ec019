"""Random problems in which the treatment is an amount, with each person's true curve.

A problem has one of four kinds of curve, one of five ways in which the study gave the amounts, and
one of three costs. Who gains most, and where their curve bends, follow random traits.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

KINDS = ("smooth", "saturating", "threshold", "peak")
DESIGNS = ("grid", "many amounts", "continuous", "observed grid", "observed continuous")
COSTS = ("price", "take-up", "both")
NEW_PEOPLE = 10_000


def expit(z):
    return 1 / (1 + np.exp(-z))


@dataclass(frozen=True)
class Problem:
    factors: dict
    study: pd.DataFrame
    keys: dict
    people: pd.DataFrame
    gain: np.ndarray
    cost: np.ndarray
    """With `gain`, the truth for the new `people`, with a row for each dose, the control first."""

    def value(self, gain: np.ndarray, cost: np.ndarray) -> float:
        """The true gain of ranking by these effects, if the cut truly spends the budget."""
        people, budget = np.arange(gain.shape[1]), self.keys["budget"]

        def at(price):
            dose = np.argmax(gain - price * cost, axis=0)
            return self.cost[dose, people].mean(), self.gain[dose, people].mean()

        low, high = np.array([1e-6, 1e4]) * np.abs(gain).max() / self.cost.mean()
        if at(low)[0] <= budget:
            return at(low)[1]
        for _ in range(18):
            middle = np.sqrt(low * high)
            low, high = (middle, high) if at(middle)[0] > budget else (low, middle)
        (cheap, least), (dear, most) = at(high), at(low)
        if cheap > budget:
            return least * budget / cheap
        return least + (most - least) * (budget - cheap) / (dear - cheap)

    @cached_property
    def lottery(self) -> float:
        """What the best lottery gains."""
        truths = (self.gain, self.cost)
        return self.value(*(truth.mean(axis=1, keepdims=True) + 0 * truth for truth in truths))

    @cached_property
    def possible_lead(self) -> float:
        return self.value(self.gain, self.cost) - self.lottery

    def captured(self, gain: np.ndarray, cost: np.ndarray) -> float:
        """The share of the best rule's lead over the best lottery that these effects reach.

        They have a row for each dose but the control. Everybody gets the same floor on the cost.
        """
        nothing = np.zeros((1, gain.shape[1]))
        cost = np.maximum(cost, 0.05 * np.abs(cost.mean(axis=1, keepdims=True)))
        reached = self.value(np.r_[nothing, gain], np.r_[nothing, cost])
        return (reached - self.lottery) / self.possible_lead


def _covariates(rng, width: int) -> Callable:
    forms = rng.choice(["normal", "even", "binary", "skewed"], width, p=[0.5, 0.2, 0.2, 0.1])
    shared = rng.choice([0, 0.3])

    def draw(count):
        z = np.sqrt(1 - shared) * rng.normal(size=(count, width))
        z += np.sqrt(shared) * rng.normal(size=(count, 1))
        shapes = {"normal": z, "even": expit(1.7 * z), "binary": z > 0.3, "skewed": np.exp(z / 2)}
        return np.column_stack([shapes[form][:, at] for at, form in enumerate(forms)])

    return draw


def _trait(rng, usual: np.ndarray, form: str) -> Callable:
    """A function of the covariates, with mean 0 and variance 1 among the `usual` people."""
    order, cut = rng.permutation(usual.shape[1]), rng.uniform(-0.5, 0.5)
    slopes = rng.choice([-1, 1], 4) * rng.uniform(0.5, 1, 4)

    def raw(x):
        z = ((x - usual.mean(axis=0)) / usual.std(axis=0)).clip(-3, 3)[:, order]
        return {
            "one slope": slopes[0] * z[:, 0],
            "four slopes": z[:, :4] @ slopes,
            "step": slopes[0] * (z[:, 0] > cut) + 0.2 * slopes[1] * z[:, 1],
            "bent": slopes[0] * z[:, 0] + 0.6 * z[:, 0] * z[:, 1] + 0.5 * np.abs(z[:, 2]),
        }[form]

    centre, spread = raw(usual).mean(), raw(usual).std()
    return lambda x: (raw(x) - centre) / spread


def _curve(rng, kind: str, first: Callable, second: Callable) -> Callable:
    """Each person's gain at a share of the largest dose. Its mean peaks at roughly 1."""
    spread, bend = rng.uniform(0.4, 0.9), rng.uniform()
    also = rng.choice([0, 0.3])

    def gain(x, u):
        a, b = first(x), second(x)
        if kind == "smooth":
            return (1 + spread * a) * u - (0.6 * bend - 0.1 + also * b) * u**2
        if kind == "saturating":
            return (1 + spread * a) * (1 - np.exp(-u * (2 + 4 * bend) * np.exp(also * b)))
        if kind == "threshold":
            place, steep = 0.35 + 0.25 * bend + 0.3 * spread * a, 8 + 10 * bend
            return (1 + also * b) * (expit(steep * (u - place)) - expit(-steep * place))
        best = np.clip(0.4 + 0.2 * bend + 0.25 * spread * a, 0.15, 1)
        return (1 + also * b) * 2 * best * (1 - np.minimum((u / best - 1) ** 2, 1.5))

    return gain


def problem(seed: int, index: int, rows: int | None = None, design: str | None = None) -> Problem:
    """Each run of 20 indices has every kind of curve under every design."""
    rng = np.random.default_rng([seed, index])
    kind, design = KINDS[index % 4], design or DESIGNS[index // 4 % 5]
    width, rows = rng.integers(4, 13), rows or int(rng.choice([1500, 3000, 6000]))
    draw = _covariates(rng, width)
    usual, forms = draw(5000), rng.choice(["one slope", "four slopes", "step", "bent"], 5)
    first, second, baseline, eagerness, favour = (_trait(rng, usual, form) for form in forms)
    curve, size = _curve(rng, kind, first, second), rng.uniform(0.4, 1.0)
    paid_by, is_binary = rng.choice(COSTS, p=[0.5, 0.3, 0.2]), rng.random() < 0.25
    top = float(rng.choice([1, 8, 50]))
    doses = np.linspace(0, top, rng.choice([5, 6, 9, 11])).round(6)
    price = {"price": 1.0, "take-up": 0.0, "both": 0.2}[paid_by]

    def take_up(x, amount):
        return (paid_by != "price") * expit(-0.8 + 1.5 * amount / top + 0.7 * eagerness(x))

    def mean(x, amount):
        level = 0.5 * baseline(x) + 0.3 * favour(x) + size * curve(x, amount / top)
        return expit(1.8 * level - 1) if is_binary else level

    x = draw(rows)
    if design.startswith("observed"):
        share = np.clip(0.45 + 0.12 * favour(x) + 0.33 * rng.normal(size=rows), 0, 1)
    else:
        share = rng.random(rows) * (rng.random(rows) > rng.choice([0, 0.2]))
    amount = {
        "grid": doses[(share * len(doses)).astype(int).clip(max=len(doses) - 1)],
        "many amounts": np.floor(share * 27) / 26 * top,
        "observed grid": doses[np.rint(share * (len(doses) - 1)).astype(int)],
    }.get(design, share * top)
    names = [f"x{at}" for at in range(width)]
    study = pd.DataFrame(x, columns=names).assign(
        t=amount,
        y=rng.binomial(1, mean(x, amount)) if is_binary else rng.normal(mean(x, amount)),
        c=amount * rng.binomial(1, take_up(x, amount)),
    )
    new = draw(NEW_PEOPLE)
    gain = np.array([mean(new, dose) - mean(new, 0.0) for dose in doses])
    cost = np.array([dose * (price + take_up(new, dose)) for dose in doses])
    keys = {
        "treatment": "t",
        "outcome": "y",
        "cost": None if paid_by == "price" else "c",
        "covariates": names,
        "doses": doses.tolist(),
        "prices": price or None,
        "budget": float(rng.uniform(0.12, 0.3) * cost[-1].mean()),
        "randomized": not design.startswith("observed"),
    }
    factors = {"kind": kind, "design": design, "cost": str(paid_by), "rows": rows}
    return Problem(factors, study, keys, pd.DataFrame(new, columns=names), gain, cost)
