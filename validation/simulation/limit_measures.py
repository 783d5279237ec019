"""Whether the deployed rule keeps to its limits on new people, and what it gains there."""

import numpy as np

from validation.simulation.decisions import Numbers, claims, set_against
from validation.simulation.limit_truth import LimitedPopulation
from validation.simulation.trial import Trial


def limits(trial: Trial) -> Numbers:
    """A limit's `ratio` is its true use over its bound, or over the other group's share."""
    fresh, rule, budget = trial.fresh, trial.scored.rule, trial.keys["budget"]
    assert isinstance(fresh, LimitedPopulation)
    gain = fresh.worth(rule)[0]
    lead = trial.pipeline["options/options"].notes["leads"]["unlimited"]["gain"]
    lost, most, least = (-each for each in lead)
    numbers = {
        **claims(trial),
        **set_against(
            "lost", lost, least, most, fresh.worth(trial.score("unlimited").rule)[0] - gain
        ),
        "captured": gain / trial.truth.gains(budget)["nobody"],
    }
    true = [(limit, float(np.sum(rule * use, axis=0).mean())) for limit, use in fresh.uses()]
    for index, (row, (limit, own)) in enumerate(
        zip(trial.pipeline["options/limits"].records(), true, strict=True)
    ):
        bound = np.fmax(row["at_least"], row["at_most"])
        if "equal_across" in limit:
            bound = np.mean([use for other, use in true if other is limit])
        numbers |= set_against(f"limit{index}", row["value"], row["lower"], row["upper"], own)
        numbers[f"promise_limit{index}_ratio"] = own / bound if bound else 1 + own
        numbers[f"promise_limit{index}_binds"] = float(row["binds"])
    return numbers
