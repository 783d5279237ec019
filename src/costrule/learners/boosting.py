"""Gradient boosting with LightGBM, on covariates that are binned once."""

import hashlib
import tempfile
import threading
import warnings
from pathlib import Path
from typing import Any

import lightgbm
import numpy as np

from costrule.base.arrays import Floats, Integers
from costrule.learners import linear, models, quadratic, tuning
from costrule.learners.events import few_events
from costrule.learners.features import SAVED_BINS, Features
from costrule.learners.models import Model
from costrule.learners.task import Task

# One thread per fit, and fits side by side: then the number of threads cannot change a result.
BASE_PARAMETERS: dict[str, Any] = {
    "verbose": -1,
    "num_threads": 1,
    "deterministic": True,
    "force_col_wise": True,
    "max_bin": tuning.MOST_BINS,
    "feature_pre_filter": False,
}
_BINNING = threading.Lock()


def binned(features: Features, arm: Integers | None) -> lightgbm.Dataset:
    """Binning takes longer than the trees do, so the arm is added to the covariates' bins."""
    key = None if arm is None else hashlib.sha1(arm.tobytes(), usedforsecurity=False).digest()
    with _BINNING:
        if None not in features.bins:
            features.bins[None] = _of_the_covariates(features)
        if arm is not None and key not in features.bins:
            arms, width = int(arm.max()) + 1, len(features.specs)
            own = _dataset(
                Features([], [], len(arm)).raw(arm, arms), [1] * (arms > 2), width, width
            )
            with warnings.catch_warnings():  # They are about the raw data, which is not kept.
                warnings.filterwarnings("ignore", "Cannot add features|Resetting categorical")
                copy = _part(features.bins[None], np.arange(len(arm)))
                features.bins[key] = copy.add_features_from(own)
    dataset: lightgbm.Dataset = features.bins[key]
    return dataset


def saved_bins(features: Features) -> bytes:
    """Return the binned covariates in LightGBM's binary format, for other processes to use."""
    with tempfile.TemporaryDirectory() as folder:
        binned(features, None).save_binary(path := Path(folder, "bins"))
        return path.read_bytes()


def _of_the_covariates(features: Features) -> lightgbm.Dataset:
    width = len(features.specs)
    if SAVED_BINS not in features.bins:
        categories = [index for index, spec in enumerate(features.specs) if spec.categorical]
        return _dataset(features.raw(None), categories, 0, width)
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "bins")).write_bytes(features.bins.pop(SAVED_BINS))
        return lightgbm.Dataset(path, params=_binning(width)).construct()


def _binning(width: int) -> dict[str, Any]:
    sampled = int(np.clip(tuning.CELLS_FOR_BINS // width, *tuning.ROWS_FOR_BINS))
    return {**BASE_PARAMETERS, "bin_construct_sample_cnt": sampled}


def _dataset(raw: Floats, categories: list[int], first: int, width: int) -> lightgbm.Dataset:
    """Of the columns from `first` on, in a study of `width` covariates."""
    return lightgbm.Dataset(
        raw,
        label=np.zeros(len(raw), dtype=np.float32),
        feature_name=[f"Column_{first + place}" for place in range(raw.shape[1])],
        categorical_feature=categories,
        params=_binning(width),
    ).construct()


def _part(whole: lightgbm.Dataset, rows: Integers) -> lightgbm.Dataset:
    part = whole.subset([])
    part.used_indices = rows  # type: ignore[assignment]  # `subset` would sort them in Python.
    return part.construct()


def training_set(
    whole: lightgbm.Dataset, rows: Integers, target: Floats, weight: Floats, start: Floats | None
) -> lightgbm.Dataset:
    part = _part(whole, rows).set_field("label", target.astype(np.float32))
    if np.ptp(weight) > 0:
        part.set_field("weight", weight.astype(np.float32))
    return part if start is None else part.set_field("init_score", start)


def boost(
    task: Task,
    start: Floats,
    rounds: int,
    parameters: dict[str, Any],
    patience: float = 0,
    least_gain: float = 0,
    least_progress: float = tuning.LEAST_PROGRESS,
) -> Model | None:
    """Trees to add to `start`, as many as improve the rows set aside. None if none do.

    It tries further trees up to `patience` times the best number so far.
    """
    if not task.features.specs or not task.can_stop_early():
        return None
    whole = binned(task.features, task.arm)
    train, check = (
        training_set(whole, task.rows[side], task.target[side], task.weight[side], start[side])
        for side in (~task.stopping, task.stopping)
    )
    objective = "binary" if task.binary else "l2"
    own = {**parameters, "objective": objective, "seed": task.seed}
    booster, best = grown(train, check, own, rounds, patience, least_gain, least_progress)
    if not best:
        return None
    text = booster.model_to_string(num_iteration=best)
    model: Model = {"kind": "trees", "text": text[: text.index("end of trees")] + "end of trees\n"}
    return models.of_arms(model, task.arms)


def grown(
    train: lightgbm.Dataset,
    check: lightgbm.Dataset,
    parameters: dict[str, Any],
    rounds: int,
    patience: float = 0,
    least_gain: float = 0,
    least_progress: float = tuning.LEAST_PROGRESS,
) -> tuple[lightgbm.Booster, int]:
    """With the number of its trees that does best on `check`.

    That is 0 if they add under `least_gain` to the log-likelihood that a squared error stands for.
    """
    booster = lightgbm.Booster({**parameters, **BASE_PARAMETERS}, train)
    booster.add_valid(check, "check")

    def loss() -> float:
        return float(next(iter(booster.eval_valid()))[2])

    best = done = 0
    least = first = loss()
    while done < rounds and done - best <= patience * best:
        exhausted = any(
            booster.update() for _ in range(min(tuning.ROUNDS_PER_CHECK, rounds - done))
        )
        done = booster.current_iteration()
        if (now := loss()) < least - least_progress * abs(least):
            best, least = done, now
        if exhausted:
            break
    is_enough = least <= first * np.exp(-2 * least_gain / check.num_data())
    return booster, best if is_enough else 0


def fit_lightgbm(
    task: Task, n_estimators: int, start: str, patience: float, **parameters: Any
) -> Model:
    """Boosted trees, which start from a linear or a quadratic fit, or from the mean.

    Where events are few, the trees see all of them and a share of the other rows.
    """
    if start == "mean":
        mean = float(np.average(task.target, weights=task.weight))
        level = float(np.log(mean / (1 - mean))) if task.binary else mean
        base, offset = models.constant(level), np.full(len(task.rows), level)
    else:
        fit = (linear.starting_fit if start == "linear" else quadratic.quadratic_fit)(task)
        base, offset = fit.line_model, fit.line
    if task.own_arm is not None and (events := few_events(task.target)):
        places, stands_for = events.thinned(task.own_arm)
        task, offset = task.part(places, stands_for), offset[places]
    trees = boost(task, offset, n_estimators, parameters, patience)
    model = base if trees is None else models.weighted_sum([(1, base), (1, trees)])
    return linear.through_link(task, model)
