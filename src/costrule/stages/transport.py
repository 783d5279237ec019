"""Stage transport: weights that make the study like the target, from a classifier of the two."""

from typing import Any

from costrule.artifacts.table import Table
from costrule.fitting.transport import beyond_the_study, density_ratio, ratio_of_units
from costrule.learners.features import Features, describe
from costrule.scores.target import transported
from costrule.views import notes
from costrule.views.covariates import features_of
from costrule.views.target import MARK, shared_specs, target_features


def transport(
    measures: Table,
    covariates: Table[notes.Covariates],
    scope: Table[notes.Scope],
    folds: Table[notes.Folds],
    target: Table[notes.TargetPeople],
    marks: Table,
    *,
    threads: int,
) -> dict[str, Table[Any]]:
    """Return the measures, with each weight times ω. No model of the study depends on them."""
    specs = shared_specs(features_of(covariates), target)
    ours = [covariates[spec.name] for spec in specs] + list(marks.columns.values())
    theirs = [*target_features(specs, target).values, *(target[MARK + n] for n in marks.columns)]
    specs += [describe(MARK + name, values, False) for name, values in marks.columns.items()]
    weight, fold = measures["weight"], folds.splits()[0]["fold"]
    in_study, in_target = density_ratio(
        Features(specs, ours, len(weight)),
        weight,
        fold,
        Features(specs, theirs, len(target)),
        threads,
    )
    is_unlike = target["is_outside"] | beyond_the_study(in_study, in_target)
    if "unit" in scope:
        in_study = ratio_of_units(in_study, in_target, weight, scope["unit"])
    weighted = {**measures.columns, "weight": transported(weight, in_study)}
    return {"measures": Table(weighted, notes.Transport(unlike=int(is_unlike.sum())))}
