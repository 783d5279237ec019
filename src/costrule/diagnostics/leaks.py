"""Covariates that seem to have been measured after treatment."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from costrule.base.arrays import Floats, Integers, known_values
from costrule.base.phrases import percent
from costrule.diagnostics import tuning
from costrule.diagnostics.finding import Finding, finding
from costrule.learners.features import Feature
from costrule.learners.site_search import ranks
from costrule.learners.sites import level_codes, nested

AFTER_TREATMENT = "after_treatment"
_REMEDY = (
    "If it was measured after treatment, or is made from that column, remove it from covariates. "
    "If it was known before, keep it."
)


@dataclass(frozen=True)
class _Binned:
    codes: Integers

    def left(self, values: Floats) -> Floats:
        """What the bins' means leave, with 0 where the value is missing."""
        known = ~np.isnan(values)
        filled = np.where(known, values, 0)
        means = np.bincount(self.codes, filled) / np.maximum(np.bincount(self.codes, known), 1)
        return (filled - means[self.codes]) * known

    def explained(self, values: Floats) -> float:
        """The share of the variance, adjusted for the number of bins."""
        left, known = self.left(values), known_values(values)
        freedom = len(known) - np.count_nonzero(np.bincount(self.codes))
        spread = float(np.var(known)) if len(known) else 0.0
        return 1 - float(left @ left) / freedom / spread if spread and freedom > 20 else 0.0


def measured_after_treatment(
    covariates: Mapping[str, Floats],
    specs: Sequence[Feature],
    treated: Floats,
    measures: Mapping[str, tuple[str, Floats]],
    treatment: str,
    cluster: Integers | None,
) -> Iterator[Finding]:
    """Find covariates that nearly fix the arm, the cost or the outcome, alone or together.

    `treated` is 1 or 0, less any chance that the design gave. `measures` has the name and the
    values of the cost and the outcome, by role. `cluster` is what was assigned whole.
    """
    thin = slice(None, None, 1 + len(treated) // tuning.MOST_ROWS_FOR_LEAKS)
    thinned = {spec.name: covariates[spec.name][thin] for spec in specs}
    measures = {role: (name, values[thin]) for role, (name, values) in measures.items()}
    whole = None if cluster is None else level_codes(cluster[thin])
    yield from list(_alone(thinned, specs, treated[thin], measures, treatment, whole)) or _together(
        thinned, specs, treated[thin], measures
    )


def _together(
    covariates: Mapping[str, Floats],
    specs: Sequence[Feature],
    treated: Floats,
    measures: Mapping[str, tuple[str, Floats]],
) -> Iterator[Finding]:
    """Find a measure that is a sum of covariates, as this year's spend is of two totals."""
    names = [spec.name for spec in specs if spec.content and not spec.categorical]
    for role, (column, values) in measures.items() if len(names) > 1 else ():
        known = ~np.isnan(values)
        if known.sum() < tuning.ROWS_PER_SLOPE * len(names) or not np.ptp(values[known]):
            continue
        table = np.column_stack([covariates[name][known] for name in names])
        centred = np.nan_to_num(
            table - np.nansum(table, 0) / np.maximum(np.sum(table == table, 0), 1)
        )
        scaled = centred / np.where(spread := centred.std(axis=0), spread, 1)
        targets = np.column_stack([values[known], treated[known]])
        targets -= targets.mean(axis=0)
        slopes = np.linalg.lstsq(scaled.T @ scaled, scaled.T @ targets, rcond=None)[0]
        left, arm_left = (targets - scaled @ slopes).T
        share = 1 - left.var() / targets[:, 0].var()
        # Covariates from before treatment leave its effect in what they do not explain.
        shows_an_effect = (
            abs(left @ arm_left)
            > 4 * np.linalg.norm(left * arm_left) + 1e-6 * np.abs(targets[:, 0]).sum()
        )
        if share > tuning.FIX_A_MEASURE_TOGETHER and not shows_an_effect:
            first, second = (names[at] for at in np.argsort(-np.abs(slopes[:, 0]))[:2])
            message = (
                f"The covariates, led by {first!r} and {second!r}, together give the {role} "
                f"{column!r} away. They explain {percent(share)} of its variation. They leave no "
                "effect of treatment."
            )
            remedy = (
                "Remove from covariates any that was read after treatment, such as a running "
                "total. If all were known before, keep them."
            )
            yield finding(AFTER_TREATMENT, share, message, remedy)


def _alone(
    covariates: Mapping[str, Floats],
    specs: Sequence[Feature],
    treated: Floats,
    measures: Mapping[str, tuple[str, Floats]],
    treatment: str,
    whole: Integers | None,
) -> Iterator[Finding]:
    ranked = {role: (name, ranks(values)) for role, (name, values) in measures.items()}
    for spec in specs:
        values = covariates[spec.name]
        if not spec.content or (spec.categorical and spec.high >= tuning.LEAK_BINS):
            continue
        ordered = np.sort(known_values(values))
        edges = np.unique(
            ordered
            if spec.categorical or spec.two_valued
            else ordered[:: 1 + len(ordered) // tuning.LEAK_BINS]
        )
        # A value that many share gets a bin of its own, and so does a missing one.
        common = edges[
            np.searchsorted(ordered, edges, "right") - np.searchsorted(ordered, edges)
            > len(ordered) / tuning.LEAK_BINS
        ]
        bins = _Binned(
            np.searchsorted(
                np.unique([*edges, *np.nextafter(common, np.inf), np.inf]), values, "right"
            )
        )
        given, own = treated, ranked
        if whole is not None and nested(whole, bins.codes):
            bins, given, own = _by_cluster(whole, values, treated, ranked)
        share = bins.explained(given)
        fixes = [(f"the arm {treatment!r}", share)] if share > tuning.FIXES_THE_ARM else []
        for role, (name, measure) in own.items():
            share = bins.explained(measure)
            if share > tuning.FIXES_A_MEASURE or (
                share > tuning.CARRIES_THE_EFFECT and _carries_the_effect(bins, measure, given)
            ):
                fixes.append((f"the {role} {name!r}", share))
        for what, share in fixes[:1]:
            message = (
                f"The covariate {spec.name!r} nearly fixes {what}. It explains "
                f"{percent(min(share, 1))} of its variation. Adjusting for it can hide or distort "
                "the treatment's effect."
            )
            yield finding(AFTER_TREATMENT, share, message, _REMEDY)


def _by_cluster(
    cluster: Integers, values: Floats, treated: Floats, measures: Mapping[str, tuple[str, Floats]]
) -> tuple[_Binned, Floats, dict[str, tuple[str, Floats]]]:
    """A trait of whole clusters sets each apart, so it is judged on their means, in a few bins."""

    def means(own: Floats) -> Floats:
        known = np.bincount(cluster, ~np.isnan(own))
        return np.bincount(cluster, np.nan_to_num(own)) / np.where(known > 0, known, np.nan)

    trait = values[np.unique(cluster, return_index=True)[1]]
    order = ranks(trait) * np.clip(len(trait) // tuning.CLUSTERS_IN_A_BIN, 2, tuning.LEAK_BINS)
    bins = _Binned(np.nan_to_num(order + 1).astype(int))
    return (
        bins,
        means(treated),
        {role: (name, means(own)) for role, (name, own) in measures.items()},
    )


def _carries_the_effect(bins: _Binned, measure: Floats, treated: Floats) -> bool:
    """Whether the arms differ clearly in the measure, and hardly at all within the bins."""
    known = ~np.isnan(measure)
    centred = np.where(known, treated - treated[known].mean(), 0)
    raw = float(centred @ np.nan_to_num(measure)) / (float(centred @ centred) or 1.0)
    within = bins.left(np.where(known, treated, np.nan))
    adjusted = float(within @ bins.left(measure)) / (float(within @ within) or 1.0)
    clear = abs(raw) * np.sqrt(centred @ centred) > 4 * np.nanstd(measure)
    return bool(clear and abs(adjusted) < abs(raw) / 4)
