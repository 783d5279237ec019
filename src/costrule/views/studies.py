"""Stored tables as the objects that the estimator and the learners take."""

from collections.abc import Sequence

import numpy as np

from costrule.artifacts.table import Columns, Table
from costrule.base.arrays import Floats
from costrule.estimator.data import ArmMeans, Bounds, Response, Sample, Study
from costrule.learners.features import Feature, Features, informative

ARMS = ("control", "treated")


def sample_of(arms: Table, measures: Table) -> Sample:
    return measures.derived(
        "sample", lambda: Sample(arms["treated"], measures["weight"], arms.columns.get("cluster"))
    )


def features_of(covariates: Table, names: Sequence[str] | None = None) -> Features:
    """The named covariates, or all, without constants and duplicates."""
    every = [Feature(**spec) for spec in covariates.notes["features"]]
    specs = informative([spec for spec in every if names is None or spec.name in names])
    return covariates.derived(
        tuple(spec.name for spec in specs),
        lambda: Features(specs, [covariates[spec.name] for spec in specs], len(covariates)),
    )


def arm_means(columns: Columns, prefix: str) -> ArmMeans:
    return ArmMeans(columns[f"{prefix}_control"], columns[f"{prefix}_treated"])


def arm_columns(means: ArmMeans, prefix: str) -> Columns:
    return {f"{prefix}_control": means.control, f"{prefix}_treated": means.treated}


def studies_of(arms: Table, measures: Table, predictions: Table) -> list[Study]:
    """One study per random split."""

    def response(columns: Columns, role: str) -> Response:
        propensity = columns["propensity"]
        chance = ArmMeans(1 - propensity, propensity)
        if f"{role}_seen_control" in columns:
            seen = arm_means(columns, f"{role}_seen")
            chance = ArmMeans(chance.control * seen.control, chance.treated * seen.treated)
        bounds = predictions.notes["bounds"][role]
        mean = arm_means(columns, role)
        return Response(arms["treated"], measures[role], mean, chance, bounds and tuple(bounds))

    def build() -> list[Study]:
        sample = sample_of(arms, measures)
        return [
            Study(sample, split["propensity"], response(split, "cost"), response(split, "outcome"))
            for split in predictions.splits()
        ]

    return predictions.derived("studies", build)


def mean_per_person(table: Table, column: str) -> Floats:
    """Over the random splits."""
    return np.asarray(np.mean([split[column] for split in table.splits()], axis=0))


def default_bounds(values: Floats) -> Bounds | None:
    """Those of a 0/1 column, or of a 0/1 outcome that was negated to be minimised."""
    known = values[~np.isnan(values)]
    for ends in ((0.0, 1.0), (-1.0, 0.0)):
        if np.all((known == ends[0]) | (known == ends[1])):
            return ends
    return None
