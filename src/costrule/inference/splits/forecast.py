"""What the deployed rule will spend on new people."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from costrule.inference import tuning
from costrule.inference.errors.spend import SpendError, error_of_scores, held_within, possible_spend
from costrule.inference.limits.use import use_error
from costrule.inference.splits.split import Decision, Split
from costrule.inference.steps.step2a_spend import spend_scores
from costrule.inference.steps.step2b_ranking import Ranking
from costrule.scores.study import Bounds, over_arms

# Above any score: with no money, not even somebody unlike all in the study is treated.
_NOBODY = 1e300


@dataclass(frozen=True)
class Forecast:
    spend: float
    """The one-step estimate for the cross-fitted rule."""
    shift: float
    """How much more the deployed rule should spend, as it treats other people, or more of them."""
    error: SpendError
    possible: Bounds

    def chance_within(self, limit: float) -> float:
        return self.error.chance_within(limit - self.spend - max(self.shift, 0))

    def over_by_a_tenth(self, budget: float) -> float:
        """The chance of it."""
        return 1 - self.chance_within(budget + abs(budget) / 10)

    def keeps_to(self, limit: float, confidence: float | None, scale: float) -> bool:
        """Whether the estimate is within a budget, and as surely as was asked for.

        `scale` is the size of the costs, which tells rounding from an excess.
        """
        slack = limit - self.spend + 1e-9 * max(abs(limit), abs(scale), abs(self.spend))
        least = (confidence or 0) - tuning.CONFIDENCE_SHORTFALL
        return slack >= 0 and (math.isinf(limit) or self.error.chance_within(slack) >= least)

    def interval(self, level: float) -> tuple[float, float]:
        below, above = (self.error.margin((1 + level) / 2, side) for side in (-1, 1))
        low, high = self.spend + min(self.shift, 0) - below, self.spend + max(self.shift, 0) + above
        return held_within(self.possible, self.spend, low, high)

    def columns(self, budget: float, confidence: float | None, level: float) -> dict[str, float]:
        return {
            **dict(zip(("lower", "upper"), self.interval(level), strict=True)),
            "within_budget": self.error.chance_within(budget - self.spend),
            "over_by_a_tenth": self.over_by_a_tenth(budget),
            "budget_for_confidence": self.spend + self.error.margin(confidence or 0.5),
        }


def deployed_share(decisions: Sequence[Decision]) -> float:
    """Where the deployed ranking is cut.

    It is fitted on all rows, so its own one-step spend would flatter it. It takes the share of the
    queue that the budget reaches in the cross-fitted rankings.
    """
    return float(np.mean([each.affordable_share for each in decisions]))


def deployed_cut(refitted: Ranking, decisions: Sequence[Decision]) -> tuple[float, float]:
    """Its threshold, and the chance of treatment at that very score."""
    queue, share = refitted.queue, deployed_share(decisions)
    if share <= 0 and queue.threshold(0) > 0:
        return _NOBODY, 0.0
    return queue.threshold(share), queue.boundary_probability(share)


def forecast(
    splits: Sequence[Split], decisions: Sequence[Decision], alpha: float | None = None
) -> Forecast:
    """As the budget counts it, or with another `alpha`."""
    share, numbers = deployed_share(decisions), []
    alpha = decisions[0].budget.alpha if alpha is None else alpha
    for split, own in zip(splits, decisions, strict=True):
        sample, cost = split.study.sample, split.study.cost
        if split.scores is None:
            error, shift = error_of_scores(sample, spend_scores(cost, own.rule, alpha)), 0.0
        else:
            if own.limited and (refitted := own.refitted_rule) is not None:
                error = use_error(
                    split.study, split.programme.limits.priced[0], own.rule, refitted, alpha
                )
            else:
                error = split.spend_error(share, alpha)
                refitted = (split.refitted or split.ranking).rule(share)
            # By the held-out cost model at the data's level, as the refit chose on the rest.
            level = sample.means(cost.effect_scores - cost.effect)[:, None]
            shift = sample.mean(over_arms(refitted - own.rule, cost.effect + level))
        spend = sample.mean(spend_scores(cost, own.rule, alpha))
        numbers.append((spend, shift, error.std_error**2, error.skew))
    spend, shift, variance, skew = np.mean(numbers, axis=0).tolist()
    study = splits[0].study
    error = SpendError(study.sample, variance**0.5, skew)
    return Forecast(spend, shift, error, possible_spend(study, alpha))
