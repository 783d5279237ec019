"""The error of each gain, and its interval (step 4c)."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from statistics import NormalDist

import numpy as np

from costrule.base.arrays import Floats
from costrule.base.lazy import lazy
from costrule.inference import tuning
from costrule.inference.errors import perturbation
from costrule.inference.errors.critical import critical_value
from costrule.inference.errors.perturbation import Frontier
from costrule.inference.errors.pooling import Estimate, mean_over_splits, pool
from costrule.inference.splits.decision import Learned, learned
from costrule.inference.splits.split import Decision, Split
from costrule.inference.steps.step2a_spend import spend_scores
from costrule.inference.steps.step3_references import Reference
from costrule.inference.steps.step4_gain import Gain
from costrule.inference.steps.step4_influence import reference_gradient, rule_gradient

LEARNED = "cross-fitted"


@dataclass(frozen=True)
class Comparison:
    """One split's rule beside its references, among which is always `random`."""

    split: Split
    decision: Decision
    references: Mapping[str, Reference]
    gains: Mapping[str, Gain]

    @lazy
    def _learned(self) -> dict[str, Learned]:
        """The references that are learned rules themselves, as `only:ARM` is."""
        return {
            name: learned(self.split, name, each, self.decision.budget)
            for name, each in self.references.items()
            if each.variant is not None
        }

    def _reference_gradient(self, name: str) -> Floats:
        study = self.split.study
        outcome = self.gains[name].outcome
        alpha = self.decision.budget.alpha
        if name in self._learned:
            other = self._learned[name].decision
            if self.split.scores is not None:
                return rule_gradient(study, outcome, other.rule, other.price, alpha, other.prices)
            # A ranking that is set against a given rule spends what that rule does.
            matched = other.price * study.sample.centred(study.cost.under(self.decision.rule))
            return (
                rule_gradient(study, outcome, other.rule, other.price, 0.0, other.prices) + matched
            )
        cost = self.split.targeted_cost
        given = self.decision.rule if self.split.scores is None else None
        return reference_gradient(study, outcome, self.references[name], cost, alpha, given)

    @lazy
    def influence(self) -> dict[str, Floats]:
        """D_R = G − G_R, at the outcome model that was targeted for each reference."""
        study, own, found, outcome = self.split.study, self.decision, {}, None
        for name, gain in self.gains.items():
            if gain.outcome is not outcome:  # One-step gains share theirs.
                outcome = gain.outcome
                gradient = rule_gradient(
                    study, outcome, own.rule, own.price, own.budget.alpha, own.prices
                )
            other = self._reference_gradient(name)
            found[name] = np.subtract(gradient, other, out=other)
        return found

    @property
    def _is_limited(self) -> bool:
        """Whether further limits shape any of these rules. The perturbation knows only queues."""
        decisions = (self.decision, *(own.decision for own in self._learned.values()))
        return any(own.limited for own in decisions) or bool(self.references["random"].prices)

    @lazy
    def _error_draws(self) -> dict[str, Floats] | None:
        """Draws of the error in each gain. None where the influence values can be trusted."""
        frontier, study, budget = self.split.frontier, self.split.study, self.decision.budget
        if frontier is None or math.isinf(budget.limit) or self._is_limited:
            return None

        def of_reference(name: str) -> Floats:
            if name in self._learned:
                split, other = self._learned[name].split, self._learned[name].decision
                return (split.frontier or Frontier(split.ranking)).gain_errors(budget, other.cut)
            if self.references[name].kind == "random":
                return perturbation.lottery_errors(study, budget)
            return perturbation.errors(study.sample, self._reference_gradient(name))[0]

        own = frontier.gain_errors(budget, self.decision.cut)
        return {name: own - of_reference(name) for name in self.gains}

    @lazy
    def refit(self) -> tuple[float, Floats] | None:
        """How much more the rule refitted on all rows seems to gain, with influence values."""
        study, own = self.split.study, self.decision
        if own.refitted_rule is None:
            return None
        change = own.refitted_rule - own.rule
        gained = study.outcome.under(change)
        influence = study.cost.under(change)
        influence *= -own.price
        influence += gained
        if (
            own.limited
        ):  # That refit is not calibrated on the one-step spend, so it pays for any excess.
            charged = study.charges(own.refitted_rule, own.prices) - study.charges(
                own.rule, own.prices
            )
            return study.sample.mean(influence - charged), influence - charged
        return study.sample.mean(gained), influence

    @lazy
    def _refit_errors(self) -> Floats:
        """What mixing in the refit adds to a gain's draws, or else to its influence values."""
        assert self.refit is not None
        change = tuning.TOWARDS_REFIT * self.refit[1]
        return (
            perturbation.errors(self.split.study.sample, change)[0] if self._error_draws else change
        )

    @lazy
    def _variance_of_reassigning(self) -> float:
        """The variance that a gain would have if the two rules differed in a tenth of the people.

        A rule that equals its reference has no variance, yet a better rule may differ from both.
        Where the budget could treat less than a tenth, that share is taken.
        """
        extra_cost, control_error, effect_variance = self.split.scales
        doubt = tuning.DOUBT_ABOUT_ROOM * self.decision.budget.alpha * control_error
        affordable = self.references["random"].rule.mean(axis=1).sum()
        affordable += doubt / extra_cost if extra_cost else 0
        return float(min(tuning.SHARE_REASSIGNED, affordable) * effect_variance)

    @lazy
    def _if_others_bind(self) -> Floats | None:
        """How the influence values would change, where it is in doubt what sets the cut."""
        study, own = self.split.study, self.decision
        further = np.subtract(own.prices, own.limited.other_prices if own.limited else ())
        if own.other_price == own.price and not further.any():
            return None
        spend = spend_scores(study.cost, own.rule, own.budget.alpha)
        return (own.price - own.other_price) * spend + study.charges(own.rule, further.tolist())

    def _estimate(self, value: float, error: Floats, level: float) -> Estimate:
        if self._error_draws:
            return Estimate.of_draws(value, error, level, NormalDist().inv_cdf((1 + level) / 2))
        return Estimate.normal(value, self.split.study.sample.variance(error))

    def _against_lottery(self, found: Estimate, other: Floats, level: float) -> Estimate:
        """`found`, with its limits widened where the lottery may jump from nobody to everybody."""
        normal = NormalDist().inv_cdf((1 + level) / 2)
        limits = perturbation.lottery_limits(self.split.study, self.decision.budget, other, level)
        low, high = (limit / normal for limit in limits)
        return replace(found, below=max(found.below, low**2), above=max(found.above, high**2))

    def candidates(self, name: str, level: float) -> dict[str, Estimate]:
        """The gain of the learned rule, and of each rule that the optimal one is no worse than."""
        gain = self.gains[name].estimate
        errors, estimate = self._error_draws or self.influence, partial(self._estimate, level=level)
        # The allowance for a lottery's lucky arms is an estimate too, and as unsure as it is large.
        allowance = self.references[name].optimism
        found = {LEARNED: estimate(gain, errors[name]).no_surer_than(allowance**2)}
        if self.split.has_wald_intervals or self.split.scores is None:
            return found
        if self._if_others_bind is not None and not self._error_draws:
            study, otherwise = self.split.study, errors[name] + self._if_others_bind
            found[LEARNED] = found[LEARNED].no_surer_than(study.sample.variance(otherwise))
        if self._error_draws and name == "random":
            found[LEARNED] = self._against_lottery(found[LEARNED], errors["nobody"], level)
        lottery = gain - self.gains["random"].estimate
        found["random"] = estimate(lottery, errors[name] - errors["random"])
        if self.refit:
            lead, shift = tuning.TOWARDS_REFIT * self.refit[0], self._refit_errors
            found["refitted"] = estimate(gain + lead, errors[name] + shift)
            if self._error_draws and name == "random":
                found["refitted"] = self._against_lottery(
                    found["refitted"], errors["nobody"] + shift, level
                )
        found["few reassigned"] = Estimate.normal(gain, self._variance_of_reassigning)
        return found

    def identifies(self, name: str) -> bool:
        study, reference = self.split.study, self.references[name]
        return (
            bool(study.for_all.any())
            if reference.kind == "random"
            else study.identifies(reference.rule)
        )

    def is_idle(self, name: str) -> bool:
        """Whether neither the rule nor this reference treats anybody."""
        return not (self.decision.rule.any() or self.references[name].rule.any())


@dataclass(frozen=True)
class Interval:
    learned: Estimate
    candidates: Mapping[str, Estimate]
    critical: float
    influence_std_error: float
    """The standard error before the variance between splits is added."""
    identified: bool = True

    def upper(self, critical: float) -> float:
        """The optimal rule gains no less than any rule within the budget, so take the largest."""
        return max(candidate.limit(critical) for candidate in self.candidates.values())

    def published(self, **more: float) -> dict[str, float]:
        """Its columns and any more, which are missing where the study cannot identify the gain."""
        columns = {**self.columns(), **more}
        return columns if self.identified else dict.fromkeys(columns, math.nan)

    def columns(self) -> dict[str, float]:
        return {
            "estimate": self.learned.value,
            "std_error": self.learned.std_error,
            "ci_lower": self.learned.limit(-self.critical),
            "ci_upper": self.upper(self.critical),
            "learned_upper": self.learned.limit(self.critical),
        }


def intervals(
    comparisons: Sequence[Comparison], level: float, names: Sequence[str] = ()
) -> dict[str, Interval]:
    """The interval of the gain over each named reference, or over all, from all splits."""
    first = comparisons[0]
    sample = first.split.study.sample
    instability = [sample.variance(each.refit[1]) for each in comparisons if each.refit]
    critical, found = critical_value(sample, (1 + level) / 2), {}
    for name in names or first.gains:
        splits = [each.candidates(name, level) for each in comparisons]
        candidates = {key: mean_over_splits([split[key] for split in splits]) for key in splits[0]}
        plain = candidates[LEARNED].std_error
        own = pool([split[LEARNED] for split in splits], float(np.mean(instability or [0])))
        if len(candidates) > 1 and all(each.is_idle(name) for each in comparisons):
            # This rule gains exactly 0. The doubt is whether the budget has room for a better one.
            candidates["with more room"], own = own, Estimate.normal(0.0, 0.0)
        found[name] = Interval(
            own, {**candidates, LEARNED: own}, critical, plain, first.identifies(name)
        )
    return found
