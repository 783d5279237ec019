"""Check what a user asks of a scoring."""

from typing import Any

import numpy as np

from costrule.base.errors import InputError
from costrule.config.options import SIMPLE

_MOST_REASONS = 100


def option_asked(option: str | None, simple: bool) -> str | None:
    """`simple` is the older way to ask for the tree."""
    if simple and option not in (None, SIMPLE):
        raise InputError(
            f"Both the simple rule and the option {option!r} are asked for.\nChoose one."
        )
    return SIMPLE if simple else option


def check_total(has_expected_costs: bool, total: Any) -> None:
    if total is None:
        return
    if isinstance(total, bool | str) or not np.isreal(total) or not total >= 0:
        raise InputError(
            f"total is {total!r}.\nGive what may be spent on this list, on top of treating nobody, "
            "as a number of 0 or more."
        )
    if not has_expected_costs:
        raise InputError(
            "This rule was saved by an early release, without the costs that a total or a holdout "
            "needs.\nRun its config again to get a new rule, or score without them."
        )


def check_holdout(has_expected_costs: bool, share: Any, seed: Any) -> None:
    if share is None:
        return
    if isinstance(share, bool | str) or not np.isreal(share) or not 0 < share < 1:
        raise InputError(f"holdout is {share!r}.\nGive a share between 0 and 1, such as 0.1.")
    if seed is None:
        raise InputError("A holdout is drawn at random, so it needs a seed.\nAdd one, such as 1.")
    check_total(has_expected_costs, 0)


def check_reasons(count: Any) -> None:
    is_whole = isinstance(count, int | np.integer) and not isinstance(count, bool)
    if count is not None and not (is_whole and 0 < count <= _MOST_REASONS):
        raise InputError(f"reasons is {count!r}.\nGive a whole number from 1 to {_MOST_REASONS}.")
