"""Linear, logistic, additive and ridge regression."""

from collections.abc import Mapping, Sequence

import numpy as np

from costrule.base.arrays import Floats, logit
from costrule.learners import models, shrinkage, tuning
from costrule.learners.models import Model
from costrule.learners.task import Task
from costrule.learners.terms import FREE, Fit, Terms, solved

_SLOPES = ("basis", "treated", "each arm")


def glm_fit(task: Task, penalty: float = 1.0, interactions: bool = False) -> Fit:
    """The linear or logistic fit. Boosting starts from it too, so it is kept with the task."""
    key = ("glm", penalty, interactions)
    if key not in task.shared:
        terms = Terms(task, interactions=interactions)
        task.shared[key] = solved(terms, dict.fromkeys(_SLOPES, penalty + FREE))
    fit: Fit = task.shared[key]
    return fit


def through_link(task: Task, model: Model) -> Model:
    return models.logistic(model) if task.binary else model


def fit_glm(task: Task, penalty: float, interactions: bool) -> Model:
    """Logistic regression for a two-valued target, and least squares otherwise."""
    return glm_fit(task, penalty, interactions).model


def fit_gam(task: Task, penalty: float, interactions: bool) -> Model:
    """The GLM with a natural cubic spline in each number; `penalty` shrinks towards a line."""
    terms = Terms(task, curves=True, interactions=interactions)
    return solved(terms, {**dict.fromkeys(_SLOPES, 1.0), "curves": penalty + FREE}).model


def ridge_fit(task: Task, interactions: bool = True) -> Fit:
    """One learned penalty on the covariates, and others on arm × covariates.

    It is least squares, except for a propensity, whose tails must be right since it is inverted.
    """
    key = ("ridge", interactions)
    if key not in task.shared:
        terms = Terms(task, interactions=interactions)
        products = terms.products()
        penalties, fit = learn_penalties(terms, products, {}, _SLOPES)
        if is_propensity(task):
            share = products[0, -1] / products[0, 0]
            # Least squares is the first Newton step from the overall share.
            start = np.append(logit(share) - 1 / (1 - share), 0 * fit.coefficients[1:])
            start += fit.coefficients / (share * (1 - share))
            straight = solved(terms, {"basis": penalties["basis"] * share * (1 - share)}, start)
            task.shared[key] = _with_any_curves(straight)
        else:
            task.shared[key] = Fit(terms, fit.coefficients, penalties, logistic=False)
    found: Fit = task.shared[key]
    return found


def learn_penalties(
    terms: Terms, products: Floats, fixed: Mapping[str, float | Floats], learned: Sequence[str]
) -> tuple[dict[str, float | Floats], shrinkage.RidgeFit]:
    """Learn a penalty for each of the `learned` blocks in turn, given those before it."""
    penalties, fit = dict(fixed), None
    used = np.concatenate([terms.places(name) for name in ("lead", *fixed)])
    for name in learned:
        if len(terms.places(name)) or fit is None:
            known, used = terms.penalties(penalties)[used], np.append(used, terms.places(name))
            chosen = np.append(used, -1)
            fit = shrinkage.ridge(products[chosen][:, chosen], len(terms.task.rows), known)
            penalties[name] = fit.penalty
    assert fit is not None
    coefficients = np.zeros(len(products) - 1)
    coefficients[used] = fit.coefficients
    if "each arm" in learned and len(terms.places("each arm")):
        coefficients = _sharpened(terms, products, penalties)
    return penalties, shrinkage.RidgeFit(coefficients, fit.log_evidence, fit.penalty, fit.log_odds)


def _sharpened(terms: Terms, products: Floats, penalties: dict[str, float | Floats]) -> Floats:
    """Give each slope of an arm its own penalty, as under a heavy-tailed prior.

    Among several arms, few slopes differ, and one penalty would shrink those as much as the rest.
    """
    places = np.concatenate([terms.places(name) for name in ("treated", "each arm")])
    own, (matrix, moments) = terms.penalties(penalties), (products[:-1, :-1], products[:-1, -1])
    usual = 1 / own[places]
    for _ in range(tuning.SHARPENINGS):
        inverse = np.linalg.inv(matrix + np.diag(own))
        slopes = inverse @ moments
        noise = max(products[-1, -1] - slopes @ moments, 1e-12 * products[-1, -1]) / len(
            terms.task.rows
        )
        learned = np.clip(1 - own * np.diag(inverse), 1e-9, 1)[places]
        own[places] = (learned + tuning.SLOPE_FREEDOM) / (
            slopes[places] ** 2 / noise + tuning.SLOPE_FREEDOM * usual * tuning.SLOPE_SCALE
        )
    for name in ("treated", "each arm"):
        penalties[name] = own[terms.places(name)]
    return np.linalg.solve(matrix + np.diag(own), moments) + 0.0


def is_propensity(task: Task) -> bool:
    return task.binary and task.arm is None


def starting_fit(task: Task) -> Fit:
    """The linear fit that others build on. For a two-valued target it is on the logit scale."""
    return ridge_fit(task) if is_propensity(task) or not task.binary else glm_fit(task)


def _with_any_curves(straight: Fit) -> Fit:
    """Logistic regression, with splines if the data call for them.

    A straight line in a skewed covariate, such as income, sends the few people in its tail to a
    propensity near 0 or 1, and trees have too few of them to put that right.
    """
    task = straight.terms.task
    rows, width = task.features.rows, len(straight.coefficients)
    curves = sum(max(len(spec.knots) - 2, 0) for spec in task.features.specs)
    too_large = (
        rows * width > tuning.MOST_CELLS_FOR_SPLINES
        or rows * curves**2 > tuning.MOST_WORK_FOR_SPLINES
    )
    if too_large or not curves:
        return straight
    curved = Terms(task, curves=True)
    products = curved.products(*straight.working())
    penalties, fit = learn_penalties(curved, products, straight.penalties, ["curves"])
    return (
        straight
        if fit.log_odds < tuning.LOG_ODDS_FOR_SPLINES
        else solved(curved, penalties, fit.coefficients)
    )


def fit_ridge(task: Task, interactions: bool) -> Model:
    return ridge_fit(task, interactions).model
