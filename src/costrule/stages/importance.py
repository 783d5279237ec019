"""Stage importance: what the rule would lose without each covariate. It fits no model."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from costrule.artifacts.table import Table
from costrule.base.arrays import Floats, Integers
from costrule.diagnostics.direction import direction
from costrule.learners.features import Features
from costrule.learners.typical import hidden_in_turn, typical_values
from costrule.policy.drift import profile
from costrule.results import tuning
from costrule.results.importance import Blinding
from costrule.results.shown import important
from costrule.views import notes
from costrule.views.bundles import Constrained, Decided
from costrule.views.covariates import features_of
from costrule.views.decisions import decisions_of, scores_in
from costrule.views.effects import FoldModels, Supplied, supplied_columns
from costrule.views.subset import among, some_people

_KINDS = {"covariate": object, "gain_lost": float, "std_error": float, "direction": object}


def importance(
    study: Constrained,
    decided: Decided,
    covariates: Table[notes.Covariates],
    scores: Table[notes.Scores],
    fits: Sequence[Table[notes.EffectModels]],
    *,
    supplied: Supplied,
    minimize: bool,
    level: float,
) -> dict[str, Table]:
    """In the first split. A large study uses some people, and more for the covariates that act."""
    features, names = features_of(covariates, fits[-1].notes["covariates"]), study.names
    decision, codings = (
        decisions_of(decided.chances, decided.cut, len(names))[0],
        covariates.notes["codings"],
    )
    models = FoldModels(fits, study.menu)

    def measured(most: int, places: Sequence[int]) -> dict[int, dict[str, Any]]:
        rows = some_people(study.arms, most)
        some, theirs, people = study.among(rows), among(scores, rows), features.take(rows)
        (theirs_alone,) = some.studies
        seen = scores_in(theirs.columns, scores.notes["floors"][0], within_folds=True)
        described = profile(people, theirs_alone.sample)["covariates"]
        given = supplied_columns(some.measures, supplied, minimize)
        typical = {
            at: typical_values(people.specs[at], described[people.specs[at].name]) for at in places
        }

        def predicted(copies: Features, person: Integers) -> list[Floats]:
            effects = np.empty((2, len(names) - 1, copies.rows))
            for fold in range(len(fits) - 1):
                at = np.flatnonzero(theirs["fold"][person] == fold)
                columns = {name: values[person[at]] for name, values in given.items()}
                effects[:, :, at] = models.effects(0, fold, copies.take(at), columns)
            return list(effects)

        sizes = np.abs(seen.extra_cost).mean(axis=1, keepdims=True) + 1e-12
        blinding, found = Blinding(theirs_alone, seen, decision), {}
        for place, (benefit, cost) in hidden_in_turn(people, typical, predicted):
            loss = blinding.loss(replace(seen, benefit=benefit, extra_cost=cost))
            spec = people.specs[place]
            coding = next(each for each in codings if each["name"] == spec.name)
            found[place] = {
                "covariate": spec.name,
                "gain_lost": loss.gain_lost,
                "std_error": loss.std_error,
                "direction": direction(
                    spec, coding, people.values[place], loss.change * sizes, names
                ),
                "moved": float(np.abs(loss.change).mean()),
            }
        return found

    count, (leading, more) = len(features.specs), tuning.LEADING_COVARIATES
    first = max(tuning.CELLS_FOR_IMPORTANCE // (count or 1), tuning.LEAST_ROWS_FOR_IMPORTANCE)
    found = measured(first, range(count)) if count else {}
    if found and first < min(len(study.arms), more):
        places = sorted(found, key=lambda at: -found[at]["moved"])[:leading]
        least = tuning.LEAST_MOVED_TO_LEAD * found[places[0]]["moved"]
        found |= measured(more, [at for at in places if found[at]["moved"] >= least])
    rows = sorted(found.values(), key=lambda row: -row["gain_lost"])
    shown = important(rows, level)
    rows = [row if row in shown else {**row, "direction": ""} for row in rows]
    return {"importance": Table({n: np.array([r[n] for r in rows], k) for n, k in _KINDS.items()})}
