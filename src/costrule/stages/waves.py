"""Stage waves: what the advised option gains in each wave alone, and what each wave weighs."""

import math

import numpy as np

from costrule.artifacts.table import Table
from costrule.base.arrays import mean_of
from costrule.inference.errors.critical import critical_value
from costrule.inference.waves import gain_scores_alone, weights_of_waves
from costrule.scores.study import Sample
from costrule.views import notes
from costrule.views.bundles import Fitted
from costrule.views.studies import effects_in
from costrule.views.subset import among


def waves(
    study: Fitted,
    people: Table[notes.People],
    by_person: Table,
    summary: Table[notes.Summary],
    *,
    level: float,
) -> dict[str, Table]:
    """A wave has no gain where the option gives somebody an arm that it could not compare."""
    studies, wave = study.studies, study.arms["wave"]
    rule = effects_in(by_person.columns, "held_out_advised", len(study.names))
    by_split = [gain_scores_alone(each, rule) for each in studies]
    scores, is_identified = mean_of([own for own, _ in by_split]), by_split[0][1]
    weights, records = mean_of([weights_of_waves(each, rule) for each in studies]), []
    for code, name in enumerate(people.notes["facts"]["waves"]):
        rows, gain, std_error, margin = np.flatnonzero(wave == code), math.nan, math.nan, math.nan
        arms = among(study.arms, rows)
        weight = among(study.measures, rows)["weight"]
        sample = Sample(studies[0].sample.arm[rows], weight, arms.columns.get("cluster"))
        if is_identified[rows].all() and sample.units > 1:
            gain, std_error = sample.mean(scores[rows]), math.sqrt(sample.variance(scores[rows]))
            margin = critical_value(sample, (1 + level) / 2) * std_error
        records.append(
            {
                "wave": name,
                "n": len(rows),
                "gain": gain,
                "std_error": std_error,
                "weight": float(weights[code]),
                "ci_lower": gain - margin,
                "ci_upper": gain + margin,
                "option": summary["advice"][0],
            }
        )
    return {"waves": Table.of_records(records)}
