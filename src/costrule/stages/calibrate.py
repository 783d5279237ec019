"""Stage calibrate: k_n, the threshold, and each person's probability of treatment."""

import math
from typing import Any

import numpy as np

from costrule.artifacts.table import Columns, Table
from costrule.config.against_data import check_budgets
from costrule.estimator import calibration
from costrule.estimator.calibration import Ranking
from costrule.estimator.data import Budget, Study
from costrule.estimator.influence import gain_at_cut
from costrule.estimator.spend import spend_scores
from costrule.views.studies import studies_of


def rankings_of(studies: list[Study], scores: Table) -> list[Ranking]:
    def build() -> list[Ranking]:
        # Fold models differ in level, so their scores are not comparable.
        within = scores.notes["ranked_within_folds"]
        return [
            calibration.rank(study, split["xi"], split["fold"] if within else None)
            for study, split in zip(studies, scores.splits(), strict=True)
        ]

    return scores.derived("rankings", build)


def refitted_rankings(studies: list[Study], full_scores: Table) -> list[Ranking]:
    """By the fit on all rows. It has seen the people it ranks, so it only informs the interval."""
    return full_scores.derived(
        "rankings", lambda: [calibration.rank(study, full_scores["xi"]) for study in studies]
    )


def calibrate(
    arms: Table,
    measures: Table,
    predictions: Table,
    scores: Table,
    full_scores: Table,
    phi: Table,
    *,
    budget: float,
    alpha: float,
    budget_confidence: float | None,
    method: str,
) -> dict[str, Table]:
    check_budgets(budget, None, alpha, phi.notes["facts"]["control_cost"])
    studies = studies_of(arms, measures, predictions)
    rules, cuts = [], []
    for split, ranking in enumerate(rankings_of(studies, scores)):
        stated = Budget(budget, alpha, float(phi["phi"][split]))
        refitted = (
            refitted_rankings(studies, full_scores)[split] if "xi" in full_scores else ranking
        )
        limit = calibration.careful_budget(ranking, refitted, stated, budget_confidence)
        rule, figures = _cut(ranking, limit, paper=method == "paper")
        if method != "paper" and "xi" in full_scores:
            share = calibration.strict_cut(refitted, limit).share
            rule["refitted_probability"] = refitted.queue.rule(share)
        rules.append(rule)
        cuts.append({"split": split, **figures})
    return {"calibrate/rule": Table.of_splits(rules), "calibrate/cut": Table.of_records(cuts)}


def _cut(ranking: Ranking, budget: Budget, paper: bool) -> tuple[Columns, dict[str, Any]]:
    study, queue, sample = ranking.study, ranking.queue, ranking.study.sample
    cut = (calibration.paper_cut if paper else calibration.strict_cut)(ranking, budget)
    rule, threshold = queue.rule(cut.share), queue.threshold(cut.share)
    spend = spend_scores(study.cost, rule, budget.alpha)
    return {"treat_probability": rule}, {
        "limit": budget.limit,
        "alpha": budget.alpha,
        "phi": budget.control_cost,
        "cut": cut.share,
        "k": cut.k,
        "threshold": threshold,
        "gain_at_cut": threshold if paper else gain_at_cut(study, queue, cut.share),
        "treated_share": sample.mean(rule),
        "expected_cost": sample.mean(spend),
        "expected_cost_std_error": math.sqrt(sample.variance(spend)),
        "affordable_share": calibration.affordable_share(ranking, budget),
        "binds": bool(np.any(rule[queue.score > 0] < 1)),
    }


def budgets_of(cut: Table) -> list[Budget]:
    """The limit that each split's rule kept to."""
    return [Budget(row["limit"], row["alpha"], row["phi"]) for row in cut.records()]
