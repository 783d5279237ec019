"""The numbers about groups of people that the report shows. The page holds nothing of anybody."""

from dataclasses import dataclass

from costrule.artifacts.table import Table
from costrule.diagnostics.evidence import compare_groups, density, overlap, score_groups, survival
from costrule.results.doses import dose_curves
from costrule.views import notes
from costrule.views.bundles import Fitted
from costrule.views.decisions import rules_in, splits_of
from costrule.views.doses import dosing_of
from costrule.views.follow_up import follow_up_of
from costrule.views.studies import effect_names, mean_per_person


@dataclass(frozen=True)
class Individuals(Fitted):
    """The tables with a row for each person that the report sums up."""

    covariates: Table[notes.Covariates]
    follow_up: Table[notes.FollowUp]
    scores: Table[notes.Scores] | None
    chances: Table


def evidence_of(tables: Individuals, level: float) -> notes.Evidence:
    studies, count, scores, chances = (
        tables.studies,
        len(tables.names),
        tables.scores,
        tables.chances,
    )
    covariates, follow_up = tables.covariates, tables.follow_up
    study = studies[0]
    chance = mean_per_person(chances, effect_names("treat_probability", count)).sum(axis=0)
    profile, balance = compare_groups(study, covariates, chance)
    seen: notes.Evidence = {
        "profile": profile,
        "balance": balance,
        "overlap": overlap(study),
        "missing": not (study.cost.seen.all() and study.outcome.seen.all()),
        "chances_are_fixed": tables.predictions.notes["propensity_limits"] is None,
        "sites": covariates.notes["sites"],
        "clustered_by": covariates.notes["clustered_by"],
    }
    if follow_up.columns:
        seen["survival"] = survival(study.sample, follow_up_of(follow_up))
    if dosing := dosing_of(tables.arms):
        seen["doses"] = dose_curves(dosing, studies, rules_in(chances, count), level)
    if scores:
        ranking = splits_of(studies, scores, None, "crossfit")[0].ranking
        seen["score_groups"] = score_groups(ranking, scores.splits()[0]["fold"], level)
        if count == 2:
            seen["effects"] = density(*mean_per_person(scores, ["delta_cost", "delta_outcome"]))
    return seen
