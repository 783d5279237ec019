"""Learners that scikit-learn fits: a support vector machine, a neural network, and users' own."""

import threading
import warnings
from typing import Any

import numpy as np
from sklearn.base import clone, is_classifier
from sklearn.compose import TransformedTargetRegressor
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import LogisticRegression
from sklearn.neural_network import MLPClassifier, MLPRegressor
from sklearn.pipeline import Pipeline
from sklearn.svm import SVC, SVR
from sklearn.utils.validation import has_fit_parameter

from costrule.base.arrays import Floats
from costrule.base.errors import InputError
from costrule.learners import linear, models
from costrule.learners.models import Model
from costrule.learners.task import Task, UnsuitedError

# Warning filters belong to the process, so only one thread at a time may change them.
_FILTERS = threading.Lock()


def _inputs(task: Task) -> Floats:
    return models.with_arm(task.features.basis[:, task.rows], task.own_arm, task.arms).T


def fit_svm(task: Task, C: float, gamma: float | None) -> Model:  # noqa: N803
    """A radial kernel. For a two-valued target, Platt's scaling is fitted on rows set aside."""
    inputs = _inputs(task)
    if not inputs.shape[1] or (task.binary and not task.can_stop_early()):
        return models.constant(np.average(task.target, weights=task.weight))
    gamma = gamma or 1 / inputs.shape[1]
    train = ~task.stopping if task.binary else np.ones(len(inputs), dtype=bool)
    machine = (SVC if task.binary else SVR)(C=C, gamma=gamma)
    machine.fit(inputs[train], task.target[train], sample_weight=task.weight[train])
    kernel: Model = {
        "kind": "kernel",
        "gamma": gamma,
        "vectors": machine.support_vectors_.tolist(),
        "coefficients": machine.dual_coef_[0].tolist(),
        "intercept": float(machine.intercept_[0]),
    }
    kernel = models.of_arms(kernel, task.arms)
    if not task.binary:
        return kernel
    margins = machine.decision_function(inputs[~train])[:, None]
    platt = LogisticRegression().fit(margins, task.target[~train], task.weight[~train])
    return models.logistic(models.rescaled(kernel, platt.intercept_[0], platt.coef_[0, 0]))


def fit_neural_net(task: Task, hidden_layer_sizes: list[int], alpha: float, max_iter: int) -> Model:
    """A perceptron with tanh units and weight decay."""
    inputs = _inputs(task)
    if not inputs.shape[1]:
        return models.constant(np.average(task.target, weights=task.weight))
    network = (MLPClassifier if task.binary else MLPRegressor)(
        hidden_layer_sizes=hidden_layer_sizes,
        activation="tanh",
        solver="lbfgs",
        alpha=alpha,
        max_iter=max_iter,
        random_state=task.seed,
    )
    with _FILTERS, warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)  # `max_iter` is meant to stop it.
        # Rounded, since the search amplifies the last bits that a change of unit leaves.
        network.fit(inputs, task.target.round(6), sample_weight=task.weight.round(6))
    layers = zip(network.coefs_, network.intercepts_, strict=True)
    plain = [
        {"weights": weights.T.tolist(), "biases": biases.tolist()} for weights, biases in layers
    ]
    return linear.through_link(
        task, models.of_arms({"kind": "network", "layers": plain}, task.arms)
    )


def fit_estimator(task: Task, estimator: Any) -> Model:
    """A fresh copy of any scikit-learn regressor, or for a two-valued target any classifier."""
    if is_classifier(estimator) and not task.binary:
        raise UnsuitedError("it is a classifier, and the column has more than two values")
    estimator = clone(estimator)
    seeds = estimator.get_params()
    estimator.set_params(
        **{key: task.seed for key in seeds if key.endswith("random_state") and seeds[key] is None}
    )
    extra = {_weight_parameter(estimator): task.weight} if np.ptp(task.weight) > 0 else {}
    # A regressor for counts or amounts refuses a centred target, so it then gets the column's own
    # 0, and its own sign if the outcome was negated.
    sign = 1 if task.target.max() > task.zero + 1e-9 else -1
    for offset, scale in ((0.0, 1), (task.zero, sign))[: 1 if task.binary else 2]:
        target = scale * (task.target - offset)
        try:
            estimator.fit(_inputs(task), np.where(np.abs(target) < 1e-12, 0, target), **extra)
        except (
            Exception
        ) as error:  # Each library has errors of its own for a target that it refuses.
            reason = " ".join(str(error).split())[:200].rstrip(".")
            continue
        model = {
            "kind": "estimator",
            "estimator": estimator,
            "classifier": is_classifier(estimator),
        }
        model = models.rescaled(models.of_arms(model, task.arms), offset, scale)
        return models.clipped(model, 0, 1) if task.binary else model
    raise UnsuitedError(f"it could not fit the column ({reason})")


def _weight_parameter(estimator: Any) -> str:
    """The name under which `fit` passes weights on to the estimator that uses them."""
    if isinstance(estimator, Pipeline):
        name, last = estimator.steps[-1]
        return f"{name}__{_weight_parameter(last)}"
    if hasattr(estimator, "refit") and hasattr(estimator, "estimator"):  # A search over parameters.
        return _weight_parameter(estimator.estimator)
    if isinstance(estimator, TransformedTargetRegressor):
        return (
            "sample_weight"
            if estimator.regressor is None
            else _weight_parameter(estimator.regressor)
        )
    # Voting and stacking hand the weights to each of their members.
    members = [own for _, own in getattr(estimator, "estimators", ()) if own != "drop"]
    if members and all(_weight_parameter(own) == "sample_weight" for own in members):
        return "sample_weight"
    if not has_fit_parameter(estimator, "sample_weight"):
        raise InputError(
            f"{type(estimator).__name__} takes no sample_weight, and the study has weights.\n"
            "Remove it from learners, or use an estimator that takes them."
        )
    return "sample_weight"
