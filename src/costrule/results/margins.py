"""The margins of error that `budget_confidence` asks of the limits on resources and outcomes."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from costrule.allocate.limits import Limits
from costrule.base.arrays import Floats
from costrule.inference.limits.use import margin_of
from costrule.results import tuning
from costrule.results.evaluation import Evaluator


@dataclass(frozen=True)
class Need:
    """What one limit needs of an allocation."""

    limit: str
    resource: int
    charge: float
    """Its margin, per person who is treated. It is negative where the nearer bound is a floor."""
    slack: float
    """How far the expected use lies within that bound, as a share of the margin."""

    @property
    def is_unmet(self) -> bool:
        return self.slack < 1 - tuning.MARGIN_SHORTFALL


def margins_needed(
    limits: Limits, evaluator: Evaluator, chances: Floats, confidence: float
) -> Iterator[Need]:
    """Yield a need for each limit whose use under these chances has an error."""
    weighted = chances * limits.weight
    for limit in limits.stated:
        margin = margin_of(evaluator.studies[0], limit, chances, confidence)
        margin *= len(limits.weight) * math.sqrt(evaluator.fraction)
        treated = float(np.sum(weighted[limit.arms] * limit.who))
        if limit.resource is not None and margin > 0 and treated > 0:
            used = float(np.sum(weighted * limit.use(evaluator.amounts)))
            low, high = limit.bounds(limits.weight)
            slack, side = min((high - used, 1), (used - low, -1))
            yield Need(limit.name, limit.resource, side * margin / treated, slack / margin)


def charged_for(needs: Sequence[Need], charges: Floats) -> Floats:
    """Return each resource's charge: that of its tightest limit, unless it was larger before.

    The cost is charged only for a limit that needs it, since its charge also uses up the budget.
    """
    charges, by_slack = charges.copy(), sorted(needs, key=lambda need: -need.slack)
    for resource, need in {need.resource: need for need in by_slack}.items():
        if (resource or need.is_unmet) and abs(need.charge) > abs(charges[resource]):
            charges[resource] = need.charge
    return charges
