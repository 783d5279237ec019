"""Each option as a policy, and where it stops so as to keep to the budget and the limits."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from costrule.allocate.people import bounds_of
from costrule.base.arrays import Flags, Floats
from costrule.base.lazy import lazy
from costrule.config.options import RULE, SIMPLE, option_name
from costrule.inference.steps.step3_references import Variant, lottery
from costrule.policy import people as signals
from costrule.policy.policy import Policy
from costrule.policy.values import ByChances, ByEffects, ByLottery, ByRanking
from costrule.results import tuning
from costrule.results.evaluation import Evaluator
from costrule.results.margins import charged_for, margins_needed
from costrule.results.signals import judged_signal
from costrule.views.bundles import Budgeted, Given


def settled(
    policy: Policy, evaluator: Evaluator, budget: float, confidence: float | None
) -> Policy:
    """The policy, stopped where its expected costs meet the budget and the limits.

    A tree stops a little short, if that spares a clerk a lottery with a tiny chance.
    """
    people, found = evaluator.people.deployed, _stopped(policy, evaluator, budget, confidence, 0.0)
    is_a_tree = any(name.startswith(f"{signals.TREE}:") for name in policy.values.signals)
    if not is_a_tree or people.limits.unit is not None or not _has_a_sliver(found.chances(people)):
        return found
    for inset in tuning.INSETS:
        chances = (short := _stopped(policy, evaluator, budget, confidence, inset)).chances(people)
        fits = evaluator.spends(chances)[1].keeps_to(budget, confidence, evaluator.control_cost)
        if (
            fits
            and not _has_a_sliver(chances)
            and not people.limits.broken(chances, evaluator.amounts)
        ):
            return short
    return found


def _has_a_sliver(chances: Floats) -> bool:
    every = np.vstack([1 - chances.sum(axis=0), chances])
    return bool(np.any((every > 1e-9) & (every < tuning.LEAST_CHANCE_IN_A_CHECKLIST)))


def _stopped(
    policy: Policy, evaluator: Evaluator, budget: float, confidence: float | None, spare: float
) -> Policy:
    """Stop within each bound by what the share `spare` of the people would use of it.

    With a `confidence`, each margin of error is charged to those who are treated, since it grows
    with their number. It depends on who they are, so the two are settled in a few rounds.
    """
    sample, people = evaluator.sample, evaluator.people.deployed
    policy = policy.model_copy(update={"margins": []})
    allocator = policy.allocator(people, evaluator.amounts)
    limits, room = allocator.limits, budget - evaluator.alpha * evaluator.control_cost
    spared = np.zeros(len(limits.priced))
    if spare:
        spared += [
            spare * np.abs(each.use(evaluator.amounts)).sum(axis=1).max() for each in limits.priced
        ]
    stop = allocator.stop_within(bounds_of(limits, room).inset(spared))
    if not confidence:
        return policy.stopping_at(stop)
    charges, of_nobody = (
        np.zeros(len(evaluator.amounts)),
        evaluator.spends(np.zeros(people.shape))[1].error.margin(confidence),
    )
    for _ in range(tuning.ROUNDS_FOR_A_MARGIN):
        chances = allocator.at(stop).chances
        spend, needs = (
            evaluator.spends(chances)[1],
            list(margins_needed(limits, evaluator, chances, confidence)),
        )
        charges = charged_for(needs, charges)
        if spend.keeps_to(budget, confidence, room) and not any(need.is_unmet for need in needs):
            break
        treated = sample.mean(chances.sum(axis=0)) or math.inf
        for_the_budget = (spend.error.margin(confidence) - of_nobody) / treated
        on_top = [max(charges[0], for_the_budget) if charges[0] else for_the_budget, *charges[1:]]
        measured = [amount + more for amount, more in zip(evaluator.amounts, on_top, strict=True)]
        bounds = bounds_of(limits, room - of_nobody).inset(spared)
        stop = replace(allocator, measured=measured).stop_within(bounds)
    return policy.stopping_at(stop).model_copy(update={"margins": charges[1:].tolist()})


def lottery_policy(evaluator: Evaluator, budget: float, value: float | None) -> Policy:
    """The best mix of arms for this budget, which is yet to be stopped.

    With one arm and no value, it gives that arm whatever its effect, as in the paper.
    """
    offered = evaluator.studies[0].for_all
    benefit, *amounts = (evaluator.sample.means(each.values) for each in evaluator.expected)
    if offered.sum() == 1 and not value:
        benefit = np.ones(len(benefit))
    room, hurdle = budget - evaluator.alpha * evaluator.control_cost, 1 / value if value else 0.0
    next_to_nothing = math.ulp(1.0) * float(np.abs(amounts[0]).max())
    for money in (room, next_to_nothing):  # With no money, the mix is that which would come first.
        mix = lottery(np.c_[benefit], np.c_[amounts[0]], np.array([money]), offered, hurdle)[:, 0]
        if mix.any():
            break
    values = ByLottery(
        mix=(mix / (mix.sum() or 1)).tolist(),
        benefit=benefit.tolist(),
        amounts=[each.tolist() for each in amounts],
    )
    return Policy(values=values, offered=offered.tolist(), outcome_value=value, limits="kept")


@dataclass(frozen=True)
class Policies:
    """The policies of one study."""

    evaluator: Evaluator
    budgeted: Budgeted
    given: Given
    value: float | None
    variants: Mapping[str, Variant]
    """Of the references that are learned."""

    def all(self, choices: Mapping[str, int | None]) -> dict[str, Policy | None]:
        """By option. `choices` has the built-in ones, each with any arm that it names.

        The study's own allocation is an option, but no policy.
        """
        found: dict[str, Policy | None] = {
            RULE: self.judged if self.given.rule else self._learned(signals.MODEL)
        }
        for name, arm in choices.items():
            if name.startswith("only:") or name == "unlimited":
                offered = self._offered if arm is None else self._alone(arm)
                found[name] = self._learned(signals.MODEL, offered, keeps_limits=arm is not None)
            elif name == "random":
                found[name] = self._lottery()
            else:
                found[name] = None if name == "observed" else self._for_all(arm)
        for column in self.given.fixed_rules.notes["names"]:
            found[option_name(column)] = self._outright(
                ByChances(signal=f"{signals.GUIDELINE}:{column}")
            )
        found |= {name: self._ranking(name) for name in self.given.fixed_rules.notes["rankings"]}
        return found if self.given.rule else {**found, SIMPLE: self._learned(signals.TREE)}

    @property
    def _offered(self) -> Flags:
        return self.evaluator.studies[0].offered

    def _alone(self, arm: int | None) -> Flags:
        return np.arange(1, len(self._offered) + 1) == arm

    @lazy
    def _means(self) -> list[Floats]:
        """Each treatment's expected gain, extra cost and resources, if everybody got it."""
        return [
            self.evaluator.sample.means(expected.values) for expected in self.evaluator.expected
        ]

    @property
    def _mean_amounts(self) -> list[list[float]]:
        return [means.tolist() for means in self._means[1:]]

    @lazy
    def _budget(self) -> float:
        """Beside a rule that is judged, the other options spend no more than it does."""
        if not self.given.rule:
            return self.budgeted.budget
        chances = self.judged.chances(self.evaluator.people.deployed)
        return min(self.evaluator.spends(chances)[1].value, self.budgeted.budget)

    def _settled(self, policy: Policy) -> Policy:
        budget, confidence, evaluator = (
            self.budgeted.budget,
            self.budgeted.budget_confidence,
            self.evaluator,
        )
        if self._budget < budget:
            matched = settled(policy, evaluator, self._budget, None)
            spend = evaluator.spends(matched.chances(evaluator.people.deployed))[1]
            if not confidence or spend.keeps_to(budget, confidence, evaluator.control_cost):
                return matched
        return settled(policy, evaluator, budget, confidence)

    def _learned(
        self, source: str, offered: Flags | None = None, keeps_limits: bool = True
    ) -> Policy:
        people = self.evaluator.people
        assert people.floor is not None
        values = ByEffects(
            signals=signals.effect_signals(source, len(self._means) - 2),
            cost_floor=list(people.floor.levels),
            soft_floor=people.floor.soft,
        )
        return self._settled(
            Policy(
                values=values,
                offered=(self._offered if offered is None else offered).tolist(),
                outcome_value=self.value,
                limits="kept" if keeps_limits else "ignored",
                bars_arms=people.deployed.could_get is not None,
            )
        )

    def _outright(self, values: ByChances) -> Policy:
        return Policy(values=values, offered=[True] * len(self._offered))

    @lazy
    def judged(self) -> Policy:
        """It is lowered to the budget, if that pays for most of it."""
        score = signals.JUDGED_SCORE if self.given.judged.notes["saved"] else None
        whole = self._outright(ByChances(signal=judged_signal(self.given), score_signal=score))
        lowered = settled(
            whole, self.evaluator, self.budgeted.budget, self.budgeted.budget_confidence
        )
        return lowered if part_kept(lowered) >= tuning.LEAST_AFFORDABLE else whole

    def _for_all(self, arm: int | None) -> Policy:
        """One arm for everybody, or nobody. Where a total serves only some, limits hold."""
        mix, people = (1.0 * self._alone(arm)).tolist(), self.evaluator.people.deployed
        values = ByLottery(mix=mix, benefit=mix, amounts=self._mean_amounts)
        breaks = people.limits.broken(np.c_[mix], self.evaluator.amounts)
        offered = (self._alone(arm) if arm else self._offered).tolist()
        return Policy(
            values=values, offered=offered, limits="kept" if arm and not breaks else "reported"
        )

    def _lottery(self) -> Policy:
        if not self.evaluator.studies[0].for_all.any():
            return self._for_all(None)
        return self._settled(lottery_policy(self.evaluator, self._budget, self.value))

    def _ranking(self, name: str) -> Policy:
        variant, evaluator = self.variants[name], self.evaluator
        assert variant.following is not None
        values = ByRanking(
            column=name.partition(":")[2], **vars(variant.following), amounts=self._mean_amounts
        )
        policy = self._settled(Policy(values=values, offered=list(variant.offered), limits="kept"))
        study, people = evaluator.studies[0], evaluator.people.deployed
        is_open_to_all = study.for_all[np.array(variant.offered)].all()
        if (
            is_open_to_all
            or people.could_get is None
            or not study.identifies(policy.chances(people))
        ):
            return policy
        # Here it happened to pass over those who had no chance of its arm. On a list it must.
        return self._settled(policy.model_copy(update={"bars_arms": True}))


def part_kept(policy: Policy) -> float:
    """The share of its given chances that a guideline or a judged rule keeps."""
    return policy.boundary_probability if policy.threshold == 1 else float(not policy.threshold)
