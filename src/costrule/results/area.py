"""One test of targeting: the area between the budget curve and the line of random allocation.

It is a rank-weighted average effect (Yadlowsky, Fleming, Shah, Brunskill and Wager), net of
what the same spend would gain by lottery.
"""

import math
from collections.abc import Sequence

import numpy as np

from costrule.base.arrays import Floats, mean_of
from costrule.inference.errors.critical import upper_tail
from costrule.inference.splits.split import Split
from costrule.inference.steps.step2b_ranking import Ranking
from costrule.results import tuning
from costrule.scores.study import over_arms


def _mean_rule_over_budgets(ranking: Ranking) -> Floats:
    """Each arm's probability, averaged over every cut of the queue."""
    return ranking.as_rule(1 - ranking.queue.places)


def _area(split: Split) -> tuple[Floats, float]:
    """Values whose mean is the area, and how far a refit on all rows moves the ranks.

    The area is the covariance of a person's rank with their effect net of its cost, ΓY − r·ΓC,
    where r is the lottery's gain per cost. It is 0 for a ranking that is no better than chance.
    People count by the precision of their scores, which keeps weak overlap from drowning the rest.
    """
    study, rule = split.study, _mean_rule_over_budgets(split.ranking)
    sample, chance = study.sample, study.outcome.chance
    precision = chance[0] * chance[1:] / (chance[0] + chance[1:])
    precision = study.outcome.identified(precision)
    precision /= np.maximum(sample.means(precision), 1e-300)[:, None]

    def centred(values: Floats) -> Floats:
        return values - sample.means(precision * values)[:, None]

    shares, contrast = precision * (rule - centred(rule)), precision * centred(rule)
    gained, spent = study.outcome.under(shares), study.cost.under(shares)
    cost, price = sample.mean(spent), 0.0
    if cost > tuning.COST_CLEAR_FOR_A_RATIO * math.sqrt(sample.variance(spent)):
        price = max(sample.mean(gained), 0) / cost
    scores = over_arms(
        contrast, centred(study.outcome.effect_scores - price * study.cost.effect_scores)
    )
    if price:  # The lottery's gain per cost is estimated too.
        scores -= sample.mean(study.cost.under(contrast)) / cost * (gained - price * spent)
    spread = float(sample.means(centred(rule) ** 2).sum())
    if spread < 1e-12 or split.refitted is None:
        return scores * (spread >= 1e-12), 0.0
    return scores, float(
        sample.means((_mean_rule_over_budgets(split.refitted) - rule) ** 2).sum()
    ) / spread


def targeting_p_value(splits: Sequence[Split], folds: int) -> float:
    """One-sided, against a ranking that is no better than chance.

    Each fold is ranked by a model of the others, so the folds' errors are correlated. Where the
    ranking is all noise, that doubles the area's variance. Such a ranking also has a correlation of
    √(1 − 1/K) with its refit on all rows, so the two differ by 2 − 2√(1 − 1/K) times its variance.
    How much of that difference is seen tells how much of the ranking is noise.
    """
    sample = splits[0].study.sample
    areas, moved = zip(*map(_area, splits), strict=True)
    scores = mean_of(areas)
    noise = min(float(np.mean(moved)) / (2 - 2 * math.sqrt(1 - 1 / folds)), 1.0)
    variance = sample.variance(scores) * (1 + tuning.SHARED_NOISE_ALLOWANCE * noise)
    return upper_tail(sample, sample.mean(scores) / math.sqrt(variance)) if variance > 0 else 1.0
