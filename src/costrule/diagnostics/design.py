"""Whether the study can tell the treatment from what went with it."""

import math
from collections.abc import Iterator
from statistics import NormalDist

import numpy as np

from costrule.base.errors import listing
from costrule.base.phrases import number, percent, rows
from costrule.config.methods import METHODS
from costrule.diagnostics import tuning
from costrule.diagnostics.case import Case, Check
from costrule.diagnostics.chances import AFTER_THE_DRAW
from costrule.diagnostics.claims import imbalance
from costrule.diagnostics.finding import Finding, finding
from costrule.diagnostics.traits import Weightings, traits
from costrule.inference.errors.critical import critical_value
from costrule.learners.sites import level_codes


def clusters(case: Case) -> Iterator[Finding]:
    if case.study.sample.cluster is not None:
        count = case.study.sample.units
        remedy = "Intervals from so few clusters may be too narrow. Read them as rough."
        message = f"There are {count:,} clusters in {listing(case.facts['clustered_by'], 3)}."
        yield finding("clusters", count, message, remedy if count < tuning.FEW_CLUSTERS else None)


def confounding(case: Case) -> Iterator[Finding]:
    if not case.keys["randomized"]:
        message = (
            "The answer assumes that the covariates explain who got which arm, unless the study "
            "was randomised. The data cannot check that."
        )
        yield finding("confounding", np.nan, message)


def sites(case: Case) -> Iterator[Finding]:
    for name in case.covariates.notes["sites"]:
        sizes = np.bincount(level_codes(case.covariates[name]))
        lead, alone = f"{name!r} has {len(sizes):,} levels", np.sum(sizes == 1) / sizes.sum()
        if not METHODS[case.keys["method"]].has_site_intercepts:
            if name == case.keys["strata"] and case.chances_are_fixed:
                continue
            message = f"{lead}. The paper's method adjusts for so many only in part."
            yield finding("sites", len(sizes), message, "Remove method, to compare within levels.")
            continue
        remedy = (
            f"But {percent(alone)} of people are alone in their level, and the others stand for "
            "them. Group the levels if those people may respond differently."
        )
        message = f"{lead}. The arms were compared within each."
        yield finding("sites", len(sizes), message, remedy if alone > tuning.MOST_ALONE else None)


def sites_of_one_arm(case: Case) -> Iterator[Finding]:
    for name in case.covariates.notes["one_arm"]:
        message = (
            f"The arm never varies within a level of {name!r}. Its effect cannot be told from the "
            "treatment's, so it was not adjusted for."
        )
        remedy = "The answer holds only if whole levels were assigned at random."
        if case.study.sample.cluster is None:
            remedy += f" Set cluster: {name!r}, or the intervals are too narrow."
        safe = case.keys["cluster"] and case.keys["randomized"]
        yield finding("sites_of_one_arm", np.nan, message, None if safe else remedy)


def clusters_that_confound(case: Case) -> Iterator[Finding]:
    """Whether a person's arm predicts the outcomes of the others in their cluster."""
    sample, study = case.study.sample, case.study
    declared = case.facts["clustered_by"] == [case.keys["cluster"]] != [case.keys["strata"]]
    if (
        sample.cluster is None
        or not declared
        or case.covariates.notes["sites"]
        or case.keys["randomized"]
    ):
        return
    cluster, treated = sample.cluster, 1.0 * (sample.arm > 0)
    share = np.bincount(cluster, treated) / np.bincount(cluster)
    if np.mean((share > 0) & (share < 1)) < tuning.LEAST_MIXED_CLUSTERS:
        return
    surprise, residual = treated - 1 + study.propensity[0], study.outcome.residual
    every = np.bincount(cluster, surprise) * np.bincount(cluster, residual)
    pairs = (every - np.bincount(cluster, surprise * residual)) / np.bincount(cluster)
    if abs(score := pairs.sum() / (math.sqrt(pairs @ pairs) or 1.0)) > tuning.CLUSTER_CONFOUNDING_Z:
        name = case.keys["cluster"]
        message = (
            f"The levels of {name!r} that treat more people differ from the others in "
            f"{case.keys['outcome']!r}. That holds even within an arm (z = {abs(score):.1f})."
        )
        remedy = (
            f"If the levels differed before treatment, add {name!r} to covariates. If treating one "
            "person affects the others there, the gains leave that out. No key mends it."
        )
        yield finding("clusters_confound", score, message, remedy)


def overlap(case: Case) -> Iterator[Finding]:
    sample, chances = case.study.sample, case.study.propensity
    limits, several = case.predictions.notes["propensity_limits"], len(chances) > 2
    for index, arm in enumerate(range(len(chances)) if several else [1]):
        chance, (low, high) = chances[arm], limits[index] if limits else (0, 1)
        is_open = (chance > 0) & (chance < 1)
        if limits and (pooling := case.study.outcome.pooling):
            is_open &= pooling.is_learned
        if not is_open.any():
            continue
        chance = (
            np.where(is_open, chance, np.median(chance[is_open])) if not is_open.all() else chance
        )
        rare = (
            chance < tuning.RARE_ARM * min(1, 2 * sample.mean(chance))
            if several
            else abs(chance - 0.5) > 0.5 - tuning.RARE_ARM
        )
        extreme, clipped = sample.mean(1.0 * rare), int(np.sum((chance <= low) | (chance >= high)))
        least, most = number(chance.min()), number(chance.max())
        extent = f"is {least}" if least == most else f"runs from {least} to {most}"
        message = (
            f"Overlap: the chance of {case.arm(arm) if several else 'treatment'} {extent}. "
            + (f"It was clipped in {rows(clipped)}." if limits else "The design fixed it.")
        )
        weak = (
            extreme > tuning.MOST_WITH_A_RARE_ARM and (several or np.ptp(chance) > 0.5)
        ) or clipped > tuning.MOST_CLIPPED * len(chance)
        remedy = (
            f"{'That' if several else 'One'} arm is very unlikely for "
            f"{percent(max(extreme, clipped / len(chance)))} of people. Their effects rest on "
            "the models. Check that no covariate was measured after treatment. Then consider "
            "keeping only the kinds of people who could get any arm, chosen by their covariates "
            "alone."
        )
        # Chances that the design fixed are no fault, and the effective size says what they cost.
        yield finding("clipped_propensities", clipped, message, remedy if weak and limits else None)


def balance(case: Case) -> Iterator[Finding]:
    """After weighting, an arm should look like all who could have got any arm."""
    sample, given = case.study.sample, case.chances_are_fixed
    inverse = case.study.inverse_propensity
    if not (whole := inverse[0] > 0).any():
        return
    weights = [
        (sample.arm == arm) * own / sample.mean(1.0 * whole) for arm, own in enumerate(inverse)
    ]
    whole = whole / sample.mean(1.0 * whole)
    groups = Weightings(sample.weight * np.array([whole, *weights]))
    critical = critical_value(sample, NormalDist().cdf(tuning.IMBALANCE_Z))
    worst: dict[int, tuple[float, str]] = {}
    for trait in traits(case.covariates):
        overall, *by_arm = trait.means(groups)
        for arm, weight in enumerate(weights):
            gap = trait.gap(by_arm[arm], overall)
            if (
                gap
                > worst.get(arm, (tuning.IMBALANCE_BY_DESIGN if given else tuning.IMBALANCE, ""))[0]
            ):
                centred = np.nan_to_num(trait.values - overall) / trait.spread
                # A rare arm may happen to lack the very people who would show its variance.
                of_the_draw = sample.weight * centred**2 * whole * (whole * inverse[arm] - whole)
                variance = max(
                    sample.variance((weight - whole) * centred),
                    sample.mean(of_the_draw) / len(centred),
                )
                if gap > critical * math.sqrt(variance):
                    worst[arm] = gap, trait.column
    remedy = (
        f"{AFTER_THE_DRAW} If it was known before, check that the chances fit the design."
        if given
        else "The answer leans on the outcome's model there. See the report's plot of overlap."
    )
    # Where the chances were learned, a gap that is left after weighting is news.
    already_named = imbalance(case).columns if given and worst else []
    for arm, (gap, name) in sorted(worst.items())[-1 if len(weights) == 2 else 0 :]:
        if name in already_named:
            continue
        message = (
            f"{name!r} differs between {case.arm(arm)} and the whole study, even after weighting. "
            f"The gap is {gap:.2f} standard deviations, which is beyond chance."
        )
        yield finding("balance", gap, message, remedy)


def effective_size(case: Case) -> Iterator[Finding]:
    sample = case.study.sample
    weight = sample.weight * case.study.outcome.inverse_chance
    sizes = np.bincount(sample.arm, weight) ** 2 / np.bincount(sample.arm, weight**2)
    parts = ", ".join(f"{size:,.0f} in {case.arm(arm)}" for arm, size in enumerate(sizes))
    message = f"The effective sample size, after weighting, is {sizes.sum():,.0f}: {parts}."
    remedy = (
        f"That is small in {case.arm(int(sizes.argmin()))}, so intervals are rough. Check the "
        "weights and the overlap, or bring more data."
    )
    is_small = sizes.min() < tuning.LEAST_EFFECTIVE_SIZE
    follows_a_rule = np.ptp(case.study.propensity, axis=1).max() > 0.5
    if is_small and case.keys["rule"] and case.chances_are_fixed and follows_a_rule:
        # A holdout is small by design, and the first page says what the check could show.
        is_small, message = False, f"{message} So intervals are rough. A larger holdout would help."
    yield finding("effective_sample_size", sizes.sum(), message, remedy if is_small else None)


def dominant_row(case: Case) -> Iterator[Finding]:
    sample = case.study.sample
    parts = sample.contributions(case.study.outcome.under(case.rule)) ** 2
    if (
        sample.units >= tuning.FEW_CLUSTERS
        and (share := parts.max() / (parts.sum() or 1.0)) > tuning.DOMINANT_SHARE
    ):
        at = int(parts.argmax())
        first = at if sample.cluster is None else int(np.argmax(sample.cluster == at))
        row = f"row {case.people['row'][first] + 1 if 'row' in case.people else first + 1}"
        message = (
            f"{'The person in' if sample.cluster is None else 'The cluster of'} {row} accounts for "
            f"{percent(share)} of the gain's variance. Intervals are therefore rough."
        )
        remedy = (
            f"Check {case.keys['outcome']!r} and any weight there, and keep them if they are right."
        )
        yield finding("dominant_row", share, message, remedy)


def unlikely_to_be_followed(case: Case) -> Iterator[Finding]:
    if case.followed is None:
        return
    share = float(np.mean(case.followed < tuning.RARELY_FOLLOWED[0]))
    if share > tuning.RARELY_FOLLOWED[1]:
        message = (
            f"{percent(share)} of people were followed for much longer than is usual for their "
            "covariates. The late results of such people rest on the models."
        )
        yield finding("rarely_followed", share, message, "Consider an earlier horizon.")


CHECKS: list[Check] = [
    clusters,
    confounding,
    sites,
    sites_of_one_arm,
    clusters_that_confound,
    overlap,
    balance,
    effective_size,
    dominant_row,
    unlikely_to_be_followed,
]
