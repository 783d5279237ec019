"""`method: paper` on three cells of the paper's tables, to set beside its published values."""

import functools

from costrule.base.errors import BudgetTooLowError
from validation.simulation.sampling import DESIGNS as POPULATIONS
from validation.simulation.sampling import analysis_keys, simulated_study
from validation.simulation.trial import analysis
from validation.simulation.truth import Population

ROWS = 1_000
_TRUE_NUISANCES = {
    "propensity": "mu_t",
    "cost_predictions": ["mu_c0", "mu_c1"],
    "outcome_predictions": ["mu_y0", "mu_y1"],
}
# The paper's table, its design, and how the nuisances are found.
DESIGNS = {
    "true_nuisances": ("S5.1", "main", _TRUE_NUISANCES),
    "logistic": ("S5.2", "parametric", {"learners": [{"glm": {"penalty": 0}}]}),
    "super_learner": ("5", "main", {}),
}


@functools.cache
def _optimal_gains(name):
    return Population(POPULATIONS[name], 18).gains(POPULATIONS[name].budget)


def run(design, seed):
    _, name, nuisances = DESIGNS[design]
    keys = {**analysis_keys(POPULATIONS[name]), "method": "paper", "seed": seed % 2**31}
    stages = analysis(simulated_study(name, ROWS, seed), keys | nuisances)
    try:
        estimates = stages["variance/estimates"].records()
    except BudgetTooLowError:  # By chance, treating nobody can seem to cost more than the budget.
        return {"refused": True}
    measures = {"refused": False}
    for row in estimates:
        reference, truth = row["reference"], _optimal_gains(name)[row["reference"]]
        measures[f"coverage_{reference}"] = row["ci_lower"] <= truth <= row["ci_upper"]
        measures[f"bias_{reference}"] = row["estimate"] - truth
    return measures
