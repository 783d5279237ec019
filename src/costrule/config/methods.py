"""Every way in which `method: paper` differs from the default before step 2.

From step 2 on, the published procedure is in `inference/paper.py`. No other code asks for a method
by its name.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

from costrule.base.errors import InputError

if TYPE_CHECKING:
    from costrule.config.settings import Settings


@dataclass(frozen=True, kw_only=True)
class Method:
    folds: int
    effect_learner: Literal["blend", "plugin"]
    """With `folds`, the default of the key of this name."""
    repeats_splits: bool
    """Whether a small study is split into folds several times, unless `repeats` says otherwise."""
    has_site_intercepts: bool
    predicts_out_of_fold: bool
    """Whether the estimator takes the nuisances out of fold, and not from the fit on all rows."""
    ranks_within_folds: bool
    bars_arms: bool
    """Whether an arm that a person plainly had no chance of is barred, and not just clipped."""
    counts_savings: bool
    """Whether those who save money can pay for others, so that a budget may be below αφ."""
    stops_at_the_value: bool
    """Whether `outcome_value` stops the rule, and not only the advice."""


DEFAULT = Method(
    folds=5,
    effect_learner="blend",
    repeats_splits=True,
    has_site_intercepts=True,
    predicts_out_of_fold=True,
    ranks_within_folds=True,
    bars_arms=True,
    counts_savings=True,
    stops_at_the_value=True,
)
PAPER = Method(
    folds=10,
    effect_learner="plugin",
    repeats_splits=False,
    has_site_intercepts=False,
    predicts_out_of_fold=False,
    ranks_within_folds=False,
    bars_arms=False,
    counts_savings=False,
    stops_at_the_value=False,
)
METHODS = {"crossfit": DEFAULT, "paper": PAPER}


def check_method(settings: "Settings") -> None:
    """Refuse the keys that the chosen method does not cover."""
    is_paper = METHODS[settings.method] is PAPER
    if settings.folds == 1 and not (is_paper and settings.effect_learner == PAPER.effect_learner):
        raise InputError(
            "folds: 1 turns cross-fitting off, which only the paper's own procedure allows.\n"
            "Use 2 folds or more, or set method: paper and leave effect_learner out."
        )
    if is_paper and settings.rankings:
        raise InputError("method: paper takes no rankings.\nRemove one of the two keys.")
    if is_paper and (settings.limits or settings.assign_by):
        raise InputError(
            "method: paper takes no limit but the budget.\n"
            "Remove method, or remove limits and assign_by."
        )


def check_method_against_data(settings: "Settings", facts: Mapping[str, Any]) -> None:
    """Refuse a study that the chosen method does not cover."""
    if METHODS[settings.method] is not PAPER:
        return
    if (count := len(facts["arms"]["names"])) > 2:
        raise InputError(
            f"method: paper is for two arms, and {settings.treatment!r} has {count}.\n"
            "Remove method to use the default, or keep the rows of two arms."
        )
    if settings.propensity is not None and any(facts["lacking"]):
        raise InputError(
            "method: paper needs everybody to have had a chance of both arms, and propensity has "
            "0 or 1.\nRemove method, to compare the arms only where they could be given."
        )
