"""Influence values of the gain, D_R = G − G_R (Theorems 3 and 4)."""

from collections.abc import Sequence

from costrule.base.arrays import Floats
from costrule.inference.steps.step2a_spend import spend_scores
from costrule.inference.steps.step3_references import Reference, lottery_margin
from costrule.scores.study import Response, Study, over_arms


def rule_gradient(
    study: Study,
    outcome: Response,
    rule: Floats,
    price: float,
    alpha: float,
    further: Sequence[float] = (),
) -> Floats:
    """G = Σ ρ_k ΓY_k − τ·(Σ ρ_k ΓC_k + αΓφ): of a rule whose cut follows the estimated cost.

    `price` is τ. If costs are overestimated the cut moves up, and each unit left unspent loses τ.
    `further` has the same for each further limit.
    """
    scores = outcome.under(rule)
    if price:
        scores -= price * spend_scores(study.cost, rule, alpha)
    if further:
        scores -= study.charges(rule, further)
    scores -= study.sample.mean(scores)
    return scores


def reference_gradient(
    study: Study,
    outcome: Response,
    reference: Reference,
    targeted_cost: Response,
    alpha: float,
    matched: Floats | None = None,
) -> Floats:
    """G_FR, G_RD or G_TP. The lottery spends the budget, or else what the rule `matched` does."""
    sample, rule = study.sample, reference.rule
    if reference.prices:
        price, *further = reference.prices
        scores = rule_gradient(study, outcome, rule, price, alpha * (matched is None), further)
        return (
            scores
            if matched is None
            else scores + price * sample.centred(study.cost.under(matched))
        )
    scores = outcome.under(rule)
    if reference.kind == "observed":
        scores += over_arms(sample.given - rule, outcome.effect) + outcome.beyond_the_arm
    elif reference.kind == "random" and (rule.any() or not study.hurdle) and study.for_all.any():
        margin = lottery_margin(rule[:, 0], study.offered)
        if margin is not None and (cost := margin @ sample.means(targeted_cost.effect_scores)):
            # The printed Ψ / (κ − αφ) and Ψ / E[ΔC], with ρ^RD cancelled so that 0 is allowed.
            effect = outcome.effect if len(margin) == 1 else outcome.effect_scores
            committed = (
                alpha * study.cost.control_scores if matched is None else -study.cost.under(matched)
            )
            spend = committed + targeted_cost.under(rule)
            scores -= margin @ sample.means(effect) / cost * spend
    scores -= sample.mean(scores)
    return scores
