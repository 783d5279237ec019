"""Stage summary: the figures over all splits, each person's assignment, and the diagnostics."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from costrule.artifacts.table import Table
from costrule.diagnostics import findings as diagnostics
from costrule.report.answer import answer, printout
from costrule.running.graph import Wording
from costrule.views.studies import mean_per_person, studies_of

_AVERAGED = ("phi", "k", "threshold", "treated_share", "expected_cost", "expected_cost_std_error")


def summary(
    arms: Table,
    measures: Table,
    predictions: Table,
    covariates: Table,
    people: Table,
    learners_table: Table,
    scores: Table,
    rule: Table,
    cut: Table,
    estimates: Table,
    *,
    budget: float,
    alpha: float,
    budget_confidence: float | None,
    level: float,
    wording: Mapping[str, Any],
) -> dict[str, Table]:
    facts, words = people.notes["facts"], Wording(**wording)
    study, against_random = (
        studies_of(arms, measures, predictions)[0],
        estimates.notes["against_random"],
    )
    figures = {
        "n": facts["rows"],
        **{name: float(cut[name].mean()) for name in _AVERAGED},
        "marginal_gain": float(cut["gain_at_cut"].mean()),
        "budget": float(budget),
        "alpha": float(alpha),
        "binds": bool(cut["binds"].any()),
        "repeats": len(cut),
        "rows_read": facts["rows_read"],
        "rows_dropped": facts["rows_read"] - facts["rows"],
    }
    findings = [
        *diagnostics.about_the_data(facts, study, covariates, words),
        *diagnostics.about_the_design(study, predictions.notes["propensity_limits"]),
        *diagnostics.about_the_rule(study, scores, learners_table, figures, against_random),
    ]
    sentences = answer(
        figures, estimates.records(), against_random, words, level, budget_confidence
    )
    text = printout(sentences, estimates.records(), findings, level)

    fold = scores.splits()[0]["fold"].astype(np.int64)
    assignments = {
        **people.columns,
        "fold": fold if scores.notes["cross_fitted"] else np.zeros_like(fold),
        "score": mean_per_person(scores, "xi"),
        "treat_probability": mean_per_person(rule, "treat_probability"),
    }
    return {
        "summary/figures": Table.of_records([figures], answer=sentences, facts={"printout": text}),
        "summary/assignments": Table(assignments),
        "summary/diagnostics": Table.of_records(findings),
    }
