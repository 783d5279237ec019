"""The rule that a ranking and a budget lead to, in one random split (steps 2c and 2d)."""

from dataclasses import dataclass, replace

import numpy as np

from costrule.base.arrays import Floats
from costrule.inference import tuning
from costrule.inference.errors.price import both_may_bind
from costrule.inference.errors.spend import error_of_scores
from costrule.inference.splits.limited import under_limits
from costrule.inference.splits.split import Decision, Split, Stop
from costrule.inference.steps.step2a_spend import spend_scores
from costrule.inference.steps.step2c_calibration import strict_cut
from costrule.inference.steps.step3_references import Reference
from costrule.scores.study import Budget


def decide(
    split: Split, budget: Budget, confidence: float | None = None, refit: bool = True
) -> Decision:
    """Without `refit`, no programme is solved for the scores of the fit on all rows."""
    if split.study.limits is None:
        return _by_the_queue(split, budget, confidence)
    plain = decide(split.by_the_queue, budget, confidence)
    plain = plain if refit else replace(plain, refitted_rule=None)
    return under_limits(split, plain, budget, confidence)


@dataclass(frozen=True, kw_only=True)
class Learned(Reference):
    """A reference that is a learned rule itself, with what led to it."""

    split: Split
    decision: Decision


def learned(split: Split, name: str, reference: Reference, budget: Budget) -> Learned:
    """The rule for the reference's variant and priority."""
    if isinstance(reference, Learned):
        return reference
    assert reference.variant is not None
    own = split.varied(name, reference.variant, reference.priority)
    decision = decide(own, budget, refit=False)
    return Learned(**{**vars(reference), "rule": decision.rule}, split=own, decision=decision)


def _by_the_queue(split: Split, budget: Budget, confidence: float | None) -> Decision:
    ranking = split.ranking
    if confidence is not None and np.isfinite(budget.limit):
        budget = _careful(split, budget, confidence)
    cut = split.cut(budget)
    threshold = ranking.queue.threshold(cut.share) + split.study.hurdle
    price, refitted_rule = split.price(budget, cut.share), split.refitted_rule(budget)
    taken, other_price = ranking.queue.rule(cut.share), price
    if both_may_bind(ranking, budget):
        other_price = 0.0 if price else split.study.hurdle
    binds = bool(np.any((taken < 1) & ranking.queue.benefits))
    return Decision(
        budget=budget,
        rule=ranking.as_rule(taken),
        refitted_rule=refitted_rule,
        stop=Stop(cut.k, threshold, binds, cut.share),
        price=price,
        other_price=other_price,
    )


def given_rule(split: Split, rule: Floats, alpha: float) -> Decision:
    """The limit of a rule that is judged is its own spend, so that `random` spends the same."""
    spend = split.study.sample.mean(spend_scores(split.study.cost, rule, alpha))
    return Decision(budget=split.budget(spend, alpha), rule=rule)


def _careful(split: Split, budget: Budget, confidence: float) -> Budget:
    """A lower limit, such that the true spend stays within κ with the given confidence."""
    ranking, careful = split.ranking, budget
    least = min(budget.committed + split.saving, budget.limit)
    for _ in range(tuning.CAREFUL_ROUNDS):
        spend = spend_scores(
            split.study.cost, ranking.rule(strict_cut(ranking, careful).share), budget.alpha
        )
        margin = error_of_scores(split.study.sample, spend).margin(confidence)
        careful = replace(budget, limit=max(budget.limit - margin, least))
    return careful
