"""One-step estimates of what treating nobody costs, and of what a rule spends (step 2a)."""

from costrule.base.arrays import Floats
from costrule.scores.study import Response, Sample


def control_cost(sample: Sample, cost: Response) -> float:
    """One-step estimate of φ = E[C(0)], the mean cost of treating nobody."""
    return sample.mean(cost.control_scores)


def spend_scores(cost: Response, rule: Floats, alpha: float) -> Floats:
    """Values whose mean estimates the constraint's left side, E[Σ ρ_k ΔC_k] + αφ.

    Once centred, they are that estimate's influence values.
    """
    scores = cost.under(rule)
    if alpha:
        scores += cost.control_scores if alpha == 1 else alpha * cost.control_scores
    return scores
