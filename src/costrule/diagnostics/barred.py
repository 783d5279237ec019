"""Arms that some people had no chance of: found in the data, and said in words."""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from costrule.base.arrays import Flags, Floats, Integers
from costrule.base.errors import listing
from costrule.base.phrases import percent
from costrule.diagnostics import tuning
from costrule.diagnostics.case import Case, Check
from costrule.diagnostics.finding import Finding, finding
from costrule.learners.sites import level_codes


def plainly_barred(
    columns: Mapping[str, Floats], arm: Integers, units: Integers
) -> tuple[Flags | None, list[str]]:
    """By arm, who could get it, if a wave or a site lacks an arm beyond chance; and its columns.

    The yardstick is the arm's least share in any other level that has it.
    """
    arms, names = int(arm.max()) + 1, []
    possible = np.ones((arms, len(arm)), bool)
    for name, values in columns.items():
        some = values[:: 1 + len(values) // 4_000]
        if len(np.unique(some)) > len(some) / 2:
            continue
        level = level_codes(values)
        counts = np.bincount(level[units] * arms + arm[units], minlength=(level.max() + 1) * arms)
        counts = counts.reshape(-1, arms).T
        sizes = counts.sum(axis=0)
        mixed = (sizes >= tuning.LEAST_LEVEL_TO_BAR) & (np.count_nonzero(counts, axis=0) > 1)
        if not mixed.any():  # Whole levels were assigned, or none is large enough to tell.
            continue
        shares = np.where(mixed & (counts > 0), counts / np.maximum(sizes, 1), np.inf).min(axis=1)
        log_chance = np.outer(np.log1p(-np.where(shares < 1, shares, 0)), sizes)
        barred = (counts == 0) & (log_chance < math.log(tuning.BARRED_BY_CHANCE / counts.size))
        barred &= sizes >= tuning.LEAST_LEVEL_TO_BAR
        # A column that sets most of the treated apart from every control, as take-up does, is more
        # likely a result of treatment. The check of the covariates warns of that.
        if barred.any() and counts[1:, barred[0]].sum() <= counts[1:].sum() / 2:
            possible &= ~barred[:, level]
            names.append(name)
    return (possible if names else None), names


def arms_without_a_chance(case: Case) -> Iterator[Finding]:
    if (possible := case.study.possible) is None:
        return
    shares, columns = case.study.sample.means((~possible).astype(float)), case.facts["barred_by"]
    parts = [f"{percent(own)} of {case.arm(arm)}" for arm, own in enumerate(shares) if own]
    parts[0] = parts[0].replace(" of ", " of people had no chance of ", 1)
    message = f"{' and '.join(parts)}" + f", going by {listing(columns)}" * bool(columns) + "."
    message += " An arm is compared only where it could be given."
    remedy = (
        "If it could have been, and nobody happened to get it, give the chances as propensity. If "
        "that column was measured after treatment, remove it."
    )
    yield finding("no_chance", shares.max(), message, remedy if columns else None)


def carried_over(case: Case) -> Iterator[Finding]:
    deployed = case.cut.notes["deployed"]
    if deployed and deployed["carried_over"] > tuning.MOST_CARRIED_OVER:
        message = (
            f"On a list, the rule would give {percent(deployed['carried_over'])} of people like "
            "these an arm that they had no chance of, since nothing that it sees sets them apart. "
            "That assumes that the arm's effect carries over from those who could get it."
        )
        remedy = (
            "If only the wave or the site kept it from them, that is fair. Otherwise add a limit."
        )
        yield finding("carried_over", deployed["carried_over"], message, remedy)


CHECKS: list[Check] = [arms_without_a_chance, carried_over]
