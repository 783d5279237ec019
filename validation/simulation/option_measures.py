"""Whether the numbers beside each option hold for that option when it is given to new people."""

import math

import numpy as np

from costrule.results.advice import kind_of
from validation.simulation.decisions import Numbers, set_against
from validation.simulation.option_designs import COST_DRIVER
from validation.simulation.trial import Trial

KINDS = ("rule", "simple", "random", "everybody", "guideline", "ranking")
# A total of this much for each person binds under every option.
_TOTAL_PER_PERSON = 0.2


def _first_of_each_kind(trial: Trial) -> dict[str, str]:
    guidelines, found = trial.keys.get("fixed_rules", ()), dict[str, str]()
    for name in trial.saved["options"]:
        found.setdefault(kind_of(name, guidelines), name)
    return {kind: found[kind] for kind in KINDS if kind in found}


def offers(trial: Trial) -> Numbers:
    """Each kind of option's measured gain, and the advice's expected gain, against the truth."""
    table, numbers = trial.pipeline["options/options"], dict[str, float]()
    rows = {row["option"]: row for row in table.records()}
    claims = {kind: (name, "gain") for kind, name in _first_of_each_kind(trial).items()}
    claims["expected"] = (table.notes["advice"], "expected_gain")
    true = {name: trial.fresh.worth(trial.score(name).rule)[0] for name, _ in claims.values()}
    for kind, (name, column) in claims.items():
        value, low, high = (rows[name][column + end] for end in ("", "_lower", "_upper"))
        numbers |= set_against(f"of_{kind}", value, low, high, true[name])
        numbers[f"promise_of_{kind}_earns"] = true[name]
    return numbers


def costlier(trial: Trial) -> Numbers:
    """The true spend over the total, where the cost's driver is higher by a standard deviation."""
    people, design = trial.people, trial.fresh.design
    people = people.assign(**{COST_DRIVER: people[COST_DRIVER] + 1})
    columns = {str(name): values.to_numpy() for name, values in people.items()}
    costs, total = (
        design.cost(1, columns) - design.cost(0, columns),
        _TOTAL_PER_PERSON * len(people),
    )
    numbers = {}
    for kind, name in _first_of_each_kind(trial).items():
        scored = trial.score(name, people, total)
        binds = scored.tally.planned > 0.999 * total
        numbers[f"total_of_{kind}"] = np.sum(scored.rule * costs) / total if binds else math.nan
    return numbers
