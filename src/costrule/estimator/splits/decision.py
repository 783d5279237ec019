"""The rule that a ranking and a budget lead to, in one random split (steps 2c and 2d)."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from costrule.base.arrays import Floats
from costrule.base.lazy import lazy
from costrule.estimator import tuning
from costrule.estimator.data import Budget, Response, Study
from costrule.estimator.errors import perturbation
from costrule.estimator.errors.draws import covariance_of
from costrule.estimator.errors.perturbation import Frontier
from costrule.estimator.errors.price import both_may_bind, gain_at_cut
from costrule.estimator.errors.spend import SpendError, spend_error
from costrule.estimator.paper.step2a_spend import control_cost
from costrule.estimator.paper.step2b_ranking import Ranking, Scores
from costrule.estimator.paper.step2c_calibration import affordable_share, paper_cut, strict_cut
from costrule.estimator.paper.step3_references import targeted_cost


@dataclass(frozen=True)
class Split:
    """All that one random split has learned. None of it depends on the budget."""

    study: Study
    scores: Scores | None
    """None where the rule is given, and not learned."""
    refitted: Ranking | None
    """The ranking from the fit on all rows. It has seen these people, so it only informs errors."""
    as_printed: bool
    """Whether to follow the paper's procedure, and not the default."""
    _restricted: dict[int, "Split"] = field(default_factory=dict, repr=False)

    @lazy
    def ranking(self) -> Ranking:
        assert self.scores is not None
        return Ranking(self.study, self.scores)

    @lazy
    def targeted_cost(self) -> Response:
        """The lottery's cost model. The default's is untargeted, as that of every other option."""
        return targeted_cost(self.study) if self.as_printed else self.study.cost

    @lazy
    def covariance_of_means(self) -> Floats:
        """That of the arms' mean benefits, and then their mean extra costs."""
        scores = (*self.study.outcome.effect_scores, *self.study.cost.effect_scores)
        return covariance_of(
            [self.study.sample.contributions(each).astype("f4") for each in scores]
        )

    @lazy
    def frontier(self) -> Frontier | None:
        """The curve to perturb where an extra cost may be near 0, and otherwise None."""
        fails = self.scores and not self.as_printed and perturbation.cost_is_near_zero(self.study)
        return Frontier(self.ranking) if fails else None

    @lazy
    def saving(self) -> float:
        """The cheapest rule's extra spend, which is 0 or less."""
        ranking = self.ranking
        saved = np.interp(ranking.cheapest, ranking.queue.cuts, ranking.spend_of_rule)
        return 0.0 if self.as_printed else min(float(saved), 0.0)

    @lazy
    def scales(self) -> tuple[float, float, float]:
        """The cheapest arm's mean extra cost, φ's standard error, and a mean effect's variance."""
        study, sample = self.study, self.study.sample
        return (
            float(np.abs(sample.means(study.cost.effect))[study.offered].min()),
            math.sqrt(sample.variance(study.cost.control_scores)),
            float(np.mean(list(map(sample.variance, study.outcome.effect_scores[study.offered])))),
        )

    def budget(self, limit: float, alpha: float) -> Budget:
        return Budget(limit, alpha, control_cost(self.study.sample, self.study.cost))

    def spend_error(self, share: float, alpha: float) -> SpendError:
        return spend_error(self.ranking, self.refitted or self.ranking, share, alpha)

    def only(self, choice: int) -> "Split":
        """This split, for a rule that may give one arm alone."""
        if choice not in self._restricted:
            study = replace(self.study, offered=np.arange(len(self.study.offered)) == choice)
            refitted = self.refitted and Ranking(study, self.refitted.scores)
            self._restricted[choice] = Split(study, self.scores, refitted, self.as_printed)
        return self._restricted[choice]


@dataclass(frozen=True)
class Decision:
    budget: Budget
    """The limit that the rule keeps to, after any margin."""
    rule: Floats
    refitted_rule: Floats | None
    cut: float
    """The place in the queue at which treatment stops, from 0 to 1."""
    k: float
    """k_n: the modelled spend at the cut."""
    threshold: float
    price: float
    """The τ of the influence function."""
    affordable_share: float
    """How far down the queue the budget reaches, which is where the deployed rule is cut."""
    binds: bool
    other_price: float
    """Where the budget and the value may both set the cut, the τ if the other one does."""


def decide(split: Split, budget: Budget, confidence: float | None = None) -> Decision:
    ranking, refitted_rule = split.ranking, None
    if confidence is not None and np.isfinite(budget.limit):
        budget = _careful(split, budget, confidence)
    strict = strict_cut(ranking, budget)
    cut = paper_cut(ranking, budget) if split.as_printed else strict
    price = ranking.queue.threshold(cut.share)
    threshold = price + split.study.hurdle
    if split.frontier:
        price = split.frontier.price(budget, cut.share) if np.isfinite(budget.limit) else 0.0
    elif not split.as_printed:
        price = gain_at_cut(ranking, cut.share)
    if split.refitted and not split.as_printed:
        refitted_rule = split.refitted.rule(strict_cut(split.refitted, budget).share)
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
