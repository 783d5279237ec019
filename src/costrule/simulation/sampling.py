"""Draw a study from a design."""

import zlib
from typing import Any

import numpy as np
import pandas as pd

from costrule.base.arrays import expit
from costrule.simulation.designs import DESIGNS, Design, People

_CLUSTER_SIZE = 10
_CLUSTER_SPREAD = 0.6


def draw_study(design: Design, rows: int, generator: np.random.Generator) -> pd.DataFrame:
    """The covariates, t, c and y, the true nuisances, and any cluster and weight columns."""
    extra: dict[str, Any] = {}
    people = design.covariates(
        generator.random((design.dimension, rows * (1 + 3 * design.weighted)))
    )
    if design.weighted:
        chance = 0.15 + 0.85 * expit(2.5 * people["w1"])
        sampled = np.flatnonzero(generator.random(len(chance)) < chance)[:rows]
        people = {name: values[sampled] for name, values in people.items()}
        extra["weight"] = 1 / chance[sampled]

    propensity = design.propensity(people)
    cluster = np.arange(rows) // (_CLUSTER_SIZE if design.clustered else 1)
    treated = (generator.random(rows)[cluster] < propensity).astype(float)
    cost, outcome = design.draw(generator, treated, people)
    if design.clustered:
        outcome = outcome + generator.normal(0, _CLUSTER_SPREAD, rows)[cluster]
        extra["cluster"] = cluster
    if design.dropout:
        stays = 1 - 0.75 * expit(2 * people["w1"] - 0.5)
        outcome = np.where(generator.random(rows) < stays, outcome, np.nan)
        cost = np.where(
            generator.random(rows) < 1 - 0.3 * expit(people["w2"] + treated), cost, np.nan
        )

    observed = {"t": treated, "c": cost, "y": outcome}
    return pd.DataFrame({**people, **observed, **extra, **true_nuisances(design, people)})


def true_nuisances(design: Design, people: People) -> People:
    return {
        "mu_t": design.propensity(people),
        **{f"mu_c{arm}": design.cost(arm, people) for arm in (0, 1)},
        **{f"mu_y{arm}": design.outcome(arm, people) for arm in (0, 1)},
    }


def analysis_keys(design: Design) -> dict[str, Any]:
    """The keys that an analyst who knows the study's design would write."""
    names = list(design.covariates(np.full((design.dimension, 1), 0.5)))
    return {
        "treatment": "t",
        "cost": "c",
        "outcome": "y",
        "covariates": names,
        "rule_covariates": design.rule_covariates,
        "budget": design.budget,
        "alpha": design.alpha,
        "cluster": "cluster" if design.clustered else None,
        "weights": "weight" if design.weighted else None,
        **design.settings,
    }


def simulated_study(design: str, rows: int, seed: int, repetition: int) -> pd.DataFrame:
    """Every method gets the same sample, so that methods can be compared pair by pair."""
    generator = np.random.default_rng([seed, zlib.crc32(design.encode()), rows, repetition])
    return draw_study(DESIGNS[design], rows, generator)
