"""Evaluate any policy: what it does to the study's people, and what it gains and costs.

Its shares, its cost and its expected gain are sums over the people whom the deployed policy treats.
Its measured gain is that of the same policy out of fold, at the same size.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from costrule.allocate.allocator import Allocator
from costrule.allocate.cut import Cut
from costrule.allocate.people import bounds_of, is_estimated
from costrule.allocate.programme.items import Prices
from costrule.allocate.queue import Queue
from costrule.base.arrays import Floats, Integers, mean_of
from costrule.base.lazy import lazy
from costrule.expected.fit import fit_expected_effects
from costrule.expected.model import Expected, ExpectedEffects
from costrule.inference.errors.pooling import Estimate, pool
from costrule.inference.errors.spend import Spend, SpendError, possible_spend
from costrule.inference.steps.step2b_ranking import queue_mass
from costrule.policy.policy import Policy
from costrule.results.signals import HeldOut, StudyPeople, is_the_same
from costrule.scores.scores import Scores
from costrule.scores.study import Sample, Study, over_arms


@dataclass(frozen=True, eq=False)
class Evaluated:
    chances: Floats
    """Those of the study's people."""
    held_out: Sequence[Floats]
    """The same in each random split, by models that never saw the person."""
    gain: Estimate
    extra_cost: Spend
    spend: Spend
    arm_costs: Floats
    """The part of the extra cost that goes to each treatment."""
    gain_scores: Floats
    cost_scores: Floats
    """With `gain_scores`, each person's influence on the measured amount."""
    expected_gains: Floats | None = None
    """Each person's part in the expected gain. An allocation that is no policy has none."""
    bars_arms: bool = False
    """Whether its policy goes by a model of who could get each arm."""

    def in_each_of(self, splits: int) -> Sequence[Floats]:
        """The held-out chances in so many splits. Where nothing was learned, all have the same."""
        return self.held_out if len(self.held_out) == splits else [self.chances] * splits


@dataclass(frozen=True)
class Evaluator:
    studies: Sequence[Study]
    """One for each random split."""
    people: StudyPeople
    alpha: float
    fraction: float = 1.0
    """The share of the study that these people are. Errors are those of the whole study."""

    @property
    def sample(self) -> Sample:
        return self.studies[0].sample

    @lazy
    def scores(self) -> Scores:
        return Scores.of(self.studies, self.people.could_get)

    @lazy
    def model(self) -> ExpectedEffects:
        people, held_out = self.people, self.people.at_the_deployed_level(self.sample)
        return fit_expected_effects(
            self.studies, self.scores, held_out, people.deployed.signals, people.names
        )

    @lazy
    def expected(self) -> list[Expected]:
        """The study's people's gain, extra cost and further resources."""
        people, possible = self.people.deployed, self.studies[0].possible
        could_get = possible if people.could_get is None else people.could_get
        return [
            Expected(each, people.signals, people.shape, could_get, keeps_features=True)
            for each in self.model.regressions
        ]

    @lazy
    def amounts(self) -> list[Floats]:
        return [expected.values for expected in self.expected[1:]]

    @lazy
    def control_cost(self) -> float:
        """φ."""
        return self.sample.mean(self.scores.control_cost)

    @lazy
    def _possible(self) -> list[tuple[float, float]]:
        return [possible_spend(self.studies[0], alpha) for alpha in (0.0, self.alpha)]

    def _measured_spends(self, cost_scores: Floats) -> list[Spend]:
        both = cost_scores, cost_scores + self.alpha * self.scores.control_cost
        spends = [Spend.of(self.sample, *each) for each in zip(both, self._possible, strict=True)]
        shrink = math.sqrt(self.fraction)
        return [
            replace(
                each,
                error=SpendError(
                    self.sample, each.error.std_error * shrink, each.error.skew * shrink
                ),
            )
            for each in spends
        ]

    def spends(self, chances: Floats) -> list[Spend]:
        """The extra cost of these chances, and their spend as the budget counts it.

        The error is that of the measured cost. But a few people can all miss the rare large costs,
        so it is at least that of the expected cost, which draws on everybody.
        """
        sample, costs = self.sample, over_arms(chances, self.amounts[0])
        extra, spend = self._measured_spends(over_arms(chances, self.scores.amounts[0].effects))
        (gradient,) = self.expected[1].gradients([chances * sample.weight / len(costs)])
        least = self.model.amounts[0].variance(gradient) + self.fraction * sample.variance(costs)
        missed, shift = max(least - extra.error.std_error**2, 0), sample.mean(costs)
        return [
            Spend(
                value,
                replace(each.error, std_error=math.sqrt(each.error.std_error**2 + missed)),
                each.possible,
            )
            for each, value in ((extra, shift), (spend, shift + self.alpha * self.control_cost))
        ]

    def evaluate(self, policy: Policy, chances: Floats) -> Evaluated:
        """`chances` are those that the policy gives to the study's people."""
        sample, scores = self.sample, self.scores
        held_out = [self._held_out(policy, chances, split) for split in self.people.held_out] or [
            chances
        ]
        gain, gain_scores = self.measured_gain(chances, held_out, policy.bars_arms)
        extra_cost, spend = self.spends(chances)
        return Evaluated(
            chances,
            held_out,
            gain,
            extra_cost,
            spend,
            sample.means(chances * self.amounts[0]),
            gain_scores,
            over_arms(chances, scores.amounts[0].effects),
            over_arms(chances, self.expected[0].values),
            policy.bars_arms,
        )

    def measured_gain(
        self, chances: Floats, held_out: Sequence[Floats], bars_arms: bool
    ) -> tuple[Estimate, Floats]:
        """The gain of the held-out chances over all splits, and each person's influence on it."""
        sample = self.sample
        effects = self.scores.carried_gain if bars_arms else self.scores.gain.effects
        gained = [over_arms(rule, effects) for rule in held_out]
        splits = [Estimate.normal(sample.mean(each), sample.variance(each)) for each in gained]
        instability = np.mean(
            [sample.variance(over_arms(chances - rule, effects)) for rule in held_out]
        )
        return pool(splits, float(instability)), mean_of(gained)

    def _held_out(self, policy: Policy, chances: Floats, split: HeldOut) -> Floats:
        deployed, signals = self.people.deployed, split.people.signals
        if not policy.bars_arms and all(
            is_the_same(signals[n], deployed.signals[n]) for n in policy.values.signals
        ):
            return chances
        ours, theirs = (policy.allocator(people, None) for people in (deployed, split.people))
        if isinstance(stop := policy.stop, Cut):
            return _as_far_down_the_queue(ours, stop, theirs, split.fold)
        return _with_the_same_uses(ours, stop, chances, theirs, split.fold)

    def observed(self) -> Evaluated:
        """The study's own allocation. It is no policy, so it has only what was measured."""
        given, gains, costs = self.sample.given, list[Floats](), list[Floats]()
        for study in self.studies:
            for found, response in ((gains, study.outcome), (costs, study.cost)):
                rule = study.propensity[1:]
                found.append(rule * response.effect_scores + (given - rule) * response.effect)
                if response.borrowing:  # The small amounts in the control's arm count as the next.
                    found[-1] += np.r_[[self.sample.arm <= 1], given[1:]] * response.beyond_the_arm
        return self._measured(given, mean_of(gains), mean_of(costs))

    def where_possible(self, treatment: int) -> Evaluated:
        """An arm's mean effects among those who could get it or the control."""
        rule = np.zeros(self.people.deployed.shape)
        rule[treatment] = self.studies[0].paired(treatment)
        rule /= self.sample.mean(rule[treatment]) or 1.0
        gains, costs = (rule * each.effects for each in (self.scores.gain, self.scores.amounts[0]))
        for scores in (gains, costs):  # Their share of the people is estimated too.
            scores[treatment] -= (rule[treatment] - 1) * self.sample.mean(scores[treatment])
        return self._measured(rule, gains, costs)

    def _measured(self, chances: Floats, gains: Floats, costs: Floats) -> Evaluated:
        sample, gained, spent = self.sample, gains.sum(axis=0), costs.sum(axis=0)
        gain = Estimate.normal(sample.mean(gained), sample.variance(gained))
        extra_cost, spend = self._measured_spends(spent)
        return Evaluated(
            chances, [chances], gain, extra_cost, spend, sample.means(costs), gained, spent
        )


def _masses(allocator: Allocator) -> Floats:
    """How much of the queue each step takes up, before weighting."""
    ladder, weight = allocator.values.ladder, allocator.limits.weight
    return queue_mass(ladder.increments(allocator.values.amounts[0]), weight) * np.isfinite(
        ladder.score
    )


def _as_far_down_the_queue(
    deployed: Allocator, cut: Cut, held_out: Allocator, fold: Integers
) -> Floats:
    """Serve the same share of each fold's modelled cost as the deployed cut does."""
    weight, ladder = deployed.limits.weight, held_out.values.ladder
    masses, steps = _masses(deployed) * weight, len(ladder.score)
    share = float(np.sum(masses * cut.taken(deployed.values.ladder.score)) / masses.sum())
    queue = Queue.by_score(
        ladder.score.ravel(),
        _masses(held_out).ravel(),
        np.tile(weight, steps),
        np.tile(fold, steps),
    )
    return ladder.rule(queue.served(share).reshape(ladder.score.shape))


def _with_the_same_uses(
    deployed: Allocator, prices: Prices, chances: Floats, held_out: Allocator, fold: Integers
) -> Floats:
    """Solve each fold's own programme, held to what the deployed policy uses where it has a price.

    Where every treatment costs something, the budget's use is its size, and is held in any case.
    """
    limits, amounts = deployed.limits, deployed.values.amounts
    used, bounds = limits.used(chances, amounts), bounds_of(limits, math.inf)
    is_amount, is_the_size = is_estimated(limits.priced), np.zeros(len(used), bool)
    is_the_size[0] = amounts[0][deployed.values.offered].min() > 0
    low = np.where(is_amount, np.where((prices.first < 0) | is_the_size, used, -np.inf), bounds.low)
    high = np.where(
        is_amount, np.where((prices.first > 0) | is_the_size, used, np.inf), bounds.high
    )
    return (
        replace(held_out.programme, line=fold).as_modelled(replace(bounds, low=low, high=high)).rule
    )
