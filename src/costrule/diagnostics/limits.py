"""What the limits make the rule do, and limits that the study's design calls for."""

from collections.abc import Iterator

import numpy as np

from costrule.base.errors import listing
from costrule.base.phrases import percent
from costrule.diagnostics.case import Case, Check
from costrule.diagnostics.finding import Finding, finding
from costrule.diagnostics.units import assigned_units
from costrule.inference.errors.perturbation import cost_is_near_zero


def columns_beyond_the_rule(case: Case) -> Iterator[Finding]:
    if case.scores and (names := case.keys["beyond_the_rule"]):
        message = (
            f"The limits make the rule look at {listing(names)}, which it was not otherwise "
            "given. People who are alike in all else may be treated differently."
        )
        yield finding("limits_see_more", len(names), message)


def forced_harm(case: Case) -> Iterator[Finding]:
    if share := case.cut.notes["harmed"]:
        message = (
            f"The limits make the rule treat {percent(share)} of people though that is "
            "expected to do them harm."
        )
        remedy = "See whether a floor, an entitlement or equal shares can be eased."
        yield finding("forced_harm", share, message, remedy)


def limits_not_met(case: Case) -> Iterator[Finding]:
    if names := case.cut.notes["breaks"]:
        limits = f"the limit{'s' * (len(names) > 1)} {listing(names)}"
        if case.scores:
            message = f"The rule breaks {limits}."
            remedy = "It is not advised. No rule was found that keeps to all."
        else:
            message = f"The judged rule breaks {limits} on these people."
            remedy = (
                "It is not advised as it stands. If it was learned under these limits, "
                "score --option rule --total still keeps a list to them."
            )
        yield finding("breaks_limits", len(names), message, remedy)


def costs_near_zero(case: Case) -> Iterator[Finding]:
    shaped = any(case.cut.notes["limited"]) and case.numbers["binds"]
    if shaped and cost_is_near_zero(case.study):
        message = "Some extra costs may be 0 or less. The budget is not all that shapes the rule."
        remedy = "The gain then depends steeply on the costs, so read its interval as rough."
        yield finding("limits_with_savings", np.nan, message, remedy)


def assigned_by_cluster(case: Case) -> Iterator[Finding]:
    name, arm = case.keys["cluster"], case.study.sample.arm
    if not name or case.keys["assign_by"] or case.assigned is None or not case.scores:
        return
    if len(assigned_units(arm, case.assigned)) == len(arm):
        return
    mean = np.bincount(case.assigned, case.rule.sum(axis=0)) / np.bincount(case.assigned)
    if np.abs(case.rule.sum(axis=0) - mean[case.assigned]).max() > 1e-9:
        message = (
            f"The study gave one arm to everybody in a level of {name!r}. The rule chooses "
            f"single people. If the treatment can only go to whole levels, set assign_by: {name!r}."
        )
        yield finding("assign_by", np.nan, message)


CHECKS: list[Check] = [
    columns_beyond_the_rule,
    forced_harm,
    limits_not_met,
    costs_near_zero,
    assigned_by_cluster,
]
