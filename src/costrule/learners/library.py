"""Fit every learner of a library to one target."""

from collections.abc import Callable, Sequence

import numpy as np

from costrule.base.arrays import Flags, Floats, Integers
from costrule.base.errors import InputError
from costrule.learners import linear, models
from costrule.learners.catalogue import MOST_ROWS, SCIKIT_KINDS, Learner
from costrule.learners.features import Features
from costrule.learners.models import Model
from costrule.learners.task import Task, standard_units


def _fitter(kind: str) -> Callable[..., Model]:
    # Imported on demand: a job should not wait for a library that it will not use.
    if kind == "lightgbm":
        from costrule.learners.boosting import fit_lightgbm

        return fit_lightgbm
    if kind in SCIKIT_KINDS:
        from costrule.learners import scikit

        fitters: dict[str, Callable[..., Model]] = {
            "svm": scikit.fit_svm,
            "neural_net": scikit.fit_neural_net,
            "estimator": scikit.fit_estimator,
        }
        return fitters[kind]
    linear_fitters: dict[str, Callable[..., Model]] = {
        "glm": linear.fit_glm,
        "gam": linear.fit_gam,
        "ridge": linear.fit_ridge,
    }
    return linear_fitters[kind]


def two_values(values: Floats) -> tuple[float, float] | None:
    """The lower and the higher value, where the known ones are no more than two."""
    low, high = float(np.nanmin(values)), float(np.nanmax(values))
    return None if np.any((values > low) & (values < high)) else (low, high)


def usable(library: Sequence[Learner], values: Floats) -> list[Learner]:
    """The learners that can fit this target. The stack reports the others as skipped."""
    kept = [learner for learner in library if len(values) <= MOST_ROWS.get(learner["kind"], np.inf)]
    if any(learner["kind"] == "estimator" for learner in kept) and not two_values(values):
        from costrule.learners.scikit import needs_two_values

        kept = [
            learner
            for learner in kept
            if learner["kind"] != "estimator"
            or not needs_two_values(learner["parameters"]["estimator"])
        ]
    if not kept:
        raise InputError(
            f"None of the learners can be used: svm is limited to {MOST_ROWS['svm']:,} rows, and a "
            "classifier to columns with two values.\nAdd glm or lightgbm to learners."
        )
    return kept


def fit_library(
    library: Sequence[Learner],
    features: Features,
    treated: Flags | None,
    values: Floats,
    weight: Floats,
    rows: Integers,
    stopping: Flags,
    seed: int,
) -> dict[str, Model]:
    """Each learner's regression of `values` on the features, and on the arm if it is given.

    It learns from those of `rows` where the value is known. An arm in which the value never varies,
    such as take-up among people who got no offer, is predicted exactly.
    """
    library = usable(library, values)
    rows = rows[~np.isnan(values[rows])]
    arms = [rows] if treated is None else [rows[~treated[rows]], rows[treated[rows]]]
    if not all(map(len, arms)):
        raise InputError(
            "One arm has so few known costs or outcomes that a single fold holds them all.\n"
            "Bring more data, or try another seed or more folds."
        )
    fixed = [models.constant(values[arm[0]]) if np.ptp(values[arm]) == 0 else None for arm in arms]
    if not any(fixed):
        return _fit(library, features, treated, values, weight, rows, stopping, seed)
    by_arm = [
        dict.fromkeys((learner["name"] for learner in library), constant)
        if constant
        else _fit(library, features, None, values, weight, arm, stopping, seed)
        for arm, constant in zip(arms, fixed, strict=True)
    ]
    if treated is None:
        return by_arm[0]
    return {name: models.by_arm(by_arm[0][name], by_arm[1][name]) for name in by_arm[0]}


def _fit(
    library: Sequence[Learner],
    features: Features,
    treated: Flags | None,
    values: Floats,
    weight: Floats,
    rows: Integers,
    stopping: Flags,
    seed: int,
) -> dict[str, Model]:
    values, weight = values[rows], weight[rows] / weight[rows].mean()
    if ends := two_values(values):
        target, offset, scale = (values == ends[1]).astype(float), ends[0], ends[1] - ends[0]
    else:
        target, offset, scale = standard_units(values, weight)
    task = Task(features, treated, rows, target, weight, ends is not None, stopping[rows], seed)
    return {
        learner["name"]: models.rescaled(
            _fitter(learner["kind"])(task, **learner["parameters"]), offset, scale
        )
        for learner in library
    }
