"""The ways to learn an effect δ(V), each cross-fitted, and fitted once more on all rows."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from costrule.base.arrays import Flags, Floats, Integers
from costrule.base.lazy import lazy
from costrule.base.parallel import in_threads
from costrule.estimator import signals
from costrule.estimator.data import Response, Study
from costrule.learners import models
from costrule.learners.effects import Effect, Hint, Regression, Signal, joined, warm_up
from costrule.learners.features import Features
from costrule.learners.models import Model
from costrule.learners.sparse import Candidates

SignalOf = Callable[[Study, Response, int], tuple[Floats, Floats]]
# The stack's share in `blend`. A signal for a rule on fewer covariates is noisier, and gets less.
# Among several arms the stack gets more, since it shares what they have in common.
_PLUGIN_SHARE = {True: 1 / 4, False: 1 / 2}
_AMONG_SEVERAL = 0.35


@dataclass(frozen=True)
class Learned:
    held_out: list[Floats]
    """In each split, from the fits that left the person's fold out."""
    full: Floats
    model: Model
    """The fit on all rows, which gave `full`."""


def blended(first: Learned, second: Learned, share: float) -> Learned:
    """`share` of the first, and the rest of the second."""
    return Learned(
        [share * a + (1 - share) * b for a, b in zip(first.held_out, second.held_out, strict=True)],
        share * first.full + (1 - share) * second.full,
        models.weighted_sum([(share, first.model), (1 - share, second.model)]),
    )


@dataclass(frozen=True)
class Stacked:
    """What the stack knows of the cost or the outcome."""

    held_out: list[Floats]
    """Δ(W) in each split."""
    fits: Mapping[tuple[int, int | None], Model]
    """By split and the fold that was left out."""
    supplied: Model | None
    """Δ as a model of the user's own predictions, if they take the stack's place."""


@dataclass(frozen=True)
class EffectLearning:
    studies: Sequence[Study]
    folds: Sequence[Integers]
    stopping: Sequence[Flags]
    seed: int
    stacked: Mapping[str, Stacked]
    covariates: Features
    rule_covariates: Features
    threads: int

    @property
    def rule_sees_all(self) -> bool:
        return self.rule_covariates is self.covariates

    @property
    def choices(self) -> int:
        return self.studies[0].sample.arms - 1

    def learn(self, learner: str) -> tuple[Learned, Learned]:
        """δC and δY."""
        if learner in ("dr", "r"):
            signal = signals.doubly_robust if learner == "dr" else signals.residualised
            cost, outcome = (
                self._plugin(role) if self.stacked[role].supplied else self._regressed(role, signal)
                for role in ("cost", "outcome")
            )
            return cost, outcome
        cost = self._plugin("cost")
        if learner == "plugin" or self.stacked["outcome"].supplied:
            return cost, self._plugin("outcome")
        signal = signals.residualised if self.rule_sees_all else signals.doubly_robust
        direct = self._per_cost(cost, signal)
        if learner == "ratio":
            return cost, direct
        share = max(_PLUGIN_SHARE[self.rule_sees_all], _AMONG_SEVERAL * (self.choices > 1))
        return cost, blended(self._plugin("outcome"), direct, share)

    @lazy
    def _candidates(self) -> Candidates:
        return Candidates(self.rule_covariates)

    def _plugin(self, role: str) -> Learned:
        """The paper's: Δ(W) from the stack, regressed on V where V is smaller than W."""
        stacked = self.stacked[role]

        def contrast(split: int, without: int | None, threads: int = 1) -> Floats:
            if stacked.supplied:
                return stacked.held_out[0]
            model = models.contrast(stacked.fits[split, without])
            return models.predict_effects([model], self.choices, self.covariates, None, threads)[0]

        full = contrast(0, None, self.threads)
        if self.rule_sees_all or (stacked.supplied and stacked.supplied["kind"] == "constant"):
            model = stacked.supplied or models.contrast(stacked.fits[0, None])
            return Learned(stacked.held_out, full, model)

        def fit(split: int, without: int | None) -> list[Effect]:
            # Other folds' held-out effects come from models that saw this fold.
            effects = full if without is None else contrast(split, without)
            weight = self.studies[split].sample.weight
            return [
                self._fit(self._regression(split, (e, weight)), split, without) for e in effects
            ]

        return self._cross_fit(fit)

    def _regressed(self, role: str, signal: SignalOf) -> Learned:
        """The DR-learner or the R-learner."""
        regressions = [
            [
                self._regression(
                    s, signal(study, getattr(study, role), k), None, getattr(study, role)
                )
                for k in range(self.choices)
            ]
            for s, study in enumerate(self.studies)
        ]
        warm_up([each for split in regressions for each in split], self.threads)
        return self._cross_fit(lambda s, k: [self._fit(each, s, k) for each in regressions[s]])

    def _per_cost(self, extra_cost: Learned, signal: SignalOf) -> Learned:
        """δY = a(V) + δC(V) · b(V), which learns ξ directly where it is the simpler function."""
        regressions = [
            [
                (
                    self._regression(
                        s, signal(study, study.outcome, k), extra_cost.held_out[s][k], study.outcome
                    ),
                    self._regression(s, signals.outcome_per_cost_within_arms(study, k)),
                )
                for k in range(self.choices)
            ]
            for s, study in enumerate(self.studies)
        ]
        warm_up([each for split in regressions for pair in split for each in pair], self.threads)

        def fit(split: int, without: int | None) -> list[Effect]:
            return [
                self._fit(own, split, without, hint.as_hint(without))
                for own, hint in regressions[split]
            ]

        return self._cross_fit(fit, extra_cost)

    def _regression(
        self,
        split: int,
        signal: tuple[Floats, Floats],
        extra_cost: Floats | None = None,
        response: Response | None = None,
    ) -> Regression:
        features, fold = self.rule_covariates, self.folds[split]
        outcome = np.where(response.seen, response.value, response.mean[0]) if response else None
        return Regression(features, Signal(*signal), fold, extra_cost, self._candidates, outcome)

    def _fit(
        self, regression: Regression, split: int, without: int | None, hint: Hint | None = None
    ) -> Effect:
        return regression.fit(without, self.stopping[split], self.seed, hint)

    def _cross_fit(
        self, fit: Callable[[int, int | None], list[Effect]], extra_cost: Learned | None = None
    ) -> Learned:
        features, shape = self.rule_covariates, (self.choices, self.rule_covariates.rows)
        held_out, full = [np.empty(shape) for _ in self.studies], np.empty(shape)
        names = [f"extra cost {choice}" for choice in range(self.choices)]
        known_cost = models.each([models.supplied(name) for name in names])

        def work(job: tuple[int, int | None]) -> list[Effect]:
            split, without = job
            effects, whole = fit(split, without), without is None
            rows = slice(None) if whole else np.flatnonzero(self.folds[split] == without)
            columns = {}
            if extra_cost:
                costs = extra_cost.full if whole else extra_cost.held_out[split]
                columns = dict(zip(names, costs[:, rows], strict=True))
            people, model = features if whole else features.take(rows), joined(effects, known_cost)
            (values,) = models.predict_effects([model], self.choices, people, columns)
            (full if whole else held_out[split])[:, rows] = values
            return effects

        count = int(self.folds[0].max()) + 1
        jobs = [(split, fold) for split in range(len(self.studies)) for fold in range(count)]
        effects = in_threads(work, [(0, None), *jobs], self.threads)[0]
        return Learned(
            held_out, full, joined(effects, extra_cost.model if extra_cost else known_cost)
        )
