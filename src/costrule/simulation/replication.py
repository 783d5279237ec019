"""One simulated study, analysed by the product's own stages and set against the truth."""

import functools
from collections.abc import Mapping, Sequence
from typing import Any

from costrule.artifacts.table import Table
from costrule.base.errors import BudgetTooLowError
from costrule.config import checking
from costrule.config.settings import Settings
from costrule.readers.frames import read_frame
from costrule.readers.options import Reading
from costrule.readers.source import Request
from costrule.rule.scoring import Scorer
from costrule.running.pipeline import Pipeline
from costrule.simulation.designs import DESIGNS
from costrule.simulation.sampling import analysis_keys, simulated_study, true_nuisances
from costrule.simulation.truth import FRESH_PEOPLE, Population
from costrule.stages.evaluation import Evaluation

_TRUTH_SIZE = 18
# The true values are integrals, good to about this.
_SLACK = 1e-6


@functools.cache
def population(design: str, size: int = _TRUTH_SIZE) -> Population:
    return Population(DESIGNS[design], size)


def replicate(
    design: str,
    rows: int,
    keys: Mapping[str, Any],
    extras: Sequence[str],
    seed: int,
    repetition: int,
) -> list[dict[str, Any]]:
    """One record per reference. `Experiment.extras` describes the extras."""
    frame, keys = simulated_study(design, rows, seed, repetition), dict(keys)
    if keys.pop("complete_rows", False):
        frame = frame.dropna()
    settings = checking.check({**analysis_keys(DESIGNS[design]), "seed": repetition, **keys})
    pipeline = Pipeline(read_frame(frame, Request(settings.columns, settings)), settings)
    truth = population(design).gains(settings.budget)
    try:
        binds = bool(pipeline["calibrate/cut"]["binds"].all())
    except BudgetTooLowError:  # By chance, in a small sample. The summary counts these.
        return [{"reference": name, "repetition": repetition} for name in settings.references]
    shared: dict[str, Any] = {"repetition": repetition, "binds": binds}
    estimates = pipeline["variance/estimates"]
    by_reference = {"truth": truth, "influence_std_error": estimates.notes["influence_std_errors"]}
    if "rule" in extras:
        shared.update(_on_fresh_people(pipeline, population(design, FRESH_PEOPLE)))
    if "band" in extras:
        by_reference["band_covers"] = _band_covers(pipeline, population(design))
    if "pooled" in extras:
        by_reference["pooled_estimate"] = _ranked_across_folds(pipeline, settings)
    return [
        {**row, **shared, **{name: each[row["reference"]] for name, each in by_reference.items()}}
        for row in estimates.records()
    ]


def _ranked_across_folds(pipeline: Pipeline, settings: Settings) -> dict[str, float]:
    """The estimates from the same scores, had they been compared across folds as in the paper."""
    names = ("prepare/arms", "prepare/measures", "stack/predictions")
    evaluation = Evaluation(
        (pipeline[names[0]], pipeline[names[1]], pipeline[names[2]]),
        Table(pipeline["xi/held_out"].columns, {"ranked_within_folds": False}),
        Table(),
        pipeline["phi"],
        pipeline["prepare/fixed_rules"],
        settings.alpha,
        settings.budget_confidence,
        settings.method,
        settings.references,
        settings.level,
    )
    estimates = evaluation.at(settings.budget)["variance/estimates"]
    return {row["reference"]: row["estimate"] for row in estimates.records()}


def _on_fresh_people(pipeline: Pipeline, fresh: Population) -> dict[str, float]:
    """What `Result.predict` gives, judged by the true effects."""
    figures, budget = {}, fresh.design.budget
    people = fresh.people.assign(**true_nuisances(fresh.design, fresh.columns))
    for prefix, simple in (("", False), ("tree_", True)):
        scorer = Scorer(pipeline["deploy/saved"].notes["rule"], simple)
        scored, _ = scorer.score(read_frame(people, scorer.request(Reading())))
        figures[f"{prefix}captured"] = fresh.captured(scored["score"])
        figures[f"{prefix}spend"] = fresh.spend(scored["treat_probability"]) / budget
    return figures


def _band_covers(pipeline: Pipeline, truth: Population) -> dict[str, float]:
    curve, covered = pipeline["curve"].records(), dict[str, float]()
    gains = {budget: truth.gains(budget) for budget in {row["budget"] for row in curve}}
    for row in curve:
        true = gains[row["budget"]][row["reference"]]
        # Below the true cost of treating nobody no rule is within the budget, and no gain is true.
        feasible = truth.room(row["budget"]) >= 0
        inside = row["band_lower"] - _SLACK <= true <= row["band_upper"] + _SLACK
        covered[row["reference"]] = covered.get(row["reference"], 1.0) * (inside or not feasible)
    return covered
