"""The TMLE of a rule's gain over a reference (step 4)."""

from dataclasses import dataclass

import numpy as np

from costrule.base.arrays import Floats
from costrule.inference.steps.fluctuation import fluctuated
from costrule.inference.steps.step3_references import Reference
from costrule.scores.study import Response, Study, over_arms


@dataclass(frozen=True)
class Gain:
    estimate: float
    """ψ_n."""
    outcome: Response
    """The outcome model, targeted at this gain."""


def estimate_gain(study: Study, rule: Floats, reference: Reference) -> Gain:
    """ψ_n = Pn[(ρ − ρ^R) Δ̂Y].

    Against the observed practice, that leaves the term Pn[(T − μT) Δ̂Y] of the influence function
    unsolved, so an error in μT is a first-order bias. So it is subtracted.
    """
    difference = study.outcome.identified(rule - reference.rule)
    outcome = fluctuated(study.sample, study.outcome, difference, stabilised=True)
    is_observed = reference.kind == "observed"
    if is_observed:
        difference = study.outcome.identified(rule - study.sample.given)
    effects = over_arms(difference, outcome.effect)
    gained = study.sample.mean(effects - outcome.beyond_the_arm if is_observed else effects)
    return Gain(gained + reference.optimism, outcome)


def one_step_gain(study: Study, rule: Floats, reference: Reference) -> Gain:
    """Pn[(ρ − ρ^R) ΓY], which moves no model. It differs from the TMLE by a term of order 1/n."""
    outcome, mean, other = study.outcome, study.sample.mean_under, reference.rule
    gained = mean(rule, outcome.effect_scores) - mean(other, outcome.effect_scores)
    if reference.kind == "observed":
        gained -= mean(study.sample.given, outcome.effect) - mean(other, outcome.effect)
        gained -= float(np.mean(study.sample.weight * outcome.beyond_the_arm))
    return Gain(gained + reference.optimism, outcome)
