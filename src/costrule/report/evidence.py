"""What the report shows about groups of people. Nothing here is about one person."""

import datetime
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from costrule.artifacts.table import Columns, Table
from costrule.base.arrays import Floats, Integers
from costrule.base.phrases import number, percent
from costrule.estimator.data import Study
from costrule.estimator.intervals import critical_value

MOST_TRAITS = 12
SCORE_GROUPS = 5
_LEVELS_SHOWN = 4
_OVERLAP_BINS = 40
# Odd, so that a value which everybody shares lies inside a cell.
_DENSITY_CELLS = (31, 21)


def as_date(days: float) -> str:
    return str(datetime.date(1970, 1, 1) + datetime.timedelta(days=math.floor(days)))


def value_name(coding: Mapping[str, Any], value: str) -> str:
    return str(coding["labels"].get(value, value))


@dataclass(frozen=True)
class Trait:
    """A covariate, or one of its levels, as a number whose means can be compared."""

    name: str
    values: Floats
    kind: str

    def shown(self, mean: float) -> str:
        if math.isnan(mean):
            return "–"
        return {"share": percent, "date": as_date}.get(self.kind, number)(mean)

    def means(self, *weights: Floats) -> list[float]:
        known = ~np.isnan(self.values)
        filled = np.where(known, self.values, 0)
        totals = [(float(np.dot(w, filled)), float(np.dot(w, known))) for w in weights]
        return [total / mass if mass else math.nan for total, mass in totals]

    def gap(self, first: Floats, second: Floats) -> float:
        """Between two weightings' means, in standard deviations."""
        one, other = self.means(first, second)
        spread = float(np.nanstd(self.values))
        return 0.0 if not spread or math.isnan(one - other) else (one - other) / spread


def traits(covariates: Table) -> Iterator[Trait]:
    for coding, spec in zip(covariates.notes["codings"], covariates.notes["features"], strict=True):
        name, values = coding["name"], covariates[coding["name"]]
        if not spec["content"]:
            continue
        if coding["kind"] == "category":
            levels = coding["levels"][: 1 if len(coding["levels"]) == 2 else _LEVELS_SHOWN]
            for code, level in enumerate(levels):
                yield Trait(
                    f"{name} is {value_name(coding, level)}", 1.0 * (values == code), "share"
                )
        elif (spec["low"], spec["high"]) == (0, 1) and spec["two_valued"]:
            yield Trait(f"{name} is {value_name(coding, '1')}", values, "share")
        else:
            yield Trait(name, values, coding["kind"])
        if spec["missing_share"] > 0.01:
            yield Trait(f"{name} is missing", 1.0 * np.isnan(values), "share")


def compare_groups(
    study: Study, covariates: Table, chance: Floats
) -> tuple[list[dict[str, Any]], list[dict[str, Any]]]:
    """Those the rule treats beside the rest, and the study's arms before and after weighting.

    Each list keeps the traits with the largest gaps.
    """
    weight, treated = study.sample.weight, study.sample.treated
    chosen, left = weight * chance, weight * (1 - chance)
    arms = (weight * treated, weight * ~treated)
    adjusted = (arms[0] / study.propensity, arms[1] / (1 - study.propensity))
    profile: list[dict[str, Any]] = []
    balance: list[dict[str, Any]] = []
    for trait in traits(covariates):
        means = [trait.shown(mean) for mean in trait.means(chosen, left)]
        profile.append({"name": trait.name, "means": means, "gap": abs(trait.gap(chosen, left))})
        before, after = abs(trait.gap(*arms)), abs(trait.gap(*adjusted))
        balance.append(
            {"name": trait.name, "before": before, "after": after, "gap": max(before, after)}
        )
    largest = [
        sorted(rows, key=lambda row: -row["gap"])[:MOST_TRAITS] for rows in (profile, balance)
    ]
    return largest[0], largest[1]


def score_groups(study: Study, scores: Columns, level: float) -> list[dict[str, float]]:
    """The benefit that the data show in each fifth of the ranking, beside what was predicted."""
    sample, group = study.sample, _fifths(scores["xi"], scores["fold"])
    critical, rows = critical_value(sample, (1 + level) / 2), []
    for index in range(SCORE_GROUPS):
        member = 1.0 * (group == index)
        if share := sample.mean(member):
            shown = sample.mean(member * study.outcome.effect_scores) / share
            influence = member * (study.outcome.effect_scores - shown) / share
            predicted = sample.mean(member * scores["delta_outcome"]) / share
            margin = critical * math.sqrt(sample.variance(influence))
            rows.append(
                {"group": index + 1, "shown": shown, "margin": margin, "predicted": predicted}
            )
    return rows


def _fifths(score: Floats, fold: Integers) -> Integers:
    group = np.empty(len(score), dtype=int)
    for label in range(int(fold.max()) + 1):
        own = fold == label
        edges = np.quantile(score[own], np.arange(1, SCORE_GROUPS) / SCORE_GROUPS)
        group[own] = np.searchsorted(edges, score[own])
    return group


def arm_histograms(study: Study) -> dict[str, list[float]]:
    """The share of each arm in equal steps of the propensity, from 0 to 1."""
    sample, shares = study.sample, {}
    for name, arm in (("treated", sample.treated), ("not treated", ~sample.treated)):
        mass = np.histogram(study.propensity, _OVERLAP_BINS, (0, 1), weights=sample.weight * arm)[0]
        shares[name] = (mass / mass.sum()).tolist()
    return shares


def density(across: Floats, up: Floats) -> dict[str, Any]:
    """How many people lie in each cell of a grid that spans nearly all of them."""
    extent = [_extent(across), _extent(up)]
    counts = np.histogram2d(across, up, _DENSITY_CELLS, extent)[0]
    return {"extent": extent, "counts": counts.astype(int).tolist()}


def _extent(values: Floats) -> tuple[float, float]:
    low, high = np.quantile(values, [0.005, 0.995])
    flat = high - low <= 1e-9 * abs(high)
    pad = (0.25 * abs(high) or 1.0) if flat else 0.08 * (high - low)
    return float(low - pad), float(high + pad)
