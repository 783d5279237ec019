"""Steps 2c to 4 in a row, for other budgets and other scores than the stages' own."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from costrule.base.arrays import Floats
from costrule.estimator.data import Budget
from costrule.estimator.decision import Decision, Split, decide
from costrule.estimator.gain import estimate_gain, one_step_gain
from costrule.estimator.references import Reference, random_shares
from costrule.estimator.spend import spend_scores
from costrule.estimator.variance import Comparison


@dataclass(frozen=True)
class Wanted:
    """The references to work out, by name, in the order in which they are reported."""

    names: Sequence[str]
    fixed: Mapping[str, Floats]
    only: Mapping[str, int]

    def references(self, split: Split, budget: Budget) -> dict[str, Reference]:
        """`nobody` and `random` are always among them, since the answer speaks of both."""
        study, found = split.study, {}
        for name in dict.fromkeys([*self.names, "nobody", "random"]):
            if name in self.fixed:
                found[name] = Reference("fixed", self.fixed[name])
            elif name in self.only:
                rule = decide(split.only(self.only[name]), budget).rule
                found[name] = Reference("learned", rule, self.only[name])
            elif name == "observed":
                found[name] = Reference("observed", study.propensity[1:])
            else:
                shares = random_shares(study, split.targeted_cost, budget)
                found[name] = Reference("random", shares)
        return found


def compare(split: Split, decision: Decision, wanted: Wanted, one_step: bool = False) -> Comparison:
    references = wanted.references(split, decision.budget)
    gains = {
        name: one_step_gain(split.study, decision.rule, reference)
        if one_step
        else estimate_gain(split.study, decision.rule, reference, split.as_printed)
        for name, reference in references.items()
    }
    return Comparison(split, decision, references, gains)


def reach_of(splits: Sequence[Split], decisions: Sequence[Decision]) -> dict[str, float]:
    """The share treated and the spend, over all splits."""
    figures = [
        [
            split.study.sample.mean(values)
            for values in (
                own.rule.sum(axis=0),
                spend_scores(split.study.cost, own.rule, own.budget.alpha),
            )
        ]
        for split, own in zip(splits, decisions, strict=True)
    ]
    return dict(
        zip(("treated_share", "expected_cost"), np.mean(figures, axis=0).tolist(), strict=True)
    )
