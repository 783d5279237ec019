"""Steps 2c to 4 in a row, for other budgets and other scores than the stages' own."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from costrule.base.arrays import Floats
from costrule.inference.splits.comparison import Comparison
from costrule.inference.splits.decision import learned
from costrule.inference.splits.lottery import Careful, lottery_of
from costrule.inference.splits.rival import rival_of
from costrule.inference.splits.split import Decision, Split
from costrule.inference.steps.step2a_spend import spend_scores
from costrule.inference.steps.step3_references import Reference, Variant
from costrule.inference.steps.step4_gain import Gain
from costrule.scores.study import Budget


@dataclass(frozen=True)
class Wanted:
    """The references to work out, by name, in the order in which they are reported."""

    names: Sequence[str]
    fixed: Mapping[str, Floats]
    variants: Mapping[str, Variant]
    careful: Careful | None = None
    rankings: Mapping[str, Floats] = field(default_factory=dict)
    """Each person's priority."""

    def references(
        self, splits: Sequence[Split], budgets: Sequence[Budget]
    ) -> list[dict[str, Reference]]:
        """For each split. `nobody` and `random` are always there, as the answer speaks of both."""
        lottery = lottery_of(splits, budgets, self.careful)
        rivals = {name: rival_of(splits, budgets, name, own) for name, own in self.rankings.items()}

        def reference(name: str, split: Split, budget: Budget) -> Reference:
            if name in self.fixed:
                return Reference("fixed", self.fixed[name])
            if name in rivals:
                return learned(split, name, rivals[name], budget)
            if name in self.variants:
                undecided = Reference("learned", np.zeros((1, 1)), self.variants[name])
                return learned(split, name, undecided, budget)
            if name == "observed":
                return Reference("observed", split.study.propensity[1:])
            return lottery

        names = dict.fromkeys([*self.names, "nobody", "random"])
        pairs = zip(splits, budgets, strict=True)
        return [{name: reference(name, *pair) for name in names} for pair in pairs]


def compare(
    splits: Sequence[Split],
    decisions: Sequence[Decision],
    wanted: Wanted,
    known: Sequence[Mapping[str, Gain]] | None = None,
    may_skip_tmle: bool = False,
) -> list[Comparison]:
    """For each split. `known` has any gains of these very rules that were estimated already."""
    every, comparisons = wanted.references(splits, [each.budget for each in decisions]), []
    for index, (split, decision, references) in enumerate(
        zip(splits, decisions, every, strict=True)
    ):
        gains = {
            name: (known[index].get(name) if known else None)
            or split.gain(decision.rule, reference, may_skip_tmle)
            for name, reference in references.items()
        }
        comparisons.append(Comparison(split, decision, references, gains))
    return comparisons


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
