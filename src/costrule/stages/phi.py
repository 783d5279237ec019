"""Stage phi: the one-step estimate of the cost of treating nobody, in each split."""

import math

from costrule.artifacts.table import Table
from costrule.estimator.spend import control_cost
from costrule.views.studies import studies_of


def phi(arms: Table, measures: Table, predictions: Table) -> dict[str, Table]:
    records = [
        {
            "split": split,
            "phi": control_cost(study.sample, study.cost),
            "std_error": math.sqrt(study.sample.variance(study.cost.control_scores)),
        }
        for split, study in enumerate(studies_of(arms, measures, predictions))
    ]
    mean = sum(record["phi"] for record in records) / len(records)
    return {"phi": Table.of_records(records, facts={"control_cost": mean})}
