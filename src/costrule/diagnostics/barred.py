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
from costrule.scores.scores import kept_out_by_kind, misjudged_shares
from costrule.views.studies import means_in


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
    parts = [
        f"{percent(own)} of people had no chance of {case.arm(arm)}."
        for arm, own in enumerate(shares)
        if own
    ]
    parts += [f"The levels of {listing(columns)} show that."] * bool(columns)
    message = " ".join([*parts, "An arm is compared only where it could be given."])
    remedy = (
        "If those people could have got the arm, and none happened to, give the chances as "
        "propensity. If that column was measured after treatment, remove it."
    )
    yield finding("no_chance", shares.max(), message, remedy if columns else None)


def who_a_list_lets_through(case: Case) -> Iterator[Finding]:
    """On a list, a model decides who could get each arm. Out of fold, its errors show."""
    study = case.study
    if case.scores is None or study.possible is None:
        return
    could_get = means_in(case.scores.splits()[0], "could_get", study.sample.arms)
    shares, by_kind = misjudged_shares(study, could_get), kept_out_by_kind(study, could_get)
    if (
        share := float(study.sample.means(case.rule) @ (shares * ~by_kind))
    ) > tuning.MOST_CARRIED_OVER:
        message = (
            f"On a list, the rule would give about {percent(share)} of people like these an arm "
            "that they had no chance of. Nothing that the rule sees sets them apart. It assumes "
            "that the arm's effect carries over from those who could get it."
        )
        remedy = (
            "If only the wave or the site kept it from them, that is fair. Otherwise add a limit."
        )
        yield finding("carried_over", share, message, remedy)
    if share := float(np.max(shares * by_kind)):
        message = (
            "On a list, a model decides who could get "
            f"{case.arm(int(np.argmax(shares * by_kind)) + 1)}. It may misjudge people near "
            f"the boundary. About {percent(share)} of those whom it lets through had no chance "
            "of that arm. They are counted as gaining nothing, but may be harmed."
        )
        remedy = "To rule that out, add a column that says who is eligible to the covariates."
        yield finding("misjudged", share, message, remedy)


CHECKS: list[Check] = [arms_without_a_chance, who_a_list_lets_through]
