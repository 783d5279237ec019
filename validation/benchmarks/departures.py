"""What each departure from the paper buys: `departures.py` writes docs/validation/departures.csv.

Each is switched off on the design that docs/method.md names for it, on the same fits of one split.
"""

import copy
import functools
from dataclasses import replace
from unittest.mock import patch

import numpy as np
import pandas as pd

from costrule.inference import tuning
from costrule.inference.errors import perturbation, pooling, spend
from costrule.inference.splits import comparison, split
from costrule.inference.steps import fluctuation, step4_gain
from costrule.results import tuning as results_tuning
from costrule.scores.study import Sample
from validation.benchmarks.common import kept, write_summary
from validation.simulation.sampling import DESIGNS, analysis_keys, simulated_study
from validation.simulation.trial import Trial
from validation.simulation.truth import FRESH_PEOPLE, Population

SEED, REPETITIONS, REPETITIONS_WITHOUT_FITS = 2030, 200, 4_000
FITTED = ("prepare", "folds", "nuisances", "models", "stack", "phi", "effects")


def covers(reference):
    def measure(trial, tables):
        row = tables["variance/estimates"].notes[f"against_{reference}"]
        truth = trial.truth.gains(trial.keys["budget"])[reference]
        return 100 * (row["ci_lower"] - 1e-9 <= truth <= row["ci_upper"] + 1e-9)

    return f"Coverage over `{reference}`, %", measure


def _says_it_leads(trial, tables):
    return 100 * (tables["variance/estimates"].notes["against_random"]["ci_lower"] > 0)


def _squared_error(trial, tables):
    estimate = tables["variance/estimates"].notes["against_nobody"]["estimate"]
    return 1000 * (estimate - trial.truth.gains(trial.keys["budget"])["nobody"]) ** 2


def _test_rejects(trial, tables):
    return 100 * (tables["summary/numbers"]["targeting_p_value"][0] < 0.05)


# The design and its size; the measure; and the attribute that the switch replaces.
DEPARTURES = {
    "The propensity in the fluctuation's weights": (
        ("overlap", 500),
        ("Squared error of the gain × 1,000", _squared_error),
        (step4_gain, "fluctuated", lambda *given, stabilised: fluctuation.fluctuated(*given)),
    ),
    "The term in τ": (("money", 1000), covers("nobody"), (split, "gain_at_cut", lambda *_: 0)),
    "The variance of the refit": (
        ("constant", 500),
        ("A lead is claimed where there is none, %", _says_it_leads),
        (comparison, "pool", lambda splits, _: pooling.pool(splits)),
    ),
    "The upper limit's move towards the refit": (
        ("steps", 1000),
        covers("random"),
        (tuning, "TOWARDS_REFIT", 0),
    ),
    "Perturbation": (
        ("savers", 1000),
        covers("random"),
        (perturbation, "cost_is_near_zero", lambda _: False),
    ),
    "The test's allowance for shared noise": (
        ("constant", 500),
        ("The test rejects, %", _test_rejects),
        (results_tuning, "SHARED_NOISE_ALLOWANCE", 0),
    ),
}


@functools.cache
def populations(name):
    return Population(DESIGNS[name], 18), Population(DESIGNS[name], FRESH_PEOPLE)


def on_and_off(study, repetition):
    """The measures with and without each departure that is tried on this kind of study."""
    name, rows = study
    keys = {**analysis_keys(DESIGNS[name]), "seed": repetition, "repeats": 1}
    trial = Trial(simulated_study(name, rows, SEED, repetition), keys, *populations(name))
    found = {}
    for departure, (where, (_, measure), switch) in DEPARTURES.items():
        if where == study:
            on, tables = measure(trial, trial.pipeline), copy.copy(trial.pipeline)
            # Copies, so that nothing that was worked out with the departure is remembered.
            fitted = {n: t for n, t in tables.tables.items() if n.startswith(FITTED)}
            tables.tables = {n: table.noting(table.notes) for n, table in fitted.items()}
            with patch.object(*switch):
                found[departure] = float(on), float(measure(trial, tables))
    return found


def with_and_without_skew(repetition):
    """Whether the cost of treating everybody in a trial is below its upper limit."""
    frame = simulated_study("skewed_spend", 500, SEED, repetition)
    scores = frame["mu_c1"] + frame["t"] * (frame["c"] - frame["mu_c1"]) / frame["mu_t"]
    sample = Sample(frame["t"].to_numpy(int), np.ones(len(frame)))
    error, truth = spend.error_of_scores(sample, scores.to_numpy()), populations("skewed_spend")[0]
    short = truth.worth(np.ones((1, 1)))[1] - scores.mean()
    return [100.0 * (short <= each.margin(0.975)) for each in (error, replace(error, skew=0))]


def row_of(departure, study, measure, runs):
    runs = pd.DataFrame(runs)
    return {
        "departure": departure,
        "design": study[0],
        "n": study[1],
        "measure": measure,
        "runs": len(runs),
        "with": runs[0].mean(),
        "without": runs[1].mean(),
        "difference_mcse": (runs[0] - runs[1]).sem(),
    }


def summary():
    for departure, (study, (words, _), _) in DEPARTURES.items():
        runs = (kept(on_and_off, study, each)[departure] for each in range(REPETITIONS))
        yield row_of(departure, study, words, runs)
    yield row_of(
        "The spend's skew",
        ("skewed_spend", 500),
        "The true spend is below its upper limit, %",
        map(with_and_without_skew, range(REPETITIONS_WITHOUT_FITS)),
    )


if __name__ == "__main__":
    write_summary("departures", list(summary()))
