"""The prepared covariates, as the learners take them."""

from collections.abc import Sequence

from costrule.artifacts.table import Table
from costrule.learners.features import Feature, Features, informative
from costrule.views import notes


def features_of(
    covariates: Table[notes.Covariates], names: Sequence[str] | None = None
) -> Features:
    """The named covariates, or all, without constants and duplicates."""
    every = [Feature(**spec) for spec in covariates.notes["features"]]
    specs = informative([spec for spec in every if names is None or spec.name in names])
    return covariates.lasting(
        tuple(spec.name for spec in specs),
        lambda: Features(specs, [covariates[spec.name] for spec in specs], len(covariates)),
    )
