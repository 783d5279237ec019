"""What can be known to fail before any model is fitted, from the facts that `prepare` notes."""

from collections.abc import Mapping, Sequence
from typing import Any

from costrule.base.errors import BudgetTooLowError, InputError
from costrule.config.settings import Settings
from costrule.learners.catalogue import MOST_ROWS


def check_against_data(settings: Settings, facts: Mapping[str, Any]) -> None:
    _check_arms(settings, facts["units"])
    _check_bounds(settings, facts["ranges"], facts["zero_one"])
    if all(
        facts["rows"] > MOST_ROWS.get(each["kind"], facts["rows"]) for each in settings.learners
    ):
        raise InputError(
            f"svm is the only learner, and it is limited to {MOST_ROWS['svm']:,} rows.\n"
            "Add glm or lightgbm to learners."
        )
    if not settings.cost_predictions:
        least = facts["ranges"]["control_costs"][0]
        meaning = (
            "the least that anybody in the control arm cost, so below the cost of treating nobody"
        )
        check_budgets(settings.budget, settings.budgets, settings.alpha, least, meaning)


def check_budgets(
    budget: float,
    budgets: Sequence[float] | None,
    alpha: float,
    control_cost: float,
    meaning: str = "the estimated cost of treating nobody",
) -> None:
    """Condition A5, αφ ≤ κ."""
    committed = alpha * control_cost
    for label, value in [("budget", budget), *(("The budgets entry", b) for b in budgets or ())]:
        if value < committed * (1 - 1e-12):
            digits = next(d for d in range(3, 18) if float(f"{committed:.{d}g}") > value)
            shown = f"{float(f'{committed:.{digits}g}'):,.15g}"
            raise BudgetTooLowError(
                f"{label} {value:,.15g} is below {shown}, {'' if alpha == 1 else 'alpha times '}"
                f"{meaning}.\n"
                "Raise the budget, or set alpha: 0 to limit only the extra cost of treatment."
            )


def _check_arms(settings: Settings, units: Mapping[str, int]) -> None:
    needed = settings.fold_count
    for key, count in units.items():
        arm, role = key.split()
        if count < needed:
            what = "clusters" if settings.cluster else "people"
            lower = f"Lower folds to {count} or fewer, or bring" if count >= 2 else "Bring"
            raise InputError(
                f"The {arm} arm has {count} {what} with a known {role} "
                f"({getattr(settings, role)!r}), too few for {needed} folds.\n{lower} more data."
            )


def _check_bounds(
    settings: Settings, ranges: Mapping[str, list[float]], zero_one: Sequence[str]
) -> None:
    for role in ("cost", "outcome"):
        flipped = role == "outcome" and settings.minimize
        bounds = getattr(settings, f"{role}_bounds")
        columns = [getattr(settings, role), *(getattr(settings, f"{role}_predictions") or ())]
        for name, column in zip(
            (role, f"{role}_control", f"{role}_treated"), columns, strict=False
        ):
            low, high = sorted(0.0 - end if flipped else end for end in ranges[name])
            if name == role:
                ends = (-1, 0) if low < 0 else (0, 1)
            elif not bounds and role in zero_one and (low < ends[0] or high > ends[1]):
                raise InputError(
                    f"The {role} is {ends[0]} or {ends[1]}, but its predictions in {column!r} run "
                    f"from {low:g} to {high:g}.\nClip them, or set {role}_bounds: [-.inf, .inf]."
                )
            if bounds and (low < bounds[0] or high > bounds[1]):
                raise InputError(
                    f"Column {column!r} runs from {low:g} to {high:g}, outside {role}_bounds "
                    f"[{bounds[0]:g}, {bounds[1]:g}].\nCorrect the values, or widen the bounds."
                )
