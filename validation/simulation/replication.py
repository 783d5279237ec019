"""One simulated study, set against the truth."""

import functools
import math
from collections.abc import Mapping, Sequence
from typing import Any

from costrule.base.errors import ArmTooSmallError, BudgetTooLowError
from validation.simulation.extras import EXTRAS, groups
from validation.simulation.limit_truth import LimitedPopulation
from validation.simulation.sampling import DESIGNS, analysis_keys, design_of, simulated_study
from validation.simulation.trial import Trial
from validation.simulation.truth import FRESH_PEOPLE, Population

# The warnings that put an interval in doubt. Others do not excuse a miss.
DOUBTS = (
    "clusters",
    "sites",
    "clusters_confound",
    "clipped_propensities",
    "balance",
    "effective_sample_size",
    "dominant_row",
    "wild_value",
)
# Those that name a slip in the config.
SLIPS = ("repeated_rows", "stretches", "propensity", "predicts_the_arm")
_OTHER_WARNINGS = (
    "strata_lack_an_arm",
    "after_treatment",
    "identifier",
    "missing_code",
    "sites_of_one_arm",
    "uncertain_spend",
    "overspend",
    "missing_outcome",
    "no_chance",
    "unnamed_block",
)
# These state a fact about the sample or the result. Every other warning alleges a fault.
DESCRIBING = (
    "clusters",
    "sites",
    "clipped_propensities",
    "effective_sample_size",
    "dominant_row",
    "missing_cost",
    "missing_outcome",
    "uncertain_spend",
    "overspend",
)


@functools.cache
def _populations(name: str) -> tuple[Population, Population]:
    if "limits" in (design := DESIGNS[name]).settings:  # Their programme takes longer than a sort.
        # Households are drawn at random, so they need more people to be as even as the others.
        fresh = 17 if "assign_by" in design.settings else 14
        return LimitedPopulation(design, 14), LimitedPopulation(design, fresh)
    return Population(DESIGNS[name], 18), Population(DESIGNS[name], FRESH_PEOPLE)


def replicate(
    name: str, rows: int, keys: Mapping[str, Any], extras: Sequence[str], seed: int, repetition: int
) -> list[dict[str, Any]]:
    """One record per reference."""
    design, factors = design_of(name, rows, seed, repetition)
    frame, keys = simulated_study(name, rows, seed, repetition), dict(keys)
    if keys.pop("complete_rows", False):
        frame = frame.dropna()
    keys = {**analysis_keys(design), "seed": repetition, **keys}
    if "options" in extras:
        frame, keys["groups"] = frame.assign(group=groups(frame)), "group"
    if factors:
        keys["references"] = ["nobody", "random"]
    sizes = (
        (Population(design, 15), Population(design, FRESH_PEOPLE))
        if factors
        else _populations(name)
    )
    trial = Trial(frame, keys, *sizes)
    numbers: dict[str, Any] = {
        "repetition": repetition,
        **{f"factor.{k}": v for k, v in factors.items()},
    }
    try:
        numbers.update(_always(trial))
    except (ArmTooSmallError, BudgetTooLowError):  # By chance. The summary counts these.
        return [
            {"reference": each, **numbers}
            for each in keys.get("references", ("nobody", "random", "observed"))
        ]
    for extra in extras:
        numbers.update(EXTRAS[extra](trial))
    return [
        row
        | {
            k: v.get(row["reference"], math.nan) if isinstance(v, dict) else v
            for k, v in numbers.items()
        }
        for row in trial.pipeline["variance/estimates"].records()
    ]


def _always(trial: Trial) -> dict[str, Any]:
    estimates, truth = trial.pipeline["variance/estimates"], trial.truth.gains(trial.keys["budget"])
    findings = trial.pipeline["summary/diagnostics"].records()
    (summary,) = trial.pipeline["summary/numbers"].records()
    warned = {each["check"] for each in findings if each["level"] == "warning"}
    missed = any(
        not row["ci_lower"] - 1e-9 <= truth[row["reference"]] <= row["ci_upper"] + 1e-9
        for row in (estimates.notes["against_nobody"], estimates.notes["against_random"])
    )
    return {
        "truth": truth,
        "binds": bool(trial.pipeline["calibrate/cut"]["binds"].all()),
        "influence_std_error": estimates.notes["influence_std_errors"],
        "missed": float(missed),
        "missed_silently": float(missed and not warned.intersection(DOUBTS)),
        "missed_unnamed": float(missed and not warned.intersection(SLIPS)),
        "warns_at_all": float(bool(warned)),
        "warns_of_a_fault": float(bool(warned.difference(DESCRIBING))),
        "says_matched": float(any(each["check"] == "matched" for each in findings)),
        "says_ranking_beats_chance": float(summary["targeting_p_value"] < 0.05),
        "says_rule_beats_random": float(estimates.notes["against_random"]["ci_lower"] > 0),
        **{
            f"warns_{check}": float(check in warned)
            for check in (*DOUBTS, *SLIPS, *_OTHER_WARNINGS)
        },
    }
