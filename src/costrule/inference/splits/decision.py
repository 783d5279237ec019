"""The rule that a ranking and a budget lead to, in one random split (steps 2c and 2d)."""

from dataclasses import dataclass, replace

import numpy as np

from costrule.inference import tuning
from costrule.inference.errors.price import both_may_bind
from costrule.inference.splits.limited import under_limits
from costrule.inference.splits.split import QUEUE, Decision, Split
from costrule.inference.steps.step2c_calibration import affordable_share, strict_cut
from costrule.inference.steps.step3_references import Reference
from costrule.scores.study import Budget


def decide(
    split: Split, budget: Budget, confidence: float | None = None, refit: bool = True
) -> Decision:
    """Without `refit`, no programme is solved for the scores of the fit on all rows."""
    if split.study.limits is None:
        return _by_the_queue(split, budget, confidence)
    plain = decide(split.only(QUEUE), budget, confidence)
    plain = plain if refit else replace(plain, refitted_rule=None)
    return under_limits(split, plain, budget, confidence)


@dataclass(frozen=True, kw_only=True)
class Learned(Reference):
    """A reference that is a learned rule itself, with what led to it."""

    split: Split
    decision: Decision


def learned(split: Split, name: str, reference: Reference, budget: Budget) -> Learned:
    """The rule for the reference's arm and priority. Its refit enters no interval."""
    if isinstance(reference, Learned):
        return reference
    decision = decide(own := split.of(name, reference), budget, refit=False)
    return Learned(**{**vars(reference), "rule": decision.rule}, split=own, decision=decision)


def _by_the_queue(split: Split, budget: Budget, confidence: float | None) -> Decision:
    ranking = split.ranking
    if confidence is not None and np.isfinite(budget.limit):
        budget = _careful(split, budget, confidence)
    strict = strict_cut(ranking, budget)
    cut = split.cut(budget)
    threshold = ranking.queue.threshold(cut.share) + split.study.hurdle
    price, refitted_rule = split.price(budget, cut.share), split.refitted_rule(budget)
    taken, other_price = ranking.queue.rule(cut.share), price
    if both_may_bind(ranking, budget):
        other_price = 0.0 if price else split.study.hurdle
    return Decision(
        budget,
        ranking.as_rule(taken),
        refitted_rule,
        cut.share,
        cut.k,
        threshold,
        price,
        affordable_share(ranking, budget, strict.share),
        binds=bool(np.any((taken < 1) & ranking.queue.benefits)),
        other_price=other_price,
    )


def _careful(split: Split, budget: Budget, confidence: float) -> Budget:
    """A lower limit, such that the true spend stays within κ with the given confidence."""
    ranking, careful = split.ranking, budget
    least = min(budget.committed + split.saving, budget.limit)
    for _ in range(tuning.CAREFUL_ROUNDS):
        share = affordable_share(ranking, careful, strict_cut(ranking, careful).share)
        margin = split.spend_error(share, budget.alpha).margin(confidence)
        careful = replace(budget, limit=max(budget.limit - margin, least))
    return careful
