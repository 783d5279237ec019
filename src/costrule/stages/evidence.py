"""Stage evidence: the figures about groups of people that the report shows.

The report then reads nothing about individuals, and takes as long at any size.
"""

from costrule.artifacts.table import Table
from costrule.report.evidence import arm_histograms, compare_groups, density, score_groups
from costrule.views.studies import mean_per_person, studies_of


def evidence(
    arms: Table,
    measures: Table,
    predictions: Table,
    covariates: Table,
    scores: Table,
    rule: Table,
    *,
    level: float,
) -> dict[str, Table]:
    study = studies_of(arms, measures, predictions)[0]
    profile, balance = compare_groups(study, covariates, mean_per_person(rule, "treat_probability"))
    effects = (mean_per_person(scores, name) for name in ("delta_cost", "delta_outcome"))
    notes = {
        "profile": profile,
        "balance": balance,
        "score_groups": score_groups(study, scores.splits()[0], level),
        "overlap": arm_histograms(study),
        "effects": density(*effects),
        "missing": not (study.cost.seen.all() and study.outcome.seen.all()),
    }
    return {"evidence": Table({}, notes)}
