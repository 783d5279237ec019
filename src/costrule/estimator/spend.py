"""One-step estimates of what a rule costs (step 2a, and the left side of step 2c)."""

from costrule.base.arrays import Floats
from costrule.estimator.data import Response, Sample


def control_cost(sample: Sample, cost: Response) -> float:
    """One-step estimate of φ = E[C(0)], the mean cost of treating nobody."""
    return sample.mean(cost.control_scores)


def spend_scores(cost: Response, rule: Floats | float, alpha: float) -> Floats:
    """Values whose mean estimates the constraint's left side, E[ρ ΔC] + αφ.

    Once centred, they are that estimate's influence values.
    """
    return rule * cost.effect_scores + alpha * cost.control_scores
