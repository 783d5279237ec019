"""The nuisances of a study that gave other amounts than the doses.

The library then regresses the cost and the outcome on the amount, as on one more covariate. These
models only serve the scores. The rule's own are in `learners/doses.py`.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from costrule.artifacts.table import Columns
from costrule.base.arrays import Floats, Integers
from costrule.fitting.targets import Target
from costrule.learners.features import Feature, Features, describe
from costrule.learners.library import Regressand
from costrule.learners.models import Model, predict_many
from costrule.scores.doses import Dosing
from costrule.scores.study import Sample, at_arm
from costrule.views.studies import chances_in, mean_columns


def _with_amount(people: Features, spec: Feature, amount: Floats) -> Features:
    """It comes first, since a wide study's products are screened among the first columns."""
    return Features([spec, *people.specs], [amount, *people.values], people.rows)


def on_the_amount(wanted: Regressand, dosing: Dosing) -> Regressand:
    """Where there are controls, the regression is on whether a person got anything, too."""
    spec = describe("amount", dosing.amount, False)
    features = _with_amount(wanted.features, spec, dosing.amount)
    if not dosing.has_controls:
        return replace(wanted, features=features, arm=None, sites=None)
    return replace(wanted, features=features, arm=(~dosing.is_control).view(np.int8))


def predicted_at_the_doses(
    target: Target,
    library: Mapping[str, Model],
    people: Features,
    rows: Integers,
    dosing: Dosing,
    arm: Integers,
) -> Columns:
    """Each learner's μ at each dose, and beyond the dose, for the `people` who are these `rows`."""
    fitted = {name: model for name, model in library.items() if model["kind"] != "skipped"}
    spec = describe("amount", dosing.amount, False)

    def predicted(amount: Floats) -> Floats:
        features, is_treated = _with_amount(people, spec, amount), amount != dosing.doses[0]
        means = np.empty((len(fitted), len(rows)))
        for treated in (0, 1):
            if fitted and len(among := np.flatnonzero(is_treated == treated)):
                at = treated if dosing.has_controls else None
                wanted = [(model, at) for model in fitted.values()]
                means[:, among] = predict_many(wanted, features.take(among))
        return means

    at_the_doses = np.zeros((len(fitted), len(dosing.doses), len(rows)))
    amounts, weights = dosing.interpolation
    for amount, by_dose in zip(amounts, weights.T, strict=True):
        if by_dose.any():
            at_the_doses += by_dose[:, None] * predicted(np.full(len(rows), amount))[:, None]
    columns: Columns = {}
    at_the_amount = predicted(dosing.amount[rows])
    for name, by_dose, as_given in zip(fitted, at_the_doses, at_the_amount, strict=True):
        columns.update(zip((f"{column}.{name}" for column in target.columns), by_dose, strict=True))
        columns[f"{target.beyond_the_dose}.{name}"] = as_given - at_arm(by_dose, arm[rows])
    return columns


def with_dose_weights(columns: Columns, dosing: Dosing, sample: Sample) -> Columns:
    """With what each person's residual weighs in each dose's score."""
    weights = dosing.residual_weights(sample.arm, chances_in(columns, sample.arms), sample.weight)
    return {**columns, **mean_columns("dose_weight", weights)}
