"""What was read, dropped, missing or left out."""

from collections.abc import Iterator

import numpy as np

from costrule.base.errors import listing
from costrule.base.phrases import percent, rows
from costrule.diagnostics import tuning
from costrule.diagnostics.case import Case, Check
from costrule.diagnostics.finding import Finding, finding
from costrule.learners.tuning import MOST_INDICATORS


def rows_used(case: Case) -> Iterator[Finding]:
    read, used = case.facts["rows_read"], case.facts["rows"]
    message = f"{read:,} rows were read, {used:,} used and {read - used:,} dropped."
    yield finding("rows_used", used, message)
    if count := case.facts["rows_without_treatment"]:
        message = (
            f"The treatment {case.keys['treatment']!r} is missing in {rows(count)}. Such rows were "
            "dropped."
        )
        remedy = (
            "If an empty cell means no treatment, fill in the control's value. Otherwise the "
            "result holds for the people who have an arm. Check that the others are like them."
        )
        yield finding("rows_without_treatment", count, message, remedy)
    if count := case.facts["rows_without_weight"]:
        message = f"The weight is 0 in {rows(count)}. Such rows were dropped."
        yield finding("rows_without_weight", count, message)


def while_reading(case: Case) -> Iterator[Finding]:
    yield from case.facts["findings"]


def dropout(case: Case) -> Iterator[Finding]:
    for role in ("cost", "outcome"):
        seen = getattr(case.study, role).seen
        if count := int(np.count_nonzero(~seen)):
            message = (
                f"The {role} {case.keys[role]!r} is missing in {rows(count)} "
                f"({percent(count / len(seen))}). They are kept. That assumes that the arm and "
                "the covariates explain who is missing."
            )
            remedy = (
                "If an empty cell means none, as for somebody who bought nothing, fill in 0. If "
                "follow-up ended early, see follow_up. Otherwise add any covariates from before "
                "treatment that predict who is missing."
            )
            yield finding(
                f"missing_{role}",
                count,
                message,
                remedy if count > tuning.MOST_LOST * len(seen) else None,
            )


def missing_covariates(case: Case) -> Iterator[Finding]:
    if gaps := [s["name"] for s in case.covariates.notes["features"] if s["missing_share"]]:
        count = int(np.any([np.isnan(case.covariates[name]) for name in gaps], axis=0).sum())
        message = (
            f"A covariate is missing in {rows(count)} ({listing(gaps, 4)}). They were kept, with "
            "missing as a value of its own."
        )
        yield finding("missing_covariates", count, message)


def unused_covariates(case: Case) -> Iterator[Finding]:
    seen, idle = {""}, []
    explained = [*case.covariates.notes["one_arm"], *case.covariates.notes["matched_on"]]
    for spec in case.covariates.notes["features"]:
        if spec["content"] in seen and spec["name"] not in explained:
            idle.append(spec["name"])
        seen.add(spec["content"])
    if idle:
        message = (
            f"These covariates were left out: {listing(idle, 4)}. Each is empty, constant or a "
            "copy of another."
        )
        yield finding("unused_covariates", len(idle), message)


def many_levels(case: Case) -> Iterator[Finding]:
    for coding in case.covariates.notes["codings"]:
        name, count = coding["name"], len(coding["levels"])
        if count > MOST_INDICATORS and name not in case.covariates.notes["sites"]:
            message = (
                f"{name!r} has {count:,} levels. The linear learners tell the commonest "
                f"{MOST_INDICATORS} apart. Trees pool only the rarest."
            )
            yield finding("many_levels", count, message)


CHECKS: list[Check] = [
    rows_used,
    while_reading,
    dropout,
    missing_covariates,
    unused_covariates,
    many_levels,
]
