"""What the advised option, or a near alternative, would do with another budget or value.

It uses the study's expected effects and each option's saved values, so it fits nothing. In a large
study it works on some of the people.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from costrule.base.arrays import Floats
from costrule.base.lazy import lazy
from costrule.expected.model import ExpectedEffects
from costrule.inference.errors.spend import Spend
from costrule.policy.holdout import thinning
from costrule.policy.policy import Policy
from costrule.policy.schema import SavedRule
from costrule.policy.values import ByChances, ByLottery
from costrule.results import tuning
from costrule.results.advice import near_the_best
from costrule.results.evaluation import Evaluator
from costrule.results.policies import lottery_policy, settled
from costrule.scores.study import over_arms
from costrule.views.bundles import Budgeted


@dataclass(frozen=True, kw_only=True)
class SavedEvaluator(Evaluator):
    """An evaluator that takes over what was estimated from the whole study."""

    saved_model: ExpectedEffects
    saved_control_cost: float

    @lazy
    def model(self) -> ExpectedEffects:
        return self.saved_model

    @lazy
    def control_cost(self) -> float:
        return self.saved_control_cost


@dataclass(frozen=True, eq=False)
class Plan:
    """One option, stopped at some budget and value. Amounts are per person."""

    option: str
    policy: Policy
    chances: Floats
    gain: float
    extra_cost: float
    spend: Spend
    breaks_limits: bool

    def benefit(self, value: float | None) -> float:
        return self.gain if value is None else value * self.gain - self.extra_cost


@dataclass(frozen=True)
class Planner:
    evaluator: SavedEvaluator
    saved: SavedRule
    budgeted: Budgeted
    on_offer: Sequence[str]
    stops_at_the_value: bool
    _known: dict[tuple[object, ...], Plan] = field(default_factory=dict)

    def _plan(self, option: str, policy: Policy) -> Plan:
        evaluator, people = self.evaluator, self.evaluator.people.deployed
        chances = policy.chances(people)
        extra_cost, spend = evaluator.spends(chances)
        gain = evaluator.sample.mean_under(chances, evaluator.expected[0].values)
        breaks = policy.limits == "kept" and bool(people.limits.broken(chances, evaluator.amounts))
        return Plan(option, policy, chances, gain, extra_cost.value, spend, breaks)

    def as_saved(self, option: str) -> Plan:
        return self._plan(option, self.saved.options[option].policy)

    @lazy
    def adjustable(self) -> list[str]:
        """The options that can stop anywhere, as "everybody" and a guideline cannot."""
        return [
            name
            for name, option in self.saved.options.items()
            if name == "random" or not isinstance(option.policy.values, ByChances | ByLottery)
        ]

    def _settled(self, option: str, budget: float, value: float | None) -> Plan:
        evaluator, policy = self.evaluator, self.saved.options[option].policy
        if option == "random":
            policy = lottery_policy(evaluator, budget, value)
        elif policy.values.ranks_by_gain:
            policy = policy.model_copy(update={"outcome_value": value})
        confidence = self.budgeted.budget_confidence
        return self._plan(option, settled(policy, evaluator, budget, confidence))

    def at(self, option: str, budget: float, value: float | None) -> Plan:
        """Where the budget binds, the value decides nothing, so such plans are shared."""
        policy = self.saved.options[option].policy
        heeds_it = self.stops_at_the_value and (option == "random" or policy.values.ranks_by_gain)
        value = value if heeds_it else None
        if (key := (option, math.inf, value)) not in self._known:
            can_stop = option in self.adjustable
            self._known[key] = self._settled(*key) if can_stop else self.as_saved(option)
        if option not in self.adjustable or self._keeps_to(self._known[key], budget):
            return self._known[key]
        if (bound := (option, budget, value is None)) not in self._known:
            self._known[bound] = self._settled(option, budget, value)
        return self._known[bound]

    def _keeps_to(self, plan: Plan, budget: float) -> bool:
        confidence = self.budgeted.budget_confidence
        return plan.spend.keeps_to(budget, confidence, self.evaluator.control_cost)

    @lazy
    def options(self) -> list[str]:
        """The advice and those that may take its place, the simplest first."""
        advice = self.saved.advice or "rule"
        is_fixed = advice == "random" or advice not in self.adjustable
        names = [
            "nobody",
            *[advice] * (advice.startswith("everybody")),
            "random",
            advice,
            *["rule"] * is_fixed,
        ]
        return [name for name in dict.fromkeys(names) if name in self.on_offer]

    def best(
        self, budget: float, value: float | None, options: Sequence[str] | None = None
    ) -> Plan | None:
        """The plan that would be advised among these or the usual options. None if none fits."""
        tried = (self.at(option, budget, value) for option in options or self.options)
        plans = {p.option: p for p in tried if self._keeps_to(p, budget) and not p.breaks_limits}
        benefits = {option: plan.benefit(value) for option, plan in plans.items()}
        return plans[near_the_best(benefits)[0]] if plans else None

    def gain_margin(self, plan: Plan) -> float:
        """Half the width of its expected gain's interval."""
        evaluator, sample = self.evaluator, self.evaluator.sample
        expected = evaluator.expected[0]
        (gradient,) = expected.gradients([plan.chances * sample.weight / len(sample.weight)])
        of_the_people = sample.variance(over_arms(plan.chances, expected.values))
        variance = evaluator.model.gain.variance(gradient) + evaluator.fraction * of_the_people
        return self.saved.critical * math.sqrt(variance)

    def high_spend(self, plan: Plan, population: float | None) -> float:
        """What the spend exceeds once in twenty times. A `population` adds its own luck."""
        if self.saved.known_costs and not self._cost_noise.any():
            return plan.spend.value
        shares = self.evaluator.sample.means(plan.chances)
        shares = np.append(self.budgeted.alpha**2 * (1 - shares.sum()), shares)
        luck = shares @ self._cost_noise / (population or math.inf)
        error = replace(plan.spend.error, std_error=math.sqrt(plan.spend.error.std_error**2 + luck))
        return min(
            plan.spend.value + error.margin(0.95), max(plan.spend.possible[1], plan.spend.value)
        )

    @lazy
    def _cost_noise(self) -> Floats:
        """By arm, the variance of a person's cost about what is expected of them."""
        cost, arm = self.evaluator.studies[0].cost, self.evaluator.sample.arm
        seen = np.bincount(arm, cost.seen)
        varies = [np.ptp(cost.value[cost.seen & (arm == each)]) > 0 for each in range(len(seen))]
        return np.bincount(arm, cost.residual**2) / np.maximum(seen, 1) * varies

    def lost_to_a_holdout(self, plan: Plan, value: float | None) -> float:
        """Roughly the gain given up by drawing a share of the people's arms at even chances."""
        evaluator, share, offered = self.evaluator, tuning.HOLDOUT, np.array(self.saved.all_offered)
        gain, cost = (
            evaluator.sample.means(each.values) @ offered / (1 + offered.sum())
            for each in evaluator.expected[:2]
        )
        committed = self.budgeted.alpha * evaluator.control_cost
        room = self.budgeted.budget - committed
        held = share * thinning(np.array([share * cost]), np.array([room]))
        rest = self.at(plan.option, committed + (room - held * cost) / (1 - share), value)
        return max(plan.gain - (1 - share) * rest.gain - held * gain, 0.0)
