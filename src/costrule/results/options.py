"""The options side by side: a row of numbers for each, and the joint errors of all of them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from costrule.base.arrays import Floats
from costrule.base.lazy import lazy
from costrule.config.arms import everybody_in
from costrule.config.options import RULE
from costrule.expected.promise import PromisedGain
from costrule.inference.errors.critical import critical_value
from costrule.inference.errors.draws import correlation_root, covariance_of
from costrule.inference.limits.use import clearly_broken
from costrule.policy.policy import Policy
from costrule.results.evaluation import Evaluated, Evaluator
from costrule.results.margins import margins_needed
from costrule.results.ratios import cost_per_gain
from costrule.results.signals import is_the_same
from costrule.results.tuning import LIKELY_STOPPED
from costrule.views import notes
from costrule.views.bundles import Budgeted


@dataclass(frozen=True)
class Options:
    evaluator: Evaluator
    policies: Mapping[str, Policy | None]
    """By name. The study's own allocation has none."""
    arms: Sequence[str]
    budgeted: Budgeted
    outcome_value: float | None
    level: float

    @property
    def critical(self) -> float:
        return critical_value(self.evaluator.sample, (1 + self.level) / 2)

    @lazy
    def chances(self) -> dict[str, Floats]:
        """What each option does to the study's people."""
        people, given = self.evaluator.people.deployed, self.evaluator.sample.given
        return {
            n: policy.chances(people) if policy else given for n, policy in self.policies.items()
        }

    @lazy
    def unidentified(self) -> list[str]:
        """Those that would give some people an arm that they had no chance of."""
        study = self.evaluator.studies[0]
        return [
            name
            for name, policy in self.policies.items()
            if policy and not policy.bars_arms
            if not study.identifies(self.chances[name])
            or (name == "random" and not study.for_all.any())
        ]

    @lazy
    def evaluated(self) -> dict[str, Evaluated]:
        """Options that are one allocation share the evaluation of any that learned nothing."""
        evaluator, for_all, found = self.evaluator, everybody_in(self.arms), dict[str, Evaluated]()
        distinct: list[Evaluated] = []
        for name, policy in sorted(self.policies.items(), key=lambda item: _is_learned(item[1])):
            chances = self.chances[name]
            if policy is None:
                found[name] = evaluator.observed()
            elif (
                name in self.unidentified and name in for_all
            ):  # The brief tells these, and no table.
                found[name] = evaluator.where_possible(for_all[name] - 1)
            elif same := [each for each in distinct if is_the_same(each.chances, chances)]:
                found[name] = same[0]
            else:
                found[name] = evaluator.evaluate(policy, chances)
                distinct += [found[name]] * (name not in self.unidentified)
        return {name: found[name] for name in self.policies}

    @lazy
    def _distinct(self) -> tuple[list[Evaluated], np.ndarray]:
        """The allocations, and the places of all options' gains and then costs among theirs."""
        distinct = list(dict.fromkeys(self.evaluated.values()))
        places = np.array([distinct.index(each) for each in self.evaluated.values()])
        return distinct, np.concatenate([places, places + len(distinct)])

    def _covariance_of(self, scores: Sequence[Floats]) -> Floats:
        contributions = self.evaluator.sample.contributions
        return covariance_of([contributions(each).astype(np.float32) for each in scores])

    @lazy
    def _measured(self) -> Floats:
        """The errors of learning a rule, which its scores do not show, are its own."""
        distinct = self._distinct[0]
        covariance = self._covariance_of(
            [e.gain_scores for e in distinct] + [e.cost_scores for e in distinct]
        )
        variances = [e.gain.variance for e in distinct] + [
            e.extra_cost.error.std_error**2 for e in distinct
        ]
        np.fill_diagonal(covariance, variances)
        return covariance

    @property
    def covariance(self) -> Floats:
        """That of all options' measured gains, and then of all their extra costs."""
        return self._measured[np.ix_(*[self._distinct[1]] * 2)]

    @lazy
    def expected_covariance(self) -> Floats:
        """The same with the expected gains in place of the measured ones.

        They are unsure by the model's coefficients, and by who will be among the new people. They
        move with the costs as the measured gains do, once those are rescaled to that covariance.
        """
        (distinct, places), evaluator = self._distinct, self.evaluator
        modelled = {
            at: e.expected_gains for at, e in enumerate(distinct) if e.expected_gains is not None
        }
        weight, block = (
            evaluator.sample.weight / len(evaluator.sample.weight),
            np.ix_(*[list(modelled)] * 2),
        )
        gradients = evaluator.expected[0].gradients(
            [distinct[at].chances * weight for at in modelled]
        )
        posterior = gradients @ np.array(evaluator.model.gain.covariance) @ gradients.T
        posterior += self._covariance_of(list(modelled.values()))
        size, rescaling = float(np.trace(self._measured[block])) or 1.0, np.eye(len(self._measured))
        measured_root, root = (
            correlation_root(each / size) for each in (self._measured[block], posterior)
        )
        rescaling[block] = root @ np.linalg.pinv(measured_root, 1e-6)
        covariance = rescaling @ self._measured @ rescaling.T
        covariance[block] = posterior
        return covariance[np.ix_(places, places)]

    @property
    def measured_means(self) -> Floats:
        """All options' measured gains, and then all their extra costs."""
        every = self.evaluated.values()
        return np.array([e.gain.value for e in every] + [e.extra_cost.value for e in every])

    @lazy
    def expected_means(self) -> Floats:
        """The same with the expected gains."""
        every, mean = self.evaluated.values(), self.evaluator.sample.mean
        gains = [
            e.gain.value if e.expected_gains is None else mean(e.expected_gains) for e in every
        ]
        return np.array(gains + [each.extra_cost.value for each in every])

    def _joint(self, covariance: Floats, name: str) -> Floats:
        """That of one option's gain and extra cost."""
        at = slice(list(self.policies).index(name), None, len(self.policies))
        return covariance[at, at]

    def _net_benefit_std_error(self, joint: Floats) -> float:
        along = np.array([self.outcome_value or 0, -1])
        return math.sqrt(max(along @ joint @ along, 0))

    def breaks(self, name: str) -> list[str]:
        """The limits that an option breaks. A judged rule has to miss one clearly.

        Under `budget_confidence`, it must leave a margin too. One with prices has seen to that.
        """
        evaluator, chances, policy = self.evaluator, self.chances[name], self.policies[name]
        if name == RULE and not evaluator.people.held_out:
            return clearly_broken(evaluator.studies[0], chances)
        limits, confidence = evaluator.people.deployed.limits, self.budgeted.budget_confidence
        broken = limits.broken(chances, evaluator.amounts)
        if confidence and not (policy and policy.prices):
            needs = margins_needed(limits, evaluator, chances, confidence)
            broken += [need.limit for need in needs if need.is_unmet]
        return list(dict.fromkeys(broken))

    def row(self, name: str, minimize: bool) -> dict[str, Any]:
        """An option's columns, up to those that set it against the others."""
        evaluator, option, budgeted = self.evaluator, self.evaluated[name], self.budgeted
        sample, gain, cost = evaluator.sample, option.gain, option.extra_cost.value
        joint, shares = self._joint(self.covariance, name), sample.means(option.chances).tolist()
        ratio = cost_per_gain(gain.value, cost, joint, self.critical)
        row = {
            "option": name,
            "treated_share": min(sum(shares), 1.0),
            "outcome": (-1 if minimize else 1)
            * (sample.mean(evaluator.scores.control_outcome) + gain.value),
            "cost": evaluator.control_cost + cost,
            "within_budget": option.spend.keeps_to(
                budgeted.budget, budgeted.budget_confidence, evaluator.control_cost
            ),
            "gain": gain.value,
            "gain_std_error": gain.std_error,
            "extra_cost": cost,
            "extra_cost_std_error": option.extra_cost.error.std_error,
            **dict(
                zip((f"cost_per_gain{end}" for end in ("", "_lower", "_upper")), ratio, strict=True)
            ),
        }
        if self.outcome_value is not None:
            row["net_benefit"] = self.outcome_value * gain.value - cost
            row["net_benefit_std_error"] = self._net_benefit_std_error(joint)
        row["gain_lower"], row["gain_upper"] = gain.limit(-self.critical), gain.limit(self.critical)
        row["extra_cost_lower"], row["extra_cost_upper"] = option.extra_cost.interval(self.level)
        row["spend"] = option.spend.value
        row["spend_lower"], row["spend_upper"] = option.spend.interval(self.level)
        if len(self.arms) > 2:
            every = zip(self.arms, [max(1 - sum(shares), 0.0), *shares], strict=True)
            row |= {f"share.{arm}": share for arm, share in every}
            row |= {
                f"extra_cost.{a}": c
                for a, c in zip(self.arms[1:], option.arm_costs.tolist(), strict=True)
            }
        if evaluator.people.deployed.limits.restricts:
            row |= {"within_limits": not (breaks := self.breaks(name)), "breaks": "; ".join(breaks)}
        if evaluator.studies[0].possible is not None:
            row["identified"] = name not in self.unidentified
        return row

    def expected_std_error(self, name: str) -> float:
        return math.sqrt(max(self._joint(self.expected_covariance, name)[0, 0], 0))

    def expected_columns(self, name: str) -> dict[str, float]:
        gain = float(self.expected_means[list(self.policies).index(name)])
        margin = self.critical * self.expected_std_error(name)
        columns = {
            "expected_gain": gain,
            "expected_gain_lower": gain - margin,
            "expected_gain_upper": gain + margin,
        }
        if self.outcome_value is not None:
            columns["expected_net_benefit"] = (
                self.outcome_value * gain - self.evaluated[name].extra_cost.value
            )
        return columns

    def difference(self, name: str, other: str) -> notes.Difference:
        """What one option is expected to add to another."""
        contrast = np.array([(each == name) - (each == other) for each in self.policies])

        if self.evaluated[name] is self.evaluated[other]:
            contrast = 0 * contrast

        def interval(of_gain: float, of_cost: float, measured: bool = False) -> list[float]:
            along = np.concatenate([of_gain * contrast, of_cost * contrast])
            means = self.measured_means if measured else self.expected_means
            covariance = self.covariance if measured else self.expected_covariance
            margin = self.critical * math.sqrt(max(along @ covariance @ along, 0))
            return [float(along @ means + side * margin) for side in (0, -1, 1)]

        value = self.outcome_value
        return {
            "gain": interval(1, 0),
            "extra_cost": interval(0, 1),
            "benefit": interval(1, 0) if value is None else interval(value, -1),
            "measured_gain": interval(1, 0, measured=True),
        }

    def remarks(self, name: str) -> notes.Remarks:
        evaluator, policy, chances = self.evaluator, self.policies[name], self.chances[name]
        gain, cost, budget = (
            evaluator.expected[0].values,
            evaluator.amounts[0],
            self.budgeted.budget,
        )
        harmed = 0.0
        if policy and policy.prices and policy.values.ranks_by_gain:
            harmed = policy.allocator(evaluator.people.deployed, None).programme.harmed(chances)
        elif self.breaks("nobody") and self.expected_columns(name)["expected_gain"] < 0:
            harmed = evaluator.sample.mean(chances.sum(axis=0))
        return notes.Remarks(
            over_by_a_tenth=self.evaluated[name].spend.over_by_a_tenth(budget)
            if 0 != budget < math.inf
            else 0.0,
            losing=evaluator.sample.mean_under(chances, ((gain < 0) & (cost < 0)).astype(float)),
            harmed=harmed,
            is_learned=_is_learned(policy),
            is_the_same_for_all=bool(np.ptp(chances, axis=1).max() < 1e-9),
            expected_net_benefit_std_error=self._net_benefit_std_error(
                self._joint(self.expected_covariance, name)
            ),
        )

    @property
    def chance_that_the_rule_stopped(self) -> float | None:
        """For a judged rule whose promise counts: the chance that it now gains nothing."""
        evaluator, rule, roles = self.evaluator, self.evaluated[RULE], self.evaluator.people.names
        if not isinstance(gain := evaluator.model.gain, PromisedGain) or RULE in self.unidentified:
            return None
        effects = evaluator.people.deployed.signals[roles.models[0]]
        if evaluator.sample.mean_under(rule.chances, effects) <= 0:
            return None
        (gradient,) = evaluator.expected[0].gradients([rule.chances * evaluator.sample.weight])
        return gain.chance_of_no_gain(gradient)

    def on_offer(self, offered: Sequence[bool]) -> list[str]:
        """The options that could be advised, if they fit the budget.

        A judged rule that more likely does nothing than something is not among them.
        """
        has_stopped = (self.chance_that_the_rule_stopped or 0) > LIKELY_STOPPED
        names = [
            name
            for name, policy in self.policies.items()
            if policy and policy.limits != "ignored" and name not in self.unidentified
            if not self.breaks(name) and not _gives_another_arm(policy, offered)
            if not (name == RULE and has_stopped)
        ]
        return names or [RULE if "random" in self.unidentified else "random"]


def _is_learned(policy: Policy | None) -> bool:
    return bool(policy and policy.values.ranks_by_gain)


def _gives_another_arm(policy: Policy, offered: Sequence[bool]) -> bool:
    """Whether it is for one arm alone, which the key `arms` leaves out."""
    return not np.any(np.array(policy.offered) & offered)
