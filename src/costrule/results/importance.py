"""What the rule would lose, out of fold and at the same spend, if it could not see a covariate."""

import math
from dataclasses import dataclass

import numpy as np

from costrule.base.arrays import Floats
from costrule.base.lazy import lazy
from costrule.inference.splits.limited import within
from costrule.inference.splits.split import Decision, Split
from costrule.inference.steps.step2b_ranking import Modelled
from costrule.inference.steps.step2c_calibration import strict_cut
from costrule.results import tuning
from costrule.scores.study import Budget, Study


@dataclass(frozen=True)
class Loss:
    gain_lost: float
    std_error: float
    change: Floats
    """The rule, less the one without the covariate."""


@dataclass(frozen=True)
class Blinding:
    """One split's people, or some of them, with the decision that was made for all."""

    study: Study
    scores: Modelled
    decision: Decision

    def _rule(self, scores: Modelled, room: float, offset: Floats | None = None) -> Floats:
        """Under limits, a known `offset` of the bounds spares the search for one."""
        split = Split(self.study, scores, None)
        if not (limits := self.study.limits):
            return split.ranking.rule(strict_cut(split.ranking, Budget(room, 0.0, 0.0)).share)
        margins = self.decision.limited.margins if self.decision.limited else ()
        inset = np.append(0.0, margins) if margins else np.zeros(len(limits.priced))
        bounds = within(self.study, room, inset)
        if offset is None:
            return split.programme.calibrated(bounds).rule
        return split.programme.as_modelled(bounds.less(offset)).rule

    @lazy
    def _own(self) -> Floats:
        """The rule for just these people. If they are everybody, it is the decision's."""
        if self.decision.limited and self.decision.rule.shape == self.scores.benefit.shape:
            return self.decision.rule
        return self._rule(self.scores, self.decision.budget.room)

    def _offset(self, blind: Modelled) -> Floats | None:
        """By how much the blind models understate what the rule itself uses of each limit."""
        if not (limits := self.study.limits):
            return None
        modelled = limits.used(self._own, [blind.extra_cost, *blind.resources])
        return limits.used(self._own, self.study.amount_scores) - modelled

    def loss(self, blind: Modelled) -> Loss:
        """Any difference in the two rules' spends is valued at the margin.

        Its variance is raised because the folds share their noise, as in the test of targeting.
        """
        study, own, sample = self.study, self.decision, self.study.sample
        rule = self._rule(blind, sample.mean(study.cost.under(self._own)), self._offset(blind))
        change, price = self._own - rule, max(own.price, study.hurdle)
        change[np.abs(change) < 1e-9] = 0
        lost = study.outcome.under(change) - price * study.cost.under(change)
        influence = lost - study.charges(self._own, own.prices) + study.charges(rule, own.prices)
        variance = sample.variance(influence) * tuning.IMPORTANCE_VARIANCE
        return Loss(sample.mean(lost), math.sqrt(variance), change)
