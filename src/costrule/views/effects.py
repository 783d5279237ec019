"""The ways to learn an effect δ(V), each cross-fitted, and fitted once more on all rows."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from costrule.artifacts.table import Columns, Table
from costrule.base.arrays import Floats
from costrule.base.lazy import lazy
from costrule.base.parallel import in_threads
from costrule.estimator import signals
from costrule.estimator.data import Response, Study
from costrule.learners import models
from costrule.learners.effects import Effect, Regression, Signal
from costrule.learners.features import Features
from costrule.learners.models import Model
from costrule.learners.sparse import Candidates

SignalOf = Callable[[Study, Response], tuple[Floats, Floats]]
_EXTRA_COST = models.supplied("extra_cost")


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
class EffectLearning:
    studies: Sequence[Study]
    folds: Table
    stacked: Table
    """The stack's `held_out` table."""
    covariates: Features
    rule_covariates: Features
    supplied: dict[str, Model]
    """By role, the effect as a model of the user's own predictions."""
    threads: int

    @property
    def rule_sees_all(self) -> bool:
        return self.rule_covariates is self.covariates

    @lazy
    def _candidates(self) -> Candidates:
        return Candidates(self.rule_covariates)

    def plugin(self, role: str) -> Learned:
        """The paper's: Δ(W) from the stack, regressed on V where V is smaller than W."""
        if role in self.supplied:
            model, full = self.supplied[role], getattr(self.studies[0], role).mean.effect
        else:
            model = models.contrast(self.stacked.notes["full_models"][role])
            full = models.predict(model, self.covariates, threads=self.threads)
        if self.rule_sees_all:
            return Learned([split[role] for split in self.stacked.splits()], full, model)

        def regression(split: int, without: int | None) -> Regression:
            effect = full
            if without is not None and role not in self.supplied:
                # Other folds' held-out effects come from models that saw this fold.
                own = self.stacked.notes["fold_models"][split][without][role]
                effect = models.predict(models.contrast(own), self.covariates)
            return self._regression(split, (effect, self.studies[split].sample.weight))

        return self._cross_fit(lambda s, k: regression(s, k).fit(k, *self._stopping(s)))

    def regressed(self, role: str, signal: SignalOf) -> Learned:
        """The DR-learner or the R-learner."""
        regressions = [
            self._regression(split, signal(study, getattr(study, role)))
            for split, study in enumerate(self.studies)
        ]
        return self._cross_fit(lambda s, k: regressions[s].fit(k, *self._stopping(s)))

    def per_cost(self, extra_cost: Learned, signal: SignalOf) -> Learned:
        """δY = a(V) + δC(V) · b(V), which learns ξ directly where it is the simpler function."""
        regressions, hints = [], []
        for split, study in enumerate(self.studies):
            outcome = signal(study, study.outcome)
            regressions.append(self._regression(split, outcome, extra_cost.held_out[split]))
            hints.append(self._regression(split, signals.outcome_per_cost_within_arms(study)))

        def fit(split: int, without: int | None) -> Effect:
            hint = hints[split].coefficients(without)
            return regressions[split].fit(without, *self._stopping(split), hint)

        return self._cross_fit(fit, extra_cost)

    def _regression(
        self, split: int, signal: tuple[Floats, Floats], extra_cost: Floats | None = None
    ) -> Regression:
        fold = self._split(split)["fold"]
        return Regression(self.rule_covariates, Signal(*signal), fold, extra_cost, self._candidates)

    def _split(self, split: int) -> Columns:
        return self.folds.splits()[split]

    def _stopping(self, split: int) -> tuple[np.ndarray, int]:
        return self._split(split)["stopping"], self.folds.notes["learner_seed"]

    def _cross_fit(
        self, fit: Callable[[int, int | None], Effect], extra_cost: Learned | None = None
    ) -> Learned:
        features = self.rule_covariates
        held_out = [np.empty(features.rows) for _ in self.studies]
        full = np.empty(features.rows)

        def work(job: tuple[int, int | None]) -> Effect:
            split, without = job
            effect, whole = fit(split, without), without is None
            rows = slice(None) if whole else np.flatnonzero(self._split(split)["fold"] == without)
            columns = {}
            if extra_cost:
                columns["extra_cost"] = (extra_cost.full if whole else extra_cost.held_out[split])[
                    rows
                ]
            people = features if whole else features.take(rows)
            values = models.predict(effect.given(_EXTRA_COST), people, columns=columns)
            (full if whole else held_out[split])[rows] = values
            return effect

        count = int(self.folds["fold"].max()) + 1
        jobs = [(split, fold) for split in range(len(self.studies)) for fold in range(count)]
        effect = in_threads(work, [(0, None), *jobs], self.threads)[0]
        return Learned(
            held_out, full, effect.given(extra_cost.model if extra_cost else _EXTRA_COST)
        )
