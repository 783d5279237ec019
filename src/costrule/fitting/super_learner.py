"""The Super Learner of one regression: the learners, weighted by their out-of-fold errors."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from costrule.artifacts.table import Columns
from costrule.base.arrays import Floats
from costrule.base.errors import InputError
from costrule.fitting.targets import Target, varies_by_arm
from costrule.learners import models
from costrule.learners.models import Model
from costrule.learners.sites import Sites
from costrule.learners.stacking import error_products, stack_weights
from costrule.scores.study import Bounds, Sample

Library = Mapping[str, Model]
"""Each learner's model, from one training set."""


@dataclass(frozen=True)
class SuperLearner:
    target: Target
    limits: Bounds
    weights: Mapping[str, float]
    risks: Mapping[str, float]
    """Each learner's out-of-fold squared error."""
    reasons: Mapping[str, str]
    """For every learner, why it was skipped, or nothing if it was not."""

    @classmethod
    def fit(
        cls,
        target: Target,
        limits: Bounds,
        libraries: Sequence[Library],
        splits: Sequence[Columns],
        sample: Sample,
        sites: Sites | None,
    ) -> "SuperLearner":
        """`splits` has each learner's predictions. One that any fold skipped is left out."""
        reasons = dict.fromkeys(libraries[0], "")
        for library in libraries:
            reasons.update({n: m["reason"] for n, m in library.items() if m["kind"] == "skipped"})
        if not (names := [name for name, reason in reasons.items() if not reason]):
            why = "; ".join(f"{name}, as {reason}" for name, reason in reasons.items())
            raise InputError(
                f"Every learner was skipped for the {target.name}: {why}.\n"
                "Add glm or lightgbm to learners."
            )
        products = np.mean([_products(sample, target, s, names, sites) for s in splits], axis=0)
        weights = dict(zip(names, stack_weights(products).tolist(), strict=True))
        risks = dict(zip(names, np.diag(products).tolist(), strict=True))
        return cls(target, limits, weights, risks, reasons)

    def model(self, library: Library) -> Model:
        model = models.weighted_sum((share, library[name]) for name, share in self.weights.items())
        if all(map(math.isinf, self.limits)):
            return model
        # A saved rule is strict JSON, which has no infinity.
        return models.clipped(model, *np.nan_to_num(self.limits))

    def predictions(self, split: Columns) -> Columns:
        """What `model` would predict, from the learners' own predictions."""

        def stacked(column: str) -> Any:
            return sum(share * split[f"{column}.{name}"] for name, share in self.weights.items())

        means = {column: np.clip(stacked(column), *self.limits) for column in self.target.columns}
        beyond = self.target.beyond_the_dose
        return {**means, beyond: stacked(beyond)} if beyond else means

    def records(self) -> list[dict[str, Any]]:
        """Its rows of the table `learners`."""
        return [
            {
                "target": self.target.name,
                "learner": name,
                "weight": self.weights.get(name, 0.0),
                "risk": self.risks.get(name, math.nan),
                "skipped": bool(reason),
                "reason": reason,
            }
            for name, reason in self.reasons.items()
        ]


def _products(
    sample: Sample, target: Target, split: Columns, learners: Sequence[str], sites: Sites | None
) -> Floats:
    """Where sites will get intercepts, a learner is not blamed for the errors that those remove."""
    predictions = np.array([target.at_own_arm(sample, split, f".{name}") for name in learners])
    if sites and not target.is_chance and varies_by_arm(sample, target.values).all():
        predictions += [sites.intercepts(target.values - each) for each in predictions]
    return error_products(predictions, target.values, sample.weight)
