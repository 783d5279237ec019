"""What one random split has learned, and what it decides at a budget."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar

import numpy as np

from costrule.allocate.floor import Floor, exact_floor
from costrule.allocate.programme.calibrated import Programme
from costrule.base.arrays import Floats
from costrule.base.lazy import lazy
from costrule.inference import tuning
from costrule.inference.errors import perturbation
from costrule.inference.errors.draws import covariance_of
from costrule.inference.errors.perturbation import Frontier
from costrule.inference.errors.price import gain_at_cut
from costrule.inference.steps.step2a_spend import control_cost
from costrule.inference.steps.step2b_floor import cost_floor
from costrule.inference.steps.step2b_ranking import Modelled, Ranking
from costrule.inference.steps.step2c_calibration import Calibrated, strict_cut
from costrule.inference.steps.step3_references import Reference, Variant
from costrule.inference.steps.step4_gain import Gain, estimate_gain, one_step_gain
from costrule.scores.study import Budget, Response, Sample, Study


@dataclass(frozen=True)
class Split:
    """All that one random split has learned. None of it depends on the budget.

    Its methods are the default procedure. `inference/paper.py` replaces some with the printed one.
    """

    study: Study
    scores: Modelled | None
    """None where the rule is given, and not learned."""
    refitted: Ranking | None
    """The ranking from the fit on all rows. It has seen these people, so it only informs errors."""
    kept: dict[Any, Any] = field(default_factory=dict, repr=False)
    """What was worked out from it, and serves every budget."""

    ranking_type: ClassVar[type[Ranking]] = Ranking
    has_wald_intervals: ClassVar[bool] = False
    """Whether the upper limit is that of the learned rule, with no allowance for a better one."""
    cuts_at_the_estimate: ClassVar[bool] = True
    """Whether a budget binds only if the one-step spend would exceed it."""

    @staticmethod
    def floor(sample: Sample, extra_cost: Floats, known: bool) -> Floor:
        """Step 2b: how ξ treats a small extra cost. `known` says that the costs have no noise."""
        return cost_floor(sample, extra_cost, known)

    def cut(self, budget: Budget) -> Calibrated:
        """Step 2c: where the queue is cut."""
        return strict_cut(self.ranking, budget)

    def price(self, budget: Budget, cut: float) -> float:
        """The τ of the influence function, for a rule that is cut there."""
        if self.frontier is None:
            return gain_at_cut(self.ranking, cut)
        return self.frontier.price(budget, cut) if math.isfinite(budget.limit) else 0.0

    def refitted_rule(self, budget: Budget) -> Floats | None:
        """The rule that the fit on all rows gives within this budget."""
        if self.refitted is None:
            return None
        return self.refitted.rule(strict_cut(self.refitted, budget).share)

    def gain(self, rule: Floats, reference: Reference, may_skip_tmle: bool = False) -> Gain:
        """Step 4: the rule's gain over a reference."""
        estimate = one_step_gain if may_skip_tmle and self.is_large else estimate_gain
        return estimate(self.study, rule, reference)

    @property
    def is_large(self) -> bool:
        """Whether one-step estimates will do for all but the main answer."""
        return self.study.sample.units > tuning.ONE_STEP_ABOVE_UNITS

    @lazy
    def ranking(self) -> Ranking:
        assert self.scores is not None
        return (
            self.by_the_queue.ranking
            if self.study.limits
            else self.ranking_type(self.study, self.scores)
        )

    def _programme(self, scores: Modelled | None, measured: Sequence[Floats]) -> Programme:
        study = self.study
        assert scores is not None and study.limits is not None
        amounts, line = [scores.extra_cost, *scores.resources], scores.line
        return Programme(
            study.limits, study.offered, scores.benefit, amounts, study.hurdle, measured, line
        )

    @lazy
    def programme(self) -> Programme:
        """What takes the queue's place under several limits."""
        return self._programme(self.scores, self.study.amount_scores)

    @lazy
    def refit_programme(self) -> Programme:
        """The same for the fit on all rows, whose use is judged by the held-out models."""
        scores = self.refitted.scores if self.refitted else None
        return self._programme(scores, [each.effect for each in self.study.amounts])

    @lazy
    def by_lottery(self) -> "Split":
        """This split, for a lottery, which gives only the arms that anybody could get."""
        study = self.study
        if study.possible is None:
            return self
        limits = study.limits and replace(study.limits, possible=None)
        return Split(
            replace(study, offered=study.for_all, limits=limits, possible=None), None, None
        )

    @lazy
    def targeted_cost(self) -> Response:
        """The lottery's cost model, which is that of every other rule."""
        return self.study.cost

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
        is_plain = self.scores and self.study.possible is None
        fails = is_plain and perturbation.cost_is_near_zero(self.study)
        return Frontier(self.ranking) if fails else None

    @lazy
    def saving(self) -> float:
        """The cheapest rule's extra spend, which is 0 or less."""
        ranking = self.ranking
        saved = np.interp(ranking.cheapest, ranking.queue.cuts, ranking.spend_of_rule)
        return min(float(saved), 0.0)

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

    @property
    def is_rival(self) -> bool:
        return bool(self.scores and self.scores.is_order_alone)

    @lazy
    def by_the_queue(self) -> "Split":
        """This split with no limit but the budget, and with no arm barred from anybody."""
        return type(self)(replace(self.study, limits=None), self.scores, self.refitted)

    def varied(self, name: str, variant: Variant, priority: Floats | None = None) -> "Split":
        """This split, for a reference that is learned: from our models or a user's ranking."""
        if (key := (name, repr(variant))) in self.kept:
            return self.kept[key]
        study, modelled = replace(self.study, offered=np.array(variant.offered)), self.scores
        if variant.following and priority is not None:
            # A ranking knows nothing of costs, or of who could get which arm.
            study = replace(self.by_lottery.study, offered=study.offered, hurdle=0.0)
            benefit = variant.following.values(priority)
            means = (np.c_[study.sample.means(scores)] for scores in study.amount_scores)
            cost, *resources = (np.broadcast_to(mean, benefit.shape) for mean in means)
            modelled = Modelled(
                benefit, cost, exact_floor(cost), None, resources, is_order_alone=True
            )
        elif not variant.keeps_limits and study.limits:
            menus = replace(study.limits, stated=[], unit=None)
            study = replace(study, limits=menus if menus.restricts else None)
        return self.kept.setdefault(key, type(self)(study, modelled, None))


@dataclass(frozen=True)
class Limited:
    """What the further limits add to a decision. Each has an entry per priced limit."""

    prices: Sequence[float]
    """The τ_j of the influence function."""
    other_prices: Sequence[float]
    """The same, if the limits that only just fail to bind do."""
    margins: Sequence[float]
    """For `budget_confidence`, per person."""


@dataclass(frozen=True)
class Stop:
    """Where a learned rule stops treating."""

    k: float
    """k_n: the modelled spend there."""
    threshold: float
    binds: bool
    cut: float | None = None
    """The place in the queue, from 0 to 1. A linear programme has none."""


@dataclass(frozen=True, kw_only=True)
class Decision:
    budget: Budget
    """The limit that the rule keeps to, after any margin."""
    rule: Floats
    refitted_rule: Floats | None = None
    stop: Stop | None = None
    """None for a rule that was given."""
    price: float = 0.0
    """The τ of the influence function."""
    other_price: float = 0.0
    """Where the budget and the value may both set the cut, the τ if the other one does."""
    limited: Limited | None = None
    """None where the queue's own rule keeps to any further limits."""

    @property
    def cut(self) -> float:
        """That of a rule which was learned by the queue."""
        assert self.stop is not None and self.stop.cut is not None
        return self.stop.cut

    @property
    def binds(self) -> bool:
        return bool(self.stop and self.stop.binds)

    @property
    def prices(self) -> Sequence[float]:
        return self.limited.prices if self.limited else ()
