"""Draw a study from a design."""

import functools
import zlib
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from costrule.base.arrays import Floats, expit
from validation.simulation import designs
from validation.simulation.arm_designs import ARM_DESIGNS
from validation.simulation.decision_designs import DECISION_DESIGNS, random_programme
from validation.simulation.design import Design, People, Sites
from validation.simulation.limit_designs import LIMIT_DESIGNS
from validation.simulation.random_designs import random_design
from validation.simulation.survival_designs import SURVIVAL_DESIGNS, random_survival

DESIGNS = {
    **designs.DESIGNS,
    **ARM_DESIGNS,
    **DECISION_DESIGNS,
    **LIMIT_DESIGNS,
    **SURVIVAL_DESIGNS,
}
_DRAWN: dict[str, Callable[[np.random.Generator], tuple[Design, dict[str, str]]]] = {
    "random": random_design,
    "programmes": random_programme,
    "small_programmes": functools.partial(random_programme, arms=(2, 2, 2, 3)),
    "survival": random_survival,
}
_CLUSTER_SIZE = 10
_CLUSTER_SPREAD = 0.6
_SITES_IN_A_CLUSTER = 3


def draw_study(design: Design, rows: int, generator: np.random.Generator) -> pd.DataFrame:
    """The covariates, t, c and y, the true nuisances, and any site, cluster and weight columns."""
    extra: dict[str, Any] = {}
    people = design.covariates(
        generator.random((design.dimension, rows * (1 + 3 * design.weighted)))
    )
    if design.weighted:
        chance = 0.15 + 0.85 * expit(2.5 * people["w1"])
        sampled = np.flatnonzero(generator.random(len(chance)) < chance)[:rows]
        people = {name: values[sampled] for name, values in people.items()}
        extra["weight"] = 1 / chance[sampled]
    if design.sites:
        people["quality"], columns = _sites(design.sites, rows, generator)
        extra.update(columns)
    cluster = np.arange(rows) // (_CLUSTER_SIZE if design.clustered else 1)
    chances = np.atleast_2d(design.propensity(people))[1 - design.arms :]
    beyond = np.cumsum(chances[::-1], axis=0)
    arm = np.sum(generator.random(rows)[cluster] < beyond, axis=0).astype(float)
    cost, outcome = design.draw(generator, arm, people)
    if design.clustered:
        shock = generator.normal(0, _CLUSTER_SPREAD, rows)[cluster]
        extra["cluster"] = cluster
        if np.isin(outcome, (0, 1)).all():
            cost, outcome = design.draw(generator, arm, {**people, "quality": shock})
        else:
            outcome = outcome + shock
    if design.seen:
        extra.update(design.seen(generator, arm, people))
    if design.resource:
        extra["hours"] = generator.gamma(3, design.resource(arm, people) / 3)
    if design.dropout:
        stays = 1 - 0.75 * expit(2 * people["w1"] - 0.5)
        outcome = np.where(generator.random(rows) < stays, outcome, np.nan)
        cost = np.where(generator.random(rows) < 1 - 0.3 * expit(people["w2"] + arm), cost, np.nan)
    frame = pd.DataFrame(
        {**people, "t": arm, "c": cost, "y": outcome, **extra, **true_nuisances(design, people)}
    )
    if design.wild_cell:
        frame.loc[generator.integers(rows), "w1"] = generator.choice(
            [-1, 1]
        ) * 10 ** generator.uniform(1, 9)
    return frame


def _sites(
    sites: Sites, rows: int, generator: np.random.Generator
) -> tuple[Floats, dict[str, Any]]:
    count = sites.count or rows // (sites.mean_size or 1)
    sizes = generator.lognormal(0, 0.6, count)
    site = generator.choice(count, rows, p=sizes / sizes.sum())
    codes = generator.permutation(10 * count)[site]
    columns = {"site": codes if sites.numbered else np.char.add("site ", codes.astype(str))}
    if sites.role == "nested":
        columns["cluster"] = site // _SITES_IN_A_CLUSTER
    return generator.normal(size=count)[site], columns


def true_nuisances(design: Design, people: People) -> People:
    """With any guideline, which like them is a known function of the covariates."""
    chances = design.propensity(people)
    return {
        **({"guideline": design.guideline(people)} if design.guideline else {}),
        **(
            {"mu_t": chances}
            if design.arms == 2
            else {f"mu_t{k}": p for k, p in enumerate(chances)}
        ),
        **{f"mu_c{arm}": design.cost(arm, people) for arm in range(design.arms)},
        **{f"mu_y{arm}": design.outcome(arm, people) for arm in range(design.arms)},
    }


def analysis_keys(design: Design) -> dict[str, Any]:
    """The keys that an analyst who knows the study's design would write."""
    names = list(design.covariates(np.full((design.dimension, 1), 0.5)))
    role = design.sites.role if design.sites else "nested" if design.clustered else "covariate"
    keys = {
        "treatment": "t",
        "cost": "c",
        "outcome": "y",
        "covariates": names + ["site"] * bool(design.sites),
        "budget": design.budget,
        "alpha": design.alpha,
        "cluster": {"cluster": "site", "nested": "cluster"}.get(role),
        "weights": "weight" if design.weighted else None,
    }
    if design.sites or design.arms > 2:
        keys["references"] = ["nobody", "random"]
    if design.guideline:
        keys["fixed_rules"] = ["guideline"]
    return {**keys, **design.settings}


def _generator(
    design: str, rows: int, seed: int, repetition: int, *more: int
) -> np.random.Generator:
    name = "trial" if design == "wild_cell" else design
    return np.random.default_rng([seed, zlib.crc32(name.encode()), rows, repetition, *more])


def design_of(
    name: str, rows: int, seed: int, repetition: int = 0
) -> tuple[Design, dict[str, str]]:
    """With its factors' levels, if it is drawn at random."""
    if name not in _DRAWN:
        return DESIGNS[name], {}
    design, factors = _DRAWN[name](_generator(name, rows, seed, repetition, 1))
    return design, {"size": str(rows), **factors}


def simulated_study(design: str, rows: int, seed: int, repetition: int = 0) -> pd.DataFrame:
    """Every method gets the same sample, so that methods can be compared pair by pair."""
    drawn = design_of(design, rows, seed, repetition)[0]
    return draw_study(drawn, rows, _generator(design, rows, seed, repetition))
