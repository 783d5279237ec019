"""Stage phi: the one-step estimate of the cost of treating nobody, in each split."""

import math
from typing import cast

from costrule.artifacts.table import Table
from costrule.config.arms import Menu
from costrule.config.facts import CheapRule, Reach
from costrule.inference.reach import cheap_rules
from costrule.inference.steps.step2a_spend import control_cost
from costrule.views import notes
from costrule.views.studies import studies_of


def phi(
    arms: Table,
    measures: Table,
    predictions: Table[notes.Predictions],
    *,
    menu: Menu,
    suspect: bool,
) -> dict[str, Table]:
    """Its facts let a later run refuse a budget that is out of reach before any job starts."""
    studies = studies_of(arms, measures, predictions, menu)
    records = [
        {
            "split": split,
            "phi": control_cost(study.sample, study.cost),
            "std_error": math.sqrt(study.sample.variance(study.cost.control_scores)),
        }
        for split, study in enumerate(studies)
    ]
    mean = sum(record["phi"] for record in records) / len(records)
    cheap = None if suspect else [cast(CheapRule, each) for each in cheap_rules(studies[0])]
    facts = Reach(control_cost=mean, cheap_rules=cheap, sure="sure" in menu)
    return {"phi": Table.of_records(records).noting(notes.Phi(facts=facts))}
