"""A methods paragraph for a paper, true to the settings of the run."""

from costrule.base.phrases import counted, exact, exact_or_rounded, percent
from costrule.config.methods import METHODS
from costrule.report.wording import Wording
from costrule.views import notes

_LEARNERS = {
    "glm": "linear or logistic regression",
    "ridge": "ridge regression",
    "quadratic": "regression with selected products and squares",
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
    "doses": "an R-learner on smooth functions of the dose, with Gaussian process priors",
    "blend": (
        "the contrasts of those regressions, averaged for the outcome with a direct regression "
        "of the effect"
    ),
}


def methods_paragraph(words: Wording, rows: int, seen: notes.Evidence, version: str) -> str:
    config, arms, label = words.config, len(words.arms), words.label
    method, folds, repeats = METHODS[config["method"]], config["folds"], config["repeats"]
    library = ", ".join(
        dict.fromkeys(_LEARNERS[kind] for entry in config["learners"] for kind in entry)
    )
    sources = {
        "propensity score": "propensity",
        "mean cost": "cost_predictions",
        "mean outcome": "outcome_predictions",
    }
    learned = [
        name
        for name, key in sources.items()
        if config[key] is None
        and (config["cost"] or "cost" not in name)
        and not (key == "propensity" and seen.get("chances_are_fixed"))
    ]
    given = [name for name, key in sources.items() if config[key] is not None]
    learns, doses = not config["rule"], seen.get("doses")
    is_a_curve = doses and (arms > 2 or not doses["is_on_the_grid"])
    limit = (
        "without a budget"
        if config["budget"] == float("inf")
        else f"subject to a budget of {exact_or_rounded(config['budget'])} per person on "
        f"{words.cost} (α = {exact(config['alpha'])})"
    )
    sentences = [
        not learns
        and f"On {rows:,} observations we evaluated a given rule for assigning "
        f"{label(config['treatment'])}, by targeted minimum loss-based estimation as implemented "
        f"in costrule {version}. Intervals are Wald intervals from the influence function.",
        learns
        and f"From {rows:,} observations we estimated the rule for assigning "
        f"{label(config['treatment'])} that "
        f"{'minimises' if config['minimize'] else 'maximises'} the mean of "
        f"{label(config['outcome'])}, {limit}, "
        f"following Qiu, Carone and Luedtke as implemented in costrule {version}.",
        f"We adjusted for {counted(len(config['covariates']), 'covariate')}"
        + f", of which the rule could use {len(config['rule_covariates'])}" * learns
        + ".",
        seen["sites"]
        and method.has_site_intercepts
        and f"Each level of {_joined(seen['sites'])} had an intercept, fitted on its other "
        "members.",
        config["prices"] and config["cost"] and "Known prices were added to the measured cost.",
        learns
        and arms > 2
        and f"Each person's {arms} arms were reduced to the upgrades on their upper concave hull.",
        learned and f"A Super Learner ({library}) estimated the {_joined(learned)}.",
        doses
        and not doses["is_on_the_grid"]
        and "Each dose's doubly robust score weighted the residuals by their projection on a "
        "cubic spline in the amount, and targeting moved the regressions linearly.",
        given and f"We supplied the {_joined(given)}.",
        learns
        and "People were ranked by the ratio of benefit to extra cost, from "
        f"{_EFFECTS['doses' if is_a_curve else config['effect_learner']]}"
        + (
            "."
            if folds == 1
            else f", cross-fitted in {folds} folds and ranked "
            f"{'within' if method.ranks_within_folds else 'across'} folds."
        ),
        learns
        and "The cut was calibrated on a one-step estimate of the cost, and gains were estimated "
        "by targeted minimum loss-based estimation.",
        learns
        and config["outcome_value"]
        and method.stops_at_the_value
        and f"A unit of gain was valued at {exact(config['outcome_value'] or 0)}, and no treatment "
        "was given whose expected net benefit at that value was negative.",
        learns
        and config["budget_confidence"]
        and "The spend was lowered so that the budget holds with "
        f"{percent(config['budget_confidence'])} confidence.",
        learns
        and config["limits"]
        and f"The rule also kept to {counted(len(config['limits']), 'further limit')}, by a linear "
        "programme in each fold, with a term for each in the influence function.",
        learns
        and config["assign_by"]
        and f"All who shared a {label(config['assign_by'])} got the same arm.",
        repeats > 1
        and f"Estimates were averaged over {repeats} random splits, and the variance of "
        "that average was added.",
        learns
        and "Standard errors come from the influence function, including its term for the "
        "estimated cost"
        + (
            ", or from perturbation where an extra cost may be near 0."
            if method.counts_savings
            else "."
        ),
        seen.get("chances_are_fixed")
        and config["propensity"] is None
        and "The propensity was each arm's share "
        + (f"within levels of {label(config['strata'])}." if config["strata"] else "of the study."),
        seen["clustered_by"]
        and "Folds and standard errors respect clustering by "
        f"{', '.join(map(label, seen['clustered_by']))}.",
        config["weights"] and f"All steps were weighted by {label(config['weights'])}.",
        config["target"]
        and "Estimates were transported to a target population by the odds from a cross-fitted "
        "classifier, tilted so that the rule's modelled gain and spend equalled those in the "
        "target. Standard errors take these weights as fixed.",
        config["follow_up"]
        and f"Results count up to a horizon of {exact(config['horizon'] or 0)}. Censored values "
        "were replaced by cross-fitted, augmented inverse probability of censoring weighted "
        "pseudo-values, assuming that censoring is at random given arm and covariates.",
        config["competing_values"]
        and "Follow-up ended at the first event of any kind, so a risk is a cumulative incidence, "
        "and a time is that free of any event.",
        seen["missing"]
        and "Missing costs and outcomes were handled by inverse probability of observation "
        "weighting within the doubly robust estimator, assuming that they are missing at "
        "random given arm and covariates.",
        learns
        and method.predicts_out_of_fold
        and "The optimal rule's upper limit is the largest among those of the "
        "cross-fitted rule, its mix with the rule refitted on all observations, and random "
        "allocation, with a floor on its distance from the estimate.",
    ]
    return " ".join(sentence for sentence in sentences if sentence)


def _joined(names: list[str]) -> str:
    return " and ".join([", ".join(names[:-1]), names[-1]] if len(names) > 1 else names)
