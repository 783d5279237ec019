"""The ways to learn an effect δ(V) from one training set: all folds but one, or all rows."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from costrule.base.arrays import Flags, Floats, Integers
from costrule.base.lazy import lazy
from costrule.learners import models, tuning
from costrule.learners.effects import Effect, Regression, Signal, joined
from costrule.learners.events import few_events
from costrule.learners.features import Features
from costrule.learners.lift import Comparison, Lifts
from costrule.learners.models import Model
from costrule.learners.sparse import Candidates
from costrule.scores import signals
from costrule.scores.study import Response, Study

SignalOf = Callable[[Study, Response, int], tuple[Floats, Floats]]


@dataclass(frozen=True)
class Learned:
    model: Model
    values: Floats
    """For the people of the fold that was left out, or for everybody if none was."""


def blended(first: Learned, second: Learned, share: float) -> Learned:
    """`share` of the first, and the rest of the second."""
    return Learned(
        models.weighted_sum([(share, first.model), (1 - share, second.model)]),
        share * first.values + (1 - share) * second.values,
    )


@dataclass(frozen=True)
class Stacked:
    """What the stack knows of the cost or the outcome in one random split."""

    held_out: Floats
    """Δ(W)."""
    fits: Mapping[int | None, Model]
    """By the fold that was left out."""
    supplied: Model | None
    """Δ as a model of the user's own predictions, if they take the stack's place."""


@dataclass(frozen=True)
class EffectLearning:
    """One random split. `without` names the fold to leave out, and is None for all rows."""

    study: Study
    fold: Integers
    stopping: Flags
    seed: int
    stacked: Mapping[str, Stacked]
    covariates: Features
    candidates: Candidates
    """Of the rule's covariates."""
    held_out_cost: Floats | None = None
    """Everybody's δC out of fold, where the rule sees too few covariates for it to be Δ(W)."""

    @property
    def rule_covariates(self) -> Features:
        return self.candidates.features

    @property
    def rule_sees_all(self) -> bool:
        return self.rule_covariates.specs == self.covariates.specs

    @property
    def choices(self) -> int:
        return self.study.sample.arms - 1

    def learn(self, learner: str, without: int | None) -> tuple[Learned, Learned]:
        """δC and δY."""
        if learner in ("dr", "r"):
            signal = signals.doubly_robust if learner == "dr" else signals.residualised
            cost, outcome = (
                self.plugin(role, without)
                if self.stacked[role].supplied
                else self._regressed(role, signal, without)
                for role in ("cost", "outcome")
            )
            return cost, outcome
        cost = self.plugin("cost", without)
        if learner == "plugin" or self.stacked["outcome"].supplied:
            return cost, self.plugin("outcome", without)
        if self._lifts is not None:
            return cost, self._with_few_events(self._lifts, cost, without)
        direct = self._per_cost(cost, without)
        if learner == "ratio":
            return cost, direct
        share = tuning.PLUGIN_SHARE if self.rule_sees_all else tuning.PLUGIN_SHARE_ON_FEWER
        return cost, blended(self.plugin("outcome", without), direct, share)

    def plugin(self, role: str, without: int | None) -> Learned:
        """The paper's: Δ(W) from the stack, regressed on V where V is smaller than W."""
        stacked = self.stacked[role]
        model = stacked.supplied or models.contrast(stacked.fits[without])
        as_it_is = self.rule_sees_all or model["kind"] == "constant"
        if as_it_is and without is not None:
            return Learned(model, stacked.held_out[:, self.fold == without])
        # Other folds' held-out effects come from models that saw this fold, so they cannot serve.
        effects = stacked.held_out
        if not stacked.supplied:
            (effects,) = models.predict_effects([model], self.choices, self.covariates)
        if as_it_is:
            return Learned(model, effects)
        regressions = [self._regression((each, self.study.sample.weight)) for each in effects]
        return self._applied([each.fit(without, self.seed) for each in regressions], without)

    def _regressed(self, role: str, signal: SignalOf, without: int | None) -> Learned:
        """The DR-learner or the R-learner."""
        response = getattr(self.study, role)
        regressions = [
            self._regression(signal(self.study, response, choice), response)
            for choice in range(self.choices)
        ]
        return self._applied([each.fit(without, self.seed) for each in regressions], without)

    @property
    def _direct_signal(self) -> SignalOf:
        return signals.residualised if self.rule_sees_all else signals.doubly_robust

    @property
    def _extra_costs(self) -> Floats:
        """Everybody's δC, out of fold."""
        return self.stacked["cost"].held_out if self.held_out_cost is None else self.held_out_cost

    @lazy
    def _lifts(self) -> Lifts | None:
        """None unless the outcome is rare or very skewed."""
        study, outcome = self.study, self.study.outcome
        if (events := few_events(outcome.value)) is None:
            return None
        # A signal is linear in the residuals, so that of residuals of 1 holds their factors.
        ones = replace(outcome, value=0 * outcome.value + 1, mean=0 * outcome.mean, price=None)
        comparisons = [
            Comparison(
                Signal(*self._direct_signal(study, outcome, choice)),
                self._direct_signal(study, ones, choice)[0],
            )
            for choice in range(self.choices)
        ]
        people, arm = self.rule_covariates, study.sample.arm
        weight = study.sample.weight * outcome.seen
        return Lifts(events, people, arm, weight, comparisons, self.fold, self.stopping, self.seed)

    def _with_few_events(self, lifts: Lifts, extra_cost: Learned, without: int | None) -> Learned:
        """Level × lift. The stack's contrasts are mostly noise here, so none are blended in.

        Where δC differs between people, the mean with δY as a multiple of δC ranks better.
        """
        model = lifts.fit(without)
        (values,) = models.predict_effects([model], self.choices, self._people(without))
        if np.allclose(self._extra_costs, self._extra_costs[:, :1], rtol=1e-9, atol=0):
            return Learned(model, values)
        return blended(Learned(model, values), self._per_cost(extra_cost, without), 1 / 2)

    @lazy
    def _per_cost_regressions(self) -> list[tuple[Regression, Regression]]:
        """For each arm, that of its effect and that of its hint. All folds share their sums."""
        study, signal = self.study, self._direct_signal
        boosts = self._lifts is None  # Otherwise trees are left to the lifts, which count events.
        return [
            (
                replace(
                    self._regression(
                        signal(study, study.outcome, choice), study.outcome, extra_cost
                    ),
                    boosts=boosts,
                ),
                self._regression(signals.outcome_per_cost_within_arms(study, choice)),
            )
            for choice, extra_cost in enumerate(self._extra_costs)
        ]

    def _per_cost(self, extra_cost: Learned, without: int | None) -> Learned:
        """δY = a(V) + δC(V) · b(V), which learns ξ directly where it is the simpler function."""
        effects = [
            own.fit(without, self.seed, hint.as_hint(without))
            for own, hint in self._per_cost_regressions
        ]
        return self._applied(effects, without, extra_cost)

    def _regression(
        self,
        signal: tuple[Floats, Floats],
        response: Response | None = None,
        extra_cost: Floats | None = None,
    ) -> Regression:
        outcome = np.where(response.seen, response.value, response.mean[0]) if response else None
        return Regression(
            self.candidates, Signal(*signal), self.fold, self.stopping, extra_cost, outcome
        )

    def _people(self, without: int | None) -> Features:
        """Those of the fold that was left out, or everybody if none was."""
        people = self.rule_covariates
        return people if without is None else people.take(np.flatnonzero(self.fold == without))

    def _applied(
        self, effects: Sequence[Effect], without: int | None, extra_cost: Learned | None = None
    ) -> Learned:
        people, names = self._people(without), [f"extra cost {k}" for k in range(self.choices)]
        # δC is known for these people, so its model need not be evaluated again.
        columns = dict(zip(names, extra_cost.values, strict=True)) if extra_cost else {}
        model = joined(effects, models.each([models.supplied(name) for name in names]))
        (values,) = models.predict_effects([model], self.choices, people, columns)
        return Learned(joined(effects, extra_cost.model) if extra_cost else model, values)
