"""The named ways to analyse a simulated study, as keys laid over the design's own."""

from typing import Any

_PAPER = {"method": "paper"}
TRUE_NUISANCES = {
    "propensity": "mu_t",
    "cost_predictions": ["mu_c0", "mu_c1"],
    "outcome_predictions": ["mu_y0", "mu_y1"],
}
PAPER_LEARNERS = ["glm", "gam", {"lightgbm": {"start": "mean"}}, "svm", "neural_net"]

METHODS: dict[str, dict[str, Any]] = {
    "default": {},
    "paper_true": {**_PAPER, **TRUE_NUISANCES},
    "paper_logistic": {**_PAPER, "learners": [{"glm": {"penalty": 0}}]},
    "paper_five": {**_PAPER, "learners": PAPER_LEARNERS},
    "paper_stack": _PAPER,
    "careful": {"budget_confidence": 0.9},
    # The analysis of somebody who drops incomplete rows, and names no clusters or weights.
    "naive": {"complete_rows": True, "cluster": None, "weights": None},
}

# For a Snakefile that must not wait for scipy.
DESIGN_NAMES = (
    *("main", "parametric", "money", "flat", "overlap", "ties", "steps"),
    *("clusters", "weights", "dropout", "together", "sites", "sites_numbered", "sites_as_clusters"),
    *(
        "sites_nested",
        "strata",
        "curved",
        "curved_many",
        "savers",
        "savers_on_average",
        "skewed",
        "small_arm",
    ),
    *("small_budget", "trial", "wild_cell", "constant", "constant_clusters", "hidden"),
    *("four_arms", "rare_arm", "doses", "useless_arm", "twin_arms", "saving_arm", "flat_arms"),
    *("worth_it", "worth_it_by_degrees", "equal_arms", "placebo", "skewed_gain", "skewed_spend"),
    *("capped", "floors", "equal_shares", "never_always", "two_resources", "households"),
    *("just_binding", "five_limits"),
    *("censored_time", "censored_risk", "censored_heavily", "censored_quality"),
    *("held_back", "added_later", "pooled_campaigns"),
    *("three_of_twenty", "three_with_twins", "three_for_both_arms", "three_with_arms"),
    *("good_score", "risk_score", "banded_score"),
    *("large_effect", "six_modifiers", "dense_effect", "useless_guidelines", "good_guideline"),
    *("steep_score", "six_equal_arms", "costs_vary", "eligible_by_index"),
    *("random", "programmes", "trials", "slips", "survival"),  # A new one in each repetition.
)
