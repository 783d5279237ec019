"""The rules to compare with (step 3)."""

from dataclasses import dataclass
from typing import Literal

from costrule.base.arrays import Floats
from costrule.estimator.data import Budget, Response, Sample
from costrule.estimator.targeting import target

Kind = Literal["fixed", "random", "observed"]


@dataclass(frozen=True)
class Reference:
    """ρ^R. Its kind (the paper's FR, RD or TP) says how the rule depends on the data."""

    kind: Kind
    rule: Floats


def targeted_cost(sample: Sample, cost: Response, as_printed: bool) -> Response:
    """The cost model, targeted at the mean extra cost E[ΔC] (step 3a)."""
    return target(sample, cost, 1.0, stabilised=not as_printed)


def random_share(sample: Sample, targeted: Response, budget: Budget) -> float:
    """ρ^RD = min{1, (κ − αφ) / E[ΔC]}: the share that a lottery can treat (step 3b)."""
    extra_cost = sample.mean(targeted.mean.effect)
    return 1.0 if extra_cost <= budget.room else budget.room / extra_cost
