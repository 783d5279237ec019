"""The TMLE of a rule's gain over a reference (step 4)."""

from dataclasses import dataclass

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
    if reference.kind == "observed":
        difference = study.outcome.identified(rule - study.sample.given)
    gained = study.sample.mean(over_arms(difference, outcome.effect))
    return Gain(gained + reference.optimism, outcome)


def one_step_gain(study: Study, rule: Floats, reference: Reference) -> Gain:
    """Pn[(ρ − ρ^R) ΓY], which moves no model. It differs from the TMLE by a term of order 1/n."""
    outcome, mean, other = study.outcome, study.sample.mean_under, reference.rule
    gained = mean(rule, outcome.effect_scores) - mean(other, outcome.effect_scores)
    if reference.kind == "observed":
        gained -= mean(study.sample.given, outcome.effect) - mean(other, outcome.effect)
    return Gain(gained + reference.optimism, outcome)
