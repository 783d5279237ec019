"""Checks on a finished analysis, each in plain words, with what to do about it."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, SupportsFloat

import numpy as np

from costrule.artifacts.table import Table
from costrule.base import phrases
from costrule.base.errors import listing
from costrule.base.phrases import exact, number, percent
from costrule.estimator.data import Study
from costrule.learners.features import MOST_INDICATORS
from costrule.running.graph import Wording

Finding = dict[str, Any]
FEW_CLUSTERS = 40


def _finding(check: str, value: SupportsFloat, message: str, remedy: str | None = None) -> Finding:
    """A finding with a remedy is a warning."""
    return {
        "check": check,
        "value": float(value),
        "level": "warning" if remedy else "info",
        "message": f"{message} {remedy}" if remedy else message,
    }


def about_the_data(
    facts: Mapping[str, Any], study: Study, covariates: Table, wording: Wording
) -> Iterator[Finding]:
    rows, dropped = facts["rows"], facts["rows_read"] - facts["rows"]
    message = f"{facts['rows_read']:,} rows were read, {rows:,} used and {dropped:,} dropped."
    yield _finding("rows_used", rows, message)
    if count := facts["rows_without_treatment"]:
        message = f"Dropped {phrases.rows(count)} with no value of {wording.treatment!r}."
        remedy = (
            "The result holds for the people who have one: check that the others are like them."
        )
        yield _finding("rows_without_treatment", count, message, remedy)
    if count := facts["rows_without_weight"]:
        yield _finding(
            "rows_without_weight", count, f"Dropped {phrases.rows(count)} with weight 0."
        )
    for note in facts["notes"]:
        yield {**_finding("reading", np.nan, note), "level": "warning"}

    for role, response in (("cost", study.cost), ("outcome", study.outcome)):
        if count := int(np.count_nonzero(~response.seen)):
            message = (
                f"The {role} {getattr(wording, role)!r} is missing in {phrases.rows(count)} "
                f"({percent(count / rows)}). They are kept, assuming that the arm and the "
                "covariates explain who is missing."
            )
            remedy = "Add any covariates that predict dropout."
            yield _finding(f"missing_{role}", count, message, remedy if count > rows / 10 else None)
    features = covariates.notes["features"]
    if gaps := [spec["name"] for spec in features if spec["missing_share"]]:
        count = int(np.any([np.isnan(covariates[name]) for name in gaps], axis=0).sum())
        message = (
            f"Kept {phrases.rows(count)} lacking a covariate ({listing(gaps, 4)}), with missing as "
            "a value of its own."
        )
        yield _finding("missing_covariates", count, message)
    contents = [spec["content"] for spec in features]
    if idle := [
        spec["name"]
        for index, spec in enumerate(features)
        if not spec["content"] or spec["content"] in contents[:index]
    ]:
        message = f"Left out as empty, constant or a copy of another covariate: {listing(idle, 4)}."
        yield _finding("unused_covariates", len(idle), message)
    for coding in covariates.notes["codings"]:
        if (count := len(coding["levels"])) > MOST_INDICATORS:
            message = (
                f"{coding['name']!r} has {count:,} levels. Trees see them all, and the other "
                f"learners the commonest {MOST_INDICATORS}."
            )
            yield _finding("many_levels", count, message)


def about_the_design(study: Study, limits: Sequence[float] | None) -> Iterator[Finding]:
    sample, propensity = study.sample, study.propensity
    rows = len(propensity)
    if sample.cluster is not None:
        few = sample.units < FEW_CLUSTERS
        remedy = (
            "With so few clusters, intervals may be too narrow: read them as rough."
            if few
            else None
        )
        yield _finding("clusters", sample.units, f"There are {sample.units:,} clusters.", remedy)

    if limits:
        message = (
            "Unless the study was randomised, the answer assumes that the covariates explain who "
            "was treated. The data cannot check that."
        )
        yield _finding("confounding", np.nan, message)

    extreme = sample.mean(((propensity < 0.05) | (propensity > 0.95)).astype(float))
    clipped = (
        np.count_nonzero((propensity <= limits[0]) | (propensity >= limits[1])) if limits else 0
    )
    message = (
        f"Overlap: the chance of treatment runs from {number(propensity.min())} to "
        f"{number(propensity.max())}, and was clipped in {phrases.rows(int(clipped))}."
        if limits
        else f"Overlap: the chance of treatment was given, from {number(propensity.min())} to "
        f"{number(propensity.max())}."
    )
    weak = (extreme > 0.05 and np.ptp(propensity) > 0.5) or clipped > rows / 50
    remedy = (
        f"It is weak: {percent(extreme)} of people are nearly sure of their arm, so their effects "
        "rest on the models. Consider restricting the study to people who could get either arm."
    )
    yield _finding("clipped_propensities", clipped, message, remedy if weak else None)

    weight = sample.weight * np.abs(study.outcome.inverse_chance)
    sizes = [
        weight[arm].sum() ** 2 / np.sum(weight[arm] ** 2)
        for arm in (sample.treated, ~sample.treated)
    ]
    message = (
        f"The effective sample size, after weighting, is {sum(sizes):,.0f}: "
        f"{sizes[0]:,.0f} treated "
        f"and {sizes[1]:,.0f} controls."
    )
    remedy = (
        "That is small, so intervals are rough: check the weights and the overlap, or "
        "bring more data."
    )
    yield _finding(
        "effective_sample_size", sum(sizes), message, remedy if min(sizes) < 50 else None
    )


def about_the_rule(
    study: Study,
    scores: Table,
    learners: Table,
    figures: Mapping[str, Any],
    against_random: Mapping[str, Any],
) -> Iterator[Finding]:
    if skipped := sorted({row["learner"] for row in learners.records() if row["skipped"]}):
        message = (
            f"The learner {listing(skipped)} was skipped where it cannot fit: on this many rows, "
            "or as a classifier."
        )
        yield _finding("skipped_learners", len(skipped), message, "Remove it from learners.")

    free = float(
        np.mean([study.sample.mean((s["delta_cost"] <= 0).astype(float)) for s in scores.splits()])
    )
    message = f"{percent(free)} of people have an estimated extra cost at or below 0."
    remedy = (
        "They go first if they benefit. If treatment should always cost more, check the "
        "cost column."
    )
    yield _finding("extra_cost_at_or_below_zero", free, message, remedy if free > 0.05 else None)

    budget, spend = figures["budget"], figures["expected_cost"]
    if spend > budget + 1e-9 * abs(budget):
        message = (
            f"The rule is estimated to spend {number(spend, spend - budget)}, which exceeds the "
            f"budget of {exact(budget)}."
        )
        remedy = "The paper's procedure can overspend: use method: crossfit, or raise the budget."
        yield _finding("overspend", spend - budget, message, remedy)
    elif not figures["binds"] and budget < np.inf:
        message = (
            "The budget does not bind: treating everybody who seems to benefit costs "
            f"{number(spend)}."
        )
        remedy = "More would buy nothing. The budget curve shows what less would buy."
        yield _finding("budget_does_not_bind", budget - spend, message, remedy)
    elif figures["treated_share"] == 0:
        message = "The budget leaves nothing for treatment."
        yield _finding("no_room", 0, message, "Raise it, or lower budget_confidence if it is set.")

    if against_random["ci_lower"] <= 0:
        message = "The rule is not shown to be better than random allocation."
        remedy = (
            "A lottery may do as well. More data, or covariates that predict the effect, could "
            "change that."
        )
        yield _finding("no_better_than_random", against_random["estimate"], message, remedy)
    if not scores.notes["cross_fitted"]:
        message = "With folds: 1 the rule is judged on the people that it was learned from."
        yield _finding(
            "not_cross_fitted", np.nan, message, "The gain may be overstated: use more folds."
        )
