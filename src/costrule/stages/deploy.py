"""Stage deploy: the rule to deploy and its readable version, each with its cut."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from costrule.artifacts.storage import FORMAT_VERSION
from costrule.artifacts.table import Table
from costrule.config.arms import Menu
from costrule.estimator.extensions.expectation import calibration_line
from costrule.estimator.splits.comparison import intervals
from costrule.estimator.splits.decision import Split, decide
from costrule.estimator.splits.evaluation import compare, one_step_will_do, share_and_spend
from costrule.estimator.splits.forecast import deployed_cut, forecast
from costrule.learners import models
from costrule.learners.questions import Node
from costrule.rule.choosing import Chooser
from costrule.rule.drift import profile
from costrule.rule.judged import study_digest
from costrule.views import notes
from costrule.views.covariates import features_of
from costrule.views.decisions import forecast_of, splits_of, wanted_of
from costrule.views.studies import studies_of


def deploy(
    arms: Table,
    measures: Table,
    predictions: Table[notes.Predictions],
    covariates: Table[notes.Covariates],
    fixed_rules: Table[notes.FixedRules],
    effects: Table[notes.EffectModels],
    scores: Table[notes.Scores],
    full_scores: Table[notes.FullScores],
    cut: Table[notes.Cut],
    estimates: Table[notes.Estimates],
    tree_scores: Table[notes.Scores],
    full_tree_scores: Table[notes.FullScores],
    tree: Table,
    *,
    menu: Menu,
    value: float | None,
    budget: float,
    alpha: float,
    budget_confidence: float | None,
    references: Mapping[str, int | None],
    careful: Sequence[float] | None,
    method: str,
    level: float,
    id: str | None,
) -> dict[str, Table]:
    studies, count = studies_of(arms, measures, predictions, menu, value), len(menu["names"])
    simple = splits_of(studies, tree_scores, full_tree_scores, method)
    decisions = [decide(split, split.budget(budget, alpha), budget_confidence) for split in simple]
    wanted, one_step = (
        wanted_of(references, fixed_rules, count, careful),
        one_step_will_do(simple[0]),
    )
    pooled = intervals(
        compare(simple, decisions, wanted, None, one_step),
        level,
    )
    rows = {}
    for name in pooled:
        columns = pooled[name].columns()
        columns["ci_upper"] = columns.pop("learned_upper")
        rows[name] = {"reference": name, **columns, **share_and_spend(simple, decisions)}

    features = features_of(covariates, effects.notes["covariates"])
    learned = {row["effect"]: row["model"] for row in effects.records()}
    if prices := menu["prices"]:
        known = models.each([models.constant(price - prices[0]) for price in prices[1:]])
        learned["delta_cost"] = models.weighted_sum([(1, learned["delta_cost"]), (1, known)])
    splits, floor = splits_of(studies, scores, full_scores, method), full_scores.notes["floor"]
    gain = estimates.notes["against_nobody"]
    extra = forecast_of(cut, studies[0].sample, "extra_cost")
    named = {coding["name"]: coding for coding in covariates.notes["codings"]}
    saved = {
        "format": "costrule rule",
        "format_version": FORMAT_VERSION,
        "id": id,
        "budget": budget,
        "alpha": alpha,
        "outcome_value": value,
        "arms": menu["names"],
        "offered": menu["offered"],
        "covariates": [named[spec.name] for spec in features.specs],
        "features": [asdict(spec) for spec in features.specs],
        "population": profile(features, studies[0].sample),
        "prediction_columns": effects.notes["prediction_columns"],
        **learned,
        "cost_floor": floor["levels"],
        "soft_floor": floor["soft"],
        **(cut.notes["deployed"] or {}),
        "calibration": _calibration(splits, scores),
        "promise": {
            "gain": gain["estimate"],
            "gain_std_error": gain["std_error"],
            "gain_lower": gain["ci_lower"],
            "gain_upper": gain["learned_upper"],
            "extra_cost": extra.spend,
            "extra_cost_std_error": extra.error.std_error,
            **dict(
                zip(("extra_cost_lower", "extra_cost_upper"), extra.interval(level), strict=True)
            ),
            "level": level,
            "treated_share": float(cut["treated_share"].mean()),
            "study": study_digest(measures["outcome"]),
        },
    }
    chooser = Chooser.of({**saved, **deployed_cut(simple[0], decisions)})
    return {
        "saved": Table.of_records(
            [{"rule": {**saved, "tree": _decided(tree["tree"][0], chooser)}}]
        ),
        "simple_estimates": Table.of_records([rows[name] for name in wanted.names]).noting(
            notes.SimpleEstimates(
                against_nobody=rows["nobody"],
                against_random=rows["random"],
                spend=forecast(simple, decisions).interval(level),
            )
        ),
    }


def _calibration(splits: Sequence[Split], scores: Table[notes.Scores]) -> dict[str, Any]:
    """The gain keeps some slope, or an effect that was not shown to vary would leave no ranking."""
    assert splits[0].refitted is not None
    lines, sample, full = {}, splits[0].study.sample, splits[0].refitted.scores
    for name, role, effect, least in (
        ("gain", "outcome", "benefit", 0.2),
        ("extra_cost", "cost", "extra_cost", 0.0),
    ):
        held_out = [
            (getattr(split.study, role), getattr(split.scores, effect), columns["fold"])
            for split, columns in zip(splits, scores.splits(), strict=True)
        ]
        lines[name] = calibration_line(sample, held_out, getattr(full, effect), least)
    return lines


def _decided(node: Node, chooser: Chooser) -> dict[str, Any]:
    """A copy of the tree with each leaf's score, and its chance of each arm."""
    if "covariate" in node:
        return {**node, **{side: _decided(node[side], chooser) for side in ("yes", "no")}}
    score, rule = chooser.choose(
        *(np.array(node[key])[:, None] for key in ("benefit", "extra_cost"))
    )
    found = {"score": float(score[0]), "treat_probability": float(rule.sum())}
    return {**node, **found, "probabilities": rule[:, 0].tolist()}
