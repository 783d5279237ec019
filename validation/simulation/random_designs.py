"""A seeded generator of designs, which varies all that studies differ in, together."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from scipy.special import ndtri

from costrule.base.arrays import Floats, expit
from validation.simulation.design import Design, Mean, People, Sites, coin, flag, normals

FACTORS = {
    "covariates": ("normal", "mixed", "many", "with gaps"),
    "confounding": ("none", "linear", "products", "steps", "curves"),
    "overlap": ("good", "good", "weak"),
    "effect": ("constant", "linear", "stepped"),
    "cost": ("places", "take-up", "gamma", "log-normal", "savings"),
    "outcome": ("normal", "binary", "skewed", "heavy tails"),
    "sites": ("none", "none", "covariate", "cluster", "nested", "assigned whole"),
    "weights": ("no", "no", "yes"),
    "dropout": ("no", "no", "yes"),
}
_DIMENSIONS = {"normal": 5, "mixed": 7, "many": 20, "with gaps": 7}
Function = Callable[[People], Floats]


def _covariates(kind: str) -> Callable[[Floats], People]:
    def draw(unit: Floats) -> People:
        people = normals(unit)
        if kind in ("mixed", "with gaps"):
            people["w3"], people["w4"] = np.exp(0.8 * people["w3"]), flag(unit[3] < 0.35)
            people["w5"] = np.floor(-2.5 * np.log(unit[4]))
            people["w6"] = np.floor(6 * unit[5] ** 1.5)
        if kind == "with gaps":
            people["w3"] = np.where(people.pop("w7") > ndtri(0.85), np.nan, people["w3"])
        return people

    return draw


def _standard(kind: str, w: People) -> Floats:
    """Five or six functions of the observed covariates, each with a spread near 1."""
    if kind in ("normal", "many"):
        return np.array([w[f"w{index}"] for index in range(1, 6)])
    skewed, category = np.nan_to_num(np.log(w["w3"]) / 0.8, nan=0.8), np.sin(2.4 * w["w6"]) * 1.4
    return np.array(
        [w["w1"], w["w2"], skewed, 2 * w["w4"] - 0.7, 1.4 * np.log1p(w["w5"]) - 1.2, category]
    )


def _function(form: str, kind: str, generator: np.random.Generator) -> Function:
    a, b, c, d = generator.permutation(5 if kind in ("normal", "many") else 6)[:4]
    p, q, r = generator.choice([-1, 1], 3) * generator.uniform(0.4, 0.8, 3)
    forms: dict[str, Callable[[Floats], Floats]] = {
        "constant": lambda x: 0 * x[a],
        "linear": lambda x: p * x[a] + q * x[b] + r * x[c],
        "products": lambda x: p * x[a] * x[b] + 0.7 * q * (x[c] ** 2 - 1) + r * x[d],
        "steps": lambda x: (
            2 * p * (x[a] > 0.3) + 2 * q * (x[b] > 0) * (x[c] < 0.5) + r * x[d] - 0.7 * (p + q)
        ),
        "curves": lambda x: (
            1.4 * p * np.sin(1.5 * x[a]) + 1.5 * q * (np.abs(x[b]) - 0.8) + r * x[c]
        ),
    }
    own = forms[{"none": "linear", "stepped": "steps"}.get(form, form)]
    return lambda w: own(_standard(kind, w))


def _by_arm(values: Floats, t: Any) -> Floats:
    return values[np.asarray(t, dtype=int)]


def _cost(kind: str, varying: Function, risk: Function, sizes: Floats) -> Mean:
    def mean(arm: Any, w: People) -> Floats:
        t = _by_arm(sizes, arm)
        if kind == "places":
            return t + 0 * w["w1"]
        if kind == "take-up":
            return 0.05 + 0.1 * expit(risk(w)) + t * (0.3 + 0.5 * expit(varying(w)))
        usual = 600 + 800 * expit(risk(w))
        return usual + t * (900 * expit(1.5 * varying(w)) + (-330 if kind == "savings" else 250))

    return mean


def random_design(
    generator: np.random.Generator, fixed: Mapping[str, str] | None = None
) -> tuple[Design, dict[str, str]]:
    """With the level that it has of each factor, which is drawn unless it is `fixed`.

    It has two arms, unless `fixed` has another number under "arms".
    """
    own = {name: str(generator.choice(levels)) for name, levels in FACTORS.items()}
    own.update(fixed or {})
    if own["sites"] == "assigned whole":
        own["confounding"] = "none"
    kind, randomised = own["covariates"], own["confounding"] == "none"
    risk, moderator, prognosis, varying = (
        _function(form, kind, generator)
        for form in (own["confounding"], own["effect"], "linear", "linear")
    )
    # Each further arm costs less than the first, gains more or less, and suits other people.
    arms = int(own.get("arms", 2))
    sizes, strengths, turns = (
        np.concatenate([[0, first], generator.uniform(low, high, arms - 2)])
        for first, low, high in ((1, 0.3, 1), (1, 0.3, 1.2), (0, -1.5, 1.5))
    )
    cost, level = _cost(own["cost"], varying, risk, sizes), generator.uniform(0, 0.6)
    if own["effect"] == "constant" and own["cost"] == "savings":
        level += 0.05  # At exactly 0, the best rule jumps from treating nobody to all who save.

    def propensity(w: People) -> Floats:
        first = chance_of_the_first(w)
        odds = np.array([1 - first, *[first] * (arms - 1)])
        return first if arms == 2 else odds / odds.sum(axis=0)

    def chance_of_the_first(w: People) -> Floats:
        if randomised:
            return np.full(len(w["w1"]), 0.5 if own["overlap"] == "good" else 0.15)
        return expit(
            (0.6 if own["overlap"] == "good" else 1.5) * risk(w) + 0.5 * w.get("quality", 0)
        )

    def outcome(arm: Any, w: People) -> Floats:
        t, turn, usual = np.greater(arm, 0), _by_arm(turns, arm), risk(w) + 0.6 * prognosis(w)
        own_part = np.cos(turn) * moderator(w)
        if arms > 2 and own["effect"] != "constant":
            own_part += np.sin(turn) * prognosis(w)
        effect = _by_arm(strengths, arm) * level + 0.4 * own_part
        if own["outcome"] == "binary":
            return (
                0.5
                + 0.2 * np.tanh(usual)
                + 0.1 * np.tanh(w.get("quality", 0))
                + 0.2 * t * np.tanh(2 * effect)
            )
        return usual + w.get("quality", 0) + t * effect

    def draw(source: np.random.Generator, t: Floats, w: People) -> tuple[Floats, Floats]:
        rows, spent, mean = len(t), cost(t, w), outcome(t, w)
        if own["cost"] == "take-up":
            spent = coin(source, spent)
        elif own["cost"] != "places":
            spent *= (
                source.lognormal(-0.32, 0.8, rows)
                if own["cost"] == "log-normal"
                else source.gamma(5, 0.2, rows)
            )
        noise = {
            "skewed": source.lognormal(0, 0.8, rows) - np.exp(0.32),
            "heavy tails": 0.7 * source.standard_t(3, rows),
        }.get(own["outcome"], source.normal(size=rows))
        return spent, coin(source, mean) if own["outcome"] == "binary" else mean + noise

    covariates = _covariates(kind)
    people = covariates(generator.random((_DIMENSIONS[kind], 4_000)))
    control, alpha = cost(0, people).mean(), float(generator.integers(2))
    room = generator.uniform(0.15, 0.7) * np.maximum(cost(1, people) - cost(0, people), 0).mean()
    sites = None
    if own["sites"] in ("covariate", "cluster", "nested"):
        role: Any = own["sites"]
        sites = Sites(int(generator.choice([10, 15, 25])), None, bool(generator.integers(2)), role)
    design = Design(
        "Drawn at random.",
        _DIMENSIONS[kind],
        covariates,
        propensity,
        cost,
        outcome,
        draw,
        float(alpha * control + room),
        alpha,
        settings={"categorical": ["w6"]} if kind in ("mixed", "with gaps") else {},
        clustered=own["sites"] == "assigned whole",
        weighted=own["weights"] == "yes",
        dropout=own["dropout"] == "yes",
        arms=arms,
        sites=sites,
    )
    return design, own
