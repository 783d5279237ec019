"""Random trials as they are really drawn, and as their configs are sometimes written."""

from dataclasses import replace
from typing import Any

import numpy as np

from costrule.base.arrays import Floats, Integers, expit
from validation.simulation.design import Design, People, Scheme
from validation.simulation.random_designs import random_design

_SCHEMES = (
    *("coins", "pairs", "blocks", "odds by stratum", "repeated people", "copied rows"),
    *("clusters", "paired clusters", "blocks of clusters"),
)
# Each slip, with the schemes in which it can be made and the data can show it.
_SLIPS = {
    "no cluster": ("clusters", "repeated people", "copied rows"),
    "no strata": ("pairs", "blocks", "paired clusters", "odds by stratum"),
    "wrong propensity": ("coins", "odds by stratum"),
    "randomized, with odds that vary": ("odds by stratum",),
}
_CLUSTERS_IN_A_REGION = 3


def random_trial(
    generator: np.random.Generator, slip: str = "none"
) -> tuple[Design, dict[str, str]]:
    """With the keys that its analyst writes, which are right unless there is a `slip`."""
    kind, arms = str(generator.choice(_SLIPS.get(slip, _SCHEMES))), int(generator.choice([2, 2, 3]))
    fixed = {"arms": str(arms), "confounding": "none", "overlap": "good", "sites": "none"}
    discrete = kind == "coins" and generator.random() < 0.5
    fixed |= {"weights": "no", **({"covariates": "normal"} if discrete else {})}
    design, own = random_design(generator, fixed)
    if discrete:
        drawn = design.covariates
        design = replace(
            design,
            covariates=lambda unit: {n: np.clip(v, -1, 1).round() for n, v in drawn(unit).items()},
        )
    block = {"pairs": 1, "paired clusters": 1, "blocks": 3, "blocks of clusters": 2}.get(
        kind, 0
    ) * arms
    step = block or arms
    least = -(-max(12, 6 * step) // step)
    scheme = Scheme(
        clusters=step * int(generator.integers(least, 60 // step + 1)) if "clusters" in kind else 0,
        repeats=int(generator.integers(2, 5)) if kind in ("repeated people", "copied rows") else 1,
        copies=kind == "copied rows",
        block=block,
        lotteries=int(generator.choice([2, 5, 24])) if kind == "odds by stratum" else 0,
    )
    keys = _keys(scheme, arms, slip, generator)
    if keys.pop("site as a covariate", False):
        keys["covariates"] = [*design.covariates(np.full((design.dimension, 1), 0.5)), "site"]
    factors = {"scheme": kind, "slip": slip, "arms": str(arms), "effect": own["effect"]}
    factors["covariates"] = "discrete" if discrete else own["covariates"]
    return replace(design, scheme=scheme, settings={**design.settings, **keys}), factors


def random_slip(generator: np.random.Generator) -> tuple[Design, dict[str, str]]:
    return random_trial(generator, str(generator.choice(list(_SLIPS))))


def _keys(scheme: Scheme, arms: int, slip: str, generator: np.random.Generator) -> dict[str, Any]:
    keys: dict[str, Any] = {"randomized": True}
    if (scheme.clusters or scheme.repeats > 1) and slip != "no cluster":
        keys["cluster"] = "cluster"
    if scheme.clusters:
        keys["groups"] = ["region"]
    if slip == "wrong propensity":
        first = 1 / arms if scheme.lotteries else generator.choice([0.7, 1.3]) / arms
        keys["propensity"] = {0: first, **dict.fromkeys(range(1, arms), (1 - first) / (arms - 1))}
    elif not scheme.lotteries and generator.random() < 0.5:
        keys["propensity"] = dict.fromkeys(range(arms), 1 / arms)
    if scheme.lotteries and slip != "none":
        as_cluster = slip.startswith("randomized") and scheme.lotteries > 20
        keys["cluster" if as_cluster else "groups"] = "site"
    elif (scheme.block or scheme.lotteries) and slip == "none":
        named = generator.random() < 2 / 3
        keys.update({"strata": "site"} if named else {"site as a covariate": True})
    return keys


def assigned(
    scheme: Scheme, design: Design, rows: int, generator: np.random.Generator
) -> tuple[People, Floats, dict[str, Any]]:
    """The people, their arms, and the columns that tell how they were drawn.

    Clusters have w1 as a trait of their own, and blocks are matched on w2.
    """
    row = np.arange(rows)
    unit = row * scheme.clusters // rows if scheme.clusters else row // scheme.repeats
    units = np.arange(unit[-1] + 1)
    stratum = units // scheme.block if scheme.block else units * scheme.lotteries // len(units)
    uniform = generator.random((design.dimension, rows))
    if scheme.repeats > 1:
        uniform = uniform[:, unit]
    uniform[0] = uniform[0, unit]
    if scheme.block:
        uniform[1] = uniform[1, stratum[unit]]
    of_stratum = generator.normal(0, 0.6, stratum[-1] + 1) * (stratum[-1] > 0)
    of_unit = generator.normal(0, 0.4, len(units)) * (len(units) < rows)
    people = {**design.covariates(uniform), "quality": of_stratum[stratum[unit]] + of_unit[unit]}
    arm = _arms(scheme, stratum, of_stratum, design.arms, generator)
    columns = {"cluster": unit, "site": np.char.add("site ", stratum[unit].astype(str))}
    if scheme.clusters:
        columns["region"] = generator.permutation(len(units))[unit] % (
            len(units) // _CLUSTERS_IN_A_REGION
        )
    return people, arm[unit].astype(float), columns


def _arms(
    scheme: Scheme, stratum: Integers, quality: Floats, arms: int, generator: np.random.Generator
) -> Integers:
    """Better strata treat fewer, where the odds differ."""
    if not (scheme.block or scheme.lotteries or scheme.clusters):
        return generator.integers(arms, size=len(stratum))
    arm = np.empty(len(stratum), dtype=int)
    for each, own in enumerate(quality):
        places = generator.permutation(np.flatnonzero(stratum == each))
        control = 0.2 + 0.6 * expit(3 * own - np.log(arms - 1)) if scheme.lotteries else 1 / arms
        controls = round(float(control) * len(places))
        arm[places[:controls]], arm[places[controls:]] = (
            0,
            1 + np.arange(len(places) - controls) % (arms - 1),
        )
    return arm
