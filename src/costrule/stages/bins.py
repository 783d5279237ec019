"""Stage bins: the covariates as LightGBM bins them, so that no fold's job has to do that again."""

import numpy as np

from costrule.artifacts.table import Table
from costrule.learners.boosting import saved_bins
from costrule.views import notes
from costrule.views.covariates import features_of, lightgbm_version


def bins(covariates: Table[notes.Covariates]) -> dict[str, Table]:
    """In a study of a million rows, binning in each job would take a quarter of the run."""
    features = features_of(covariates)
    saved = saved_bins(features) if features.specs else b""
    words = np.frombuffer(saved + bytes(-len(saved) % 4), "<i4")
    return {
        "bins": Table({"word": words}, notes.Bins(size=len(saved), lightgbm=lightgbm_version()))
    }
