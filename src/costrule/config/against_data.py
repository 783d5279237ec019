"""What can be known to fail before any model is fitted, from the facts that `prepare` notes."""

from collections.abc import Mapping
from typing import Any

from costrule.base.errors import ArmTooSmallError, InputError
from costrule.base.phrases import counted
from costrule.config.arms import Arms, menu_of, references_of
from costrule.config.facts import Facts
from costrule.config.methods import METHODS, check_method_against_data
from costrule.config.reach import refuse_below
from costrule.config.settings import Settings
from costrule.learners.catalogue import MOST_ROWS


def check_against_data(settings: Settings, facts: Facts) -> None:
    arms = Arms(**facts["arms"])
    _check_arm_sizes(settings, arms, facts)
    check_method_against_data(settings, facts)
    menu = menu_of(settings, arms)
    references_of(settings, arms, menu["offered"])
    _check_bounds(settings, arms, facts)
    rows = facts["rows"]
    if all(rows > MOST_ROWS.get(each["kind"], rows) for each in settings.learners):
        raise InputError(
            f"svm is the only learner, and it is limited to {MOST_ROWS['svm']:,} rows.\n"
            "Add glm or lightgbm to learners."
        )
    if not settings.cost_predictions and not settings.rule:
        _check_least_spend(settings, menu, facts["cost_ranges"])


def _check_arm_sizes(settings: Settings, arms: Arms, facts: Facts) -> None:
    needed, several = settings.fold_count, len(arms.names) > 2
    noun = ("cluster", "clusters") if facts["clustered_by"] else ("person", "people")
    for role, counts in facts["units"].items():
        for arm, count in enumerate(counts):
            if count >= needed or not (column := getattr(settings, role)):
                continue
            name = (
                f"arm {arms.names[arm]!r}" if several else f"{'treated' if arm else 'control'} arm"
            )
            remedy = f"Lower folds to {count} or fewer, or bring" if count >= 2 else "Bring"
            remedy += " more data."
            if role == "cost" and not count and facts["arm_sizes"][arm] >= needed:
                remedy = "If they cost nothing, fill in 0 for them."
            elif several and arm and facts["arm_sizes"][arm]:
                remedy += (
                    " Or join it with a like arm, or remove its rows. If it is a slip in typing, "
                    f"correct it: {facts['first_cells'][arm]}."
                )
            raise ArmTooSmallError(
                f"The {name} has {counted(count, *noun)} with a known {role} ({column!r}), too few "
                f"for {needed} folds.\n{remedy}"
            )


def _check_least_spend(settings: Settings, menu: Mapping[str, Any], ranges: Any) -> None:
    """No mean cost can lie below the least cost in its arm."""
    prices = menu["prices"] or [0.0] * len(ranges)
    (low, high), *others = (
        [end + price for end in own] for own, price in zip(ranges, prices, strict=True)
    )
    cheapest = min(own[0] for own, given in zip(others, menu["offered"], strict=True) if given)
    alpha = settings.alpha
    who = "anybody in the control arm cost, so below the cost of treating nobody"
    least = alpha * low
    if METHODS[settings.method].counts_savings and cheapest - (1 - alpha) * high < least:
        least = cheapest - (1 - alpha) * high
        who = "any rule could spend, given the costs in the study"
    elif alpha < 1:
        who += ", times alpha"
    refuse_below(settings.budget, settings.budgets, alpha, least, f"the least that {who}")


def _check_bounds(settings: Settings, arms: Arms, facts: Facts) -> None:
    for role in ("cost", "outcome"):
        key, bounds = f"{role}_predictions", getattr(settings, f"{role}_bounds")
        supplied = arms.each(given, key) if (given := getattr(settings, key)) else []
        extents = [own for name, own in facts["ranges"].items() if name.split("_")[0] == role]
        if role == "outcome" and settings.minimize:
            extents = [[0.0 - high, 0.0 - low] for low, high in extents]
        ends = (-1, 0) if extents[0][0] < 0 else (0, 1)
        for column, (low, high) in zip([getattr(settings, role), *supplied], extents, strict=False):
            if not bounds and facts["bounds"][role] and (low < ends[0] or high > ends[1]):
                raise InputError(
                    f"The {role} is {ends[0]} or {ends[1]}, but its predictions in {column!r} run "
                    f"from {low:g} to {high:g}.\nClip them, or set {role}_bounds: [-.inf, .inf]."
                )
            if column and bounds and (low < bounds[0] or high > bounds[1]):
                raise InputError(
                    f"Column {column!r} runs from {low:g} to {high:g}, outside {role}_bounds "
                    f"[{bounds[0]:g}, {bounds[1]:g}].\nCorrect the values, or widen the bounds."
                )
