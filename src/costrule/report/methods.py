"""A methods paragraph for a paper, true to the settings of the run."""

from collections.abc import Mapping
from typing import Any

from costrule.base.phrases import counted, exact, percent

_LEARNERS = {
    "glm": "linear or logistic regression",
    "ridge": "ridge regression",
    "gam": "an additive model",
    "lightgbm": "gradient boosting",
    "svm": "a support vector machine",
    "neural_net": "a neural network",
    "estimator": "a scikit-learn estimator",
}
_EFFECTS = {
    "plugin": "the contrasts of those regressions",
    "dr": "a DR-learner",
    "r": "an R-learner",
    "ratio": "the cost regression's contrast and a direct regression of the effect on the outcome",
    "blend": (
        "the contrasts of those regressions, averaged for the outcome with a direct regression "
        "of the effect"
    ),
}


def methods_paragraph(config: Mapping[str, Any], rows: int, missing: bool, version: str) -> str:
    paper, folds, repeats = config["method"] == "paper", config["folds"], config["repeats"]
    library = ", ".join(
        dict.fromkeys(_LEARNERS[kind] for entry in config["learners"] for kind in entry)
    )
    sources = {
        "propensity score": "propensity",
        "mean cost": "cost_predictions",
        "mean outcome": "outcome_predictions",
    }
    learned = [name for name, key in sources.items() if config[key] is None]
    given = [name for name in sources if name not in learned]
    limit = (
        "without a budget"
        if config["budget"] == float("inf")
        else f"subject to a budget of {exact(config['budget'])} per person on {config['cost']} "
        f"(α = {exact(config['alpha'])})"
    )
    sentences = [
        f"From {rows:,} observations we estimated the rule for assigning "
        f"{config['treatment']} that "
        f"{'minimises' if config['minimize'] else 'maximises'} the mean of "
        f"{config['outcome']}, {limit}, "
        f"following Qiu, Carone and Luedtke as implemented in costrule {version}.",
        f"We adjusted for {counted(len(config['covariates']), 'covariate')}, of which the rule "
        f"could use {len(config['rule_covariates'])}.",
        learned and f"A Super Learner ({library}) estimated the {_joined(learned)}.",
        given and f"We supplied the {_joined(given)}.",
        "People were ranked by the ratio of benefit to extra cost, from "
        f"{_EFFECTS[config['effect_learner']]}"
        + (
            "."
            if folds == 1
            else f", cross-fitted in {folds} folds and ranked "
            f"{'across' if paper else 'within'} folds."
        ),
        "The cut was calibrated on a one-step estimate of the cost, and gains were estimated by "
        "targeted minimum loss-based estimation.",
        config["budget_confidence"]
        and "The spend was lowered so that the budget holds with "
        f"{percent(config['budget_confidence'])} confidence.",
        repeats > 1
        and f"Estimates were averaged over {repeats} random splits, and the variance between "
        "them was added.",
        "Standard errors come from the influence function, including its term for the "
        "estimated cost.",
        config["cluster"]
        and f"Folds and standard errors respect clustering by {config['cluster']}.",
        config["weights"] and f"All steps were weighted by {config['weights']}.",
        missing
        and "Missing costs and outcomes were handled by inverse probability of observation "
        "weighting within the doubly robust estimator, assuming that they are missing at "
        "random given "
        "arm and covariates.",
        "Intervals are Wald intervals."
        if paper
        else "The lower limit is the Wald limit for the learned rule; the upper limit is the "
        "largest Wald "
        "limit among the cross-fitted rule, the rule refitted on all observations, and random "
        "allocation, "
        "with a floor on its distance from the estimate.",
    ]
    return " ".join(sentence for sentence in sentences if sentence)


def _joined(names: list[str]) -> str:
    return " and ".join([", ".join(names[:-1]), names[-1]] if len(names) > 1 else names)
