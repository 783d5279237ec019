"""What each option does to the other outcomes, against treating nobody."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from costrule.artifacts.table import Table
from costrule.inference.errors.spend import error_of_scores
from costrule.results.evaluation import Evaluated, Evaluator
from costrule.results.options import Options
from costrule.scores.study import over_arms
from costrule.views import notes
from costrule.views.limits import resources_of
from costrule.views.studies import default_bounds

_NUMBERS = ("change", "std_error", "ci_lower", "ci_upper")
_Numbers = tuple[float, float, float, float]


@dataclass(frozen=True)
class OtherOutcomes:
    """The tables and the keys from which the table `outcomes` is made."""

    other_outcomes: Sequence[Table[notes.Resource]]
    outcome_names: Sequence[str]
    resource_names: Sequence[str]
    """The columns that limits bound. Some of them may be outcomes."""


def outcomes_table(options: Options, others: OtherOutcomes, sure: bool) -> Table[notes.Outcomes]:
    """A row for each option and other outcome. A change that is not identified is missing.

    That is every change, where some people were `sure` of treatment.
    """
    evaluator, records = options.evaluator, []
    by_split = resources_of(evaluator.studies, others.other_outcomes)
    for place, outcome in enumerate(others.outcome_names):
        pairs = zip(evaluator.studies, by_split, strict=True)
        as_the_outcome = replace(
            evaluator, studies=[replace(study, outcome=own[place]) for study, own in pairs]
        )
        for name, option in options.evaluated.items():
            if sure or name in options.unidentified:
                numbers = (math.nan,) * len(_NUMBERS)
            elif options.policies[name] and outcome in others.resource_names:
                numbers = _as_limited(options, option, 1 + others.resource_names.index(outcome))
            else:
                numbers = _as_measured(options, name, as_the_outcome)
            records.append(
                {"option": name, "outcome": outcome, **dict(zip(_NUMBERS, numbers, strict=True))}
            )
    kinds = {"option": object, "outcome": object, **dict.fromkeys(_NUMBERS, float)}
    tables = zip(others.outcome_names, others.other_outcomes, strict=True)
    return Table(
        {name: np.array([row[name] for row in records], kind) for name, kind in kinds.items()},
        notes.Outcomes(cases=[name for name, table in tables if default_bounds(table["cost"])]),
    )


def _as_measured(options: Options, name: str, evaluator: Evaluator) -> _Numbers:
    """Measure the change as the gain is measured: out of fold, by the doubly robust scores."""
    option = options.evaluated[name]
    if options.policies[name] is None:
        change = evaluator.observed().gain
    else:
        change, _ = evaluator.measured_gain(option.chances, option.held_out, option.bars_arms)
    ends = change.limit(-options.critical), change.limit(options.critical)
    return change.value, change.std_error, *ends


def _as_limited(options: Options, option: Evaluated, resource: int) -> _Numbers:
    """Count the change as its limit does: by the expected effects, with the measured error."""
    evaluator, probability = options.evaluator, (1 + options.level) / 2
    change = evaluator.sample.mean_under(option.chances, evaluator.amounts[resource])
    scores = over_arms(option.chances, evaluator.studies[0].amount_scores[resource])
    error = error_of_scores(evaluator.sample, scores)
    ends = change - error.margin(probability, -1), change + error.margin(probability)
    return change, error.std_error, *ends
