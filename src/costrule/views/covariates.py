"""The prepared covariates, as the learners take them."""

import functools
from collections.abc import Sequence
from importlib import metadata

import numpy as np

from costrule.artifacts.table import Table
from costrule.learners.features import SAVED_BINS, Feature, Features, informative
from costrule.views import notes

NO_BINS = Table({}, notes.Bins(size=0, lightgbm=""))
"""For a job that fits all the folds, and so bins only once in any case."""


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


@functools.cache
def lightgbm_version() -> str:
    return metadata.version("lightgbm")


def take_over_bins(covariates: Table[notes.Covariates], bins: Table[notes.Bins]) -> None:
    """Spare boosting on all the covariates their binning, if this LightGBM has made the bins."""
    known = features_of(covariates).bins
    if not known and bins.notes["lightgbm"] == lightgbm_version():
        known[SAVED_BINS] = bins["word"].view(np.uint8)[: bins.notes["size"]].data
