"""The key `doses`, against the other keys and against the study. It imports nothing heavy."""

import math
from collections.abc import Mapping, Sequence

from costrule.base.errors import InputError
from costrule.config.methods import DEFAULT, METHODS
from costrule.config.settings import Columns, Settings
from costrule.readers.limits import LIMITS
from costrule.readers.names import arm_key, dose_name, folded


def check_doses(settings: Settings) -> None:
    """Refuse a list that is no set of amounts, and the keys that cannot go with one."""
    if settings.doses is None:
        return
    doses, names = settings.doses, [dose_name(dose) for dose in settings.doses]
    if not all(map(math.isfinite, doses)) or len(set(names)) < max(len(names), 2):
        raise InputError(
            f"doses is [{', '.join(names)}], but it needs two or more different, finite amounts.\n"
            "List each once, with the control's first, as in doses: [0, 5, 10]."
        )
    if len(doses) > LIMITS["doses"]:
        raise InputError(
            f"doses has {len(doses)} amounts, and the limit is {LIMITS['doses']}.\n"
            "List fewer. The study's other amounts still count, through the curve."
        )
    if settings.control is not None and arm_key(settings.control) != names[0]:
        raise InputError(
            f"control is {settings.control!r}, but the first of doses, which is the control's, is "
            f"{names[0]}.\nPut the control's amount first in doses, and remove control."
        )
    if settings.treated is not None:
        raise InputError("treated and doses are both set.\nRemove treated: doses says it all.")
    if settings.cost and folded(settings.cost) == folded(settings.treatment):
        raise InputError(
            f"cost names the treatment column {settings.cost!r}. With doses, that could mean the "
            "amount or the number of people treated.\nRemove cost. If the amount is the cost, set "
            "prices: 1. To count people, map each dose to a price of 1."
        )
    if METHODS[settings.method] is not DEFAULT or settings.effect_learner != DEFAULT.effect_learner:
        key = "effect_learner" if METHODS[settings.method] is DEFAULT else "method"
        raise InputError(
            f"{key}: {getattr(settings, key)} is for unrelated arms, and doses are learned along a "
            f"curve.\nRemove {key}, or remove doses."
        )


def require_the_grid(keys: Columns) -> None:
    """Refuse, for a study that gave other amounts than the doses, what needs each arm's rows."""
    for key in ("wave", "follow_up", "outcome_predictions", "cost_predictions"):
        if getattr(keys, key):
            raise InputError(
                f"{'Waves need' if key == 'wave' else f'{key} needs'} a study that gave exactly "
                f"the doses, each to ten people or more, and {keys.treatment!r} has other amounts "
                "or lacks some.\nList the study's own amounts as doses, and choose among them with "
                "arms. If they are too many, round them in a column of their own."
            )


def prices_of_doses(
    prices: float | Mapping[str, float] | None, offered: Sequence[str], doses: Sequence[float]
) -> Mapping[str, float] | None:
    """By dose, for those that the study can speak of. One number is the price of one unit."""
    if isinstance(prices, Mapping):
        return {name: prices[name] for name in among_the_offered(list(prices), offered, doses)}
    return None if prices is None else {name: prices * float(name) for name in offered}


def among_the_offered(
    names: Sequence[str], offered: Sequence[str], doses: Sequence[float]
) -> list[str]:
    """Leave out those of a key's names that are doses beyond the study's amounts."""
    beyond = {dose_name(dose) for dose in doses} - set(offered)
    return [name for name in names if arm_key(name) not in beyond]
