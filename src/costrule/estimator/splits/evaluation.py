"""Steps 2c to 4 in a row, for other budgets and other scores than the stages' own."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from costrule.base.arrays import Floats
from costrule.estimator import tuning
from costrule.estimator.data import Budget
from costrule.estimator.paper.step2a_spend import spend_scores
from costrule.estimator.paper.step3_references import Reference, random_shares
from costrule.estimator.paper.step4_gain import Gain, estimate_gain, one_step_gain
from costrule.estimator.splits.comparison import Comparison
from costrule.estimator.splits.decision import Decision, Split, decide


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


def one_step_will_do(split: Split) -> bool:
    """Whether one-step estimates will do for all but the main answer."""
    return split.study.sample.units > tuning.ONE_STEP_ABOVE_UNITS and not split.as_printed


def compare(
    split: Split,
    decision: Decision,
    known: Mapping[str, Gain],
    wanted: Wanted,
    one_step: bool = False,
) -> Comparison:
    """`known` has any gains of this very rule that were estimated already."""
    references = wanted.references(split, decision.budget)
    estimate = one_step_gain if one_step else partial(estimate_gain, as_printed=split.as_printed)
    gains = {
        name: known.get(name) or estimate(split.study, decision.rule, reference)
        for name, reference in references.items()
    }
    return Comparison(split, decision, references, gains)


def share_and_spend(splits: Sequence[Split], decisions: Sequence[Decision]) -> dict[str, float]:
    """The share treated and the spend, over all splits."""
    numbers = [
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
        zip(("treated_share", "expected_cost"), np.mean(numbers, axis=0).tolist(), strict=True)
    )
