"""Fit every learner of a library to one target."""

import importlib
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from costrule.base.arrays import Flags, Floats, Integers
from costrule.base.errors import InputError
from costrule.learners import models, tuning
from costrule.learners.catalogue import MOST_ROWS, SCIKIT_KINDS, Learner
from costrule.learners.features import Features
from costrule.learners.models import Model
from costrule.learners.sites import Sites
from costrule.learners.task import Task, UnsuitedError, standard_units

# Where each kind's function `fit_<kind>` is.
_MODULES = {
    **dict.fromkeys(("glm", "ridge", "gam"), "costrule.learners.linear"),
    **dict.fromkeys(SCIKIT_KINDS, "costrule.learners.scikit"),
    "quadratic": "costrule.learners.quadratic",
    "lightgbm": "costrule.learners.boosting",
}


@dataclass(frozen=True)
class Regressand:
    """A column to regress on the features, and on the arm if it is given."""

    features: Features
    arm: Integers | None
    values: Floats
    weight: Floats
    sites: Sites | None = None
    """If given, the learners fit what is left after each site's intercept."""


def two_values(values: Floats) -> tuple[float, float] | None:
    """The lower and the higher value, where the known ones are no more than two."""
    low, high = float(np.nanmin(values)), float(np.nanmax(values))
    return None if np.any((values > low) & (values < high)) else (low, high)


def fit_library(
    library: Sequence[Learner], wanted: Regressand, rows: Integers, stopping: Flags, seed: int
) -> dict[str, Model]:
    """Each learner's fit to those of `rows` where the value is known.

    An arm in which the value never varies, such as take-up among people who got no offer, is
    predicted exactly. A learner that cannot fit gives a model of the kind "skipped".
    """
    values, arm = wanted.values, wanted.arm
    rows = rows[~np.isnan(values[rows])]
    arms = [rows] if arm is None else [rows[arm[rows] == each] for each in range(arm.max() + 1)]
    if not all(map(len, arms)):
        raise InputError(
            "One arm has so few known costs or outcomes that a single fold holds them all.\n"
            "Bring more data, or try another seed or more folds."
        )
    fixed = [float(values[own[0]]) if np.ptp(values[own]) == 0 else None for own in arms]
    varying = [each for each, value in enumerate(fixed) if value is None]
    if len(varying) == len(fixed):
        return _fit(library, wanted, rows, stopping, seed)
    fits = dict.fromkeys((learner["name"] for learner in library), models.constant(fixed[0] or 0))
    if arm is None:
        return fits
    if varying:
        among = np.maximum(np.cumsum([value is None for value in fixed]) - 1, 0)[arm]
        rest = replace(wanted, arm=among if len(varying) > 1 else None, sites=None)
        fits = _fit(library, rest, rows[np.isin(arm[rows], varying)], stopping, seed)
    return {
        name: model if model["kind"] == "skipped" else models.except_in(fixed, model)
        for name, model in fits.items()
    }


def _fit(
    library: Sequence[Learner], wanted: Regressand, rows: Integers, stopping: Flags, seed: int
) -> dict[str, Model]:
    values = wanted.values[rows]
    if wanted.sites is not None:
        rows, values = _within_sites(wanted, wanted.sites.take(rows), rows)
    weight = wanted.weight[rows] / wanted.weight[rows].mean()
    if ends := two_values(values):
        target, offset, scale = (values == ends[1]).astype(float), ends[0], ends[1] - ends[0]
    else:
        target, offset, scale = standard_units(values, weight)
    binary, zero = ends is not None, -offset / (scale or 1.0)
    task = Task(
        wanted.features, wanted.arm, rows, target, weight, binary, stopping[rows], seed, zero
    )

    def fit(learner: Learner) -> Model:
        kind = learner["kind"]
        if wanted.features.rows > MOST_ROWS.get(kind, np.inf):
            return models.skipped(f"it is limited to {MOST_ROWS[kind]:,} rows")
        # Imported on demand: a job should not wait for a library that it will not use.
        fitter = getattr(importlib.import_module(_MODULES[kind]), f"fit_{kind}")
        try:
            return models.rescaled(fitter(task, **learner["parameters"]), offset, scale)
        except UnsuitedError as reason:
            return models.skipped(str(reason))

    return {learner["name"]: fit(learner) for learner in library}


def _within_sites(wanted: Regressand, sites: Sites, rows: Integers) -> tuple[Integers, Floats]:
    assert wanted.arm is not None
    values, company = wanted.values[rows], ~sites.alone(np.ones(len(rows), dtype=bool))
    if company.sum() < tuning.LEAST_PEOPLE_WITHIN_SITES:
        return rows, values
    given = wanted.arm[rows] == np.arange(1, wanted.arm.max() + 1)[:, None]
    basis = wanted.features.basis_at(wanted.features.pairable, rows)
    left = values - sites.offsets(values, np.vstack([10.0 * given, basis]))
    return rows[company], left[company]
