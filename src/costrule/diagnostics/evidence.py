"""What the report shows about groups of people. Nothing here is about one person."""

import math
from typing import Any

import numpy as np

from costrule.artifacts.table import Table
from costrule.base.arrays import Floats, Integers
from costrule.base.phrases import covariate, date, percent
from costrule.diagnostics.traits import Trait, Weightings, traits
from costrule.inference.errors.critical import critical_value
from costrule.inference.steps.step2b_ranking import Ranking
from costrule.scores.censoring import FollowUp
from costrule.scores.study import Sample, Study, over_arms
from costrule.views import notes

MOST_TRAITS = 10
SCORE_GROUPS = 5
_OVERLAP_BINS = 40
# Odd, so that a value which everybody shares lies inside a cell.
_DENSITY_CELLS = (31, 21)


def shown(trait: Trait, mean: float) -> str:
    return (
        "–"
        if math.isnan(mean)
        else (percent if trait.level else date if trait.is_date else covariate)(mean)
    )


def compare_groups(
    study: Study, covariates: Table[notes.Covariates], chance: Floats
) -> list[list[dict[str, Any]]]:
    """Those the rule chooses beside the rest; and the arm furthest from the control.

    That is before and after weighting. Each list keeps the traits with the largest gaps.
    """
    weight, arm = study.sample.weight, study.sample.arm
    raw = [weight * (arm == each) for each in range(study.sample.arms)]
    adjusted = list(raw * study.inverse_propensity)
    groups = Weightings(np.array([weight * chance, weight * (1 - chance), *raw, *adjusted]))
    profile: list[dict[str, Any]] = []
    balance: list[dict[str, Any]] = []
    for trait in traits(covariates):
        name = {"column": trait.column, "level": trait.level}
        (chosen, left), *by_arm = np.split(trait.means(groups), [2, 2 + len(raw)])
        means = [shown(trait, float(each)) for each in (chosen, left)]
        profile.append({**name, "means": means, "gap": trait.gap(chosen, left)})
        before, after = (max(trait.gap(own, each[0]) for own in each[1:]) for each in by_arm)
        balance.append({**name, "before": before, "after": after, "gap": max(before, after)})
    balance = balance if np.any(adjusted) else []
    return [sorted(rows, key=lambda row: -row["gap"])[:MOST_TRAITS] for rows in (profile, balance)]


def score_groups(ranking: Ranking, fold: Integers, level: float) -> list[dict[str, float]]:
    """The benefit that the data show in each fifth of the ranking, beside what was predicted.

    With several arms, it is that of the first arm that each person would get.
    """
    study, ladder = ranking.study, ranking.ladder
    first = 1.0 * (ladder.reached[0] == np.arange(ladder.choices)[:, None])
    seen, modelled = study.outcome.under(first), over_arms(first, ranking.scores.benefit)
    sample, group = study.sample, _fifths(ladder.score[0], fold)
    critical, rows = critical_value(sample, (1 + level) / 2), []
    for index in range(SCORE_GROUPS):
        member = 1.0 * (group == index)
        member *= study.outcome.identified(first).sum(axis=0)
        if share := sample.mean(member):
            measured, predicted = (sample.mean(member * each) / share for each in (seen, modelled))
            margin = critical * math.sqrt(sample.variance(member * (seen - measured) / share))
            rows.append(
                {"group": index + 1, "shown": measured, "margin": margin, "predicted": predicted}
            )
    return rows


def _fifths(score: Floats, fold: Integers) -> Integers:
    group = np.empty(len(score), dtype=int)
    for label in range(int(fold.max()) + 1):
        own = score[rows := np.flatnonzero(fold == label)]
        edges = np.quantile(own, np.arange(1, SCORE_GROUPS) / SCORE_GROUPS)
        group[rows] = np.sum(own > edges[:, None], axis=0)
    return group


def overlap(study: Study) -> list[list[float]]:
    """With two arms, each one's histogram of the propensity. With more, each one's quantiles."""
    sample = study.sample
    if sample.arms > 2:
        return list(np.quantile(study.propensity, [0.01, 0.25, 0.5, 0.75, 0.99], axis=1).T.tolist())
    masses = [
        np.histogram(
            study.propensity[1], _OVERLAP_BINS, (0, 1), weights=sample.weight * (sample.arm == arm)
        )[0]
        for arm in (0, 1)
    ]
    return [(mass / mass.sum()).tolist() for mass in masses]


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


def survival(sample: Sample, seen: FollowUp) -> dict[str, Any]:
    """By arm: the Kaplan–Meier curve, any cumulative incidence, and some numbers at risk."""
    times, marks = np.linspace(0, seen.horizon, 121), np.linspace(0, seen.horizon, 6)
    arms = [(seen.take(own), sample.weight[own]) for own in sample.arm == np.c_[: sample.arms]]
    return {
        "times": times.tolist(),
        "free": [own.kaplan_meier(times, weight).tolist() for own, weight in arms],
        "incidence": []
        if seen.competing is None
        else [own.aalen_johansen(times, weight).tolist() for own, weight in arms],
        "marks": marks.tolist(),
        "at_risk": [[int(np.sum(own.time >= mark)) for mark in marks] for own, _ in arms],
    }
