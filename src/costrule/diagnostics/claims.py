"""What the config says of the design, tested against the arms."""

from collections.abc import Iterator

import numpy as np

from costrule.base.arrays import Floats, Integers
from costrule.base.phrases import percent
from costrule.diagnostics import tuning
from costrule.diagnostics.case import Case, Check
from costrule.diagnostics.chances import (
    AFTER_THE_DRAW,
    IF_STACKED,
    WHOLE_GROUPS,
    as_strata,
    differ_together,
    differs_between_arms,
)
from costrule.diagnostics.finding import Finding, finding
from costrule.diagnostics.odds import Draws, Imbalance, draws_of
from costrule.diagnostics.units import assigned_units
from costrule.learners.sites import level_codes, nested
from costrule.readers.blocks import is_like_a_block


def _draws(case: Case) -> tuple[Draws, Integers]:
    sample = case.study.sample
    chances = np.broadcast_to(case.study.propensity, (sample.arms, len(sample.arm)))
    return draws_of(sample.arm, chances, sample.weight, assigned_units(sample.arm, case.assigned))


def given_propensity(case: Case) -> Iterator[Finding]:
    if case.keys["propensity"] is None:
        return
    p_value, arm, said, seen = _draws(case)[0].miscalibration()
    if p_value < tuning.FALSE_ALARM:
        message = (
            f"propensity does not fit {case.keys['treatment']!r}. Where it gives {case.arm(arm)} a "
            f"chance of {percent(said)}, {percent(seen)} are in that arm. Chance does not explain "
            "the gap."
        )
        remedy = (
            "First check that treatment is the arm that was drawn, and not what people took up. "
            "Check too that no rows were removed after the draw. No propensity mends either fault. "
            "If whole groups were assigned, set cluster. Otherwise correct propensity. "
            f"{IF_STACKED}"
        )
        yield finding("propensity", p_value, message, remedy)


def _levels(values: Floats) -> Integers:
    """A number with many values is cut in fifths."""
    codes = level_codes(values)
    if codes.max() < len(values) / 3:
        return codes
    return np.searchsorted(np.quantile(codes, [0.2, 0.4, 0.6, 0.8]), codes)


def _not_adjusted_for(case: Case) -> dict[str, Floats]:
    """The columns that the config names, and that the chances of the arms know nothing of."""
    named = dict(case.named)
    if case.chances_are_fixed or case.keys["strata"]:
        codings = case.covariates.notes["codings"]
        named |= {each["name"]: case.covariates[each["name"]] for each in codings}
    else:
        named = {name: own for name, own in named.items() if name not in case.covariates}
    cluster, name = case.assigned, case.keys["cluster"]
    mixed = cluster is not None and not nested(cluster, case.study.sample.arm)
    learned = name in case.covariates and not case.chances_are_fixed
    if cluster is not None and name and mixed and case.keys["randomized"] and not learned:
        named[name] = cluster.astype(float)
    return named


def imbalance(case: Case) -> Imbalance:
    """Test the columns that the chances of the arms know nothing of."""
    (draws, units), named = _draws(case), _not_adjusted_for(case)
    codings = case.covariates.notes["codings"] if case.chances_are_fixed else []
    outcome = np.where(case.study.outcome.seen, case.study.outcome.value, np.nan)
    return draws.imbalance(
        {name: values[units] for name, values in named.items()},
        [each["name"] for each in codings if case.keys["randomized"]],
        outcome[units],
    )


def columns_that_predict_the_arm(case: Case) -> Iterator[Finding]:
    uneven, named = imbalance(case), _not_adjusted_for(case)
    if uneven.leaders:
        yield differ_together(uneven, case.keys["treatment"], _own_chances(case))
    for name, p_value in uneven.alone.items():
        message = differs_between_arms(name, case.keys["treatment"], p_value)
        if case.keys["randomized"]:
            remedy = f"{AFTER_THE_DRAW} {_if_known_before(case, name, named[name])} {WHOLE_GROUPS}"
            remedy += f" {IF_STACKED}"
        elif _bears_on_the_outcome(case, _levels(named[name])):
            remedy = (
                "Its own effect may pass for the treatment's. If it was known before treatment, "
                "add it to covariates. If not, remove it from the config."
            )
        else:
            continue
        yield finding("predicts_the_arm", p_value, message, remedy)


def _if_known_before(case: Case, name: str, values: Floats) -> str:
    """Return how to allow for odds that differed with a column."""
    if is_like_a_block(name, values):
        return as_strata(name, case.keys["strata"], case.keys["propensity"] is not None)
    listed = "keep it" if name in case.covariates else "add it to covariates"
    return f"If it was known before, {listed}. {_own_chances(case)}"


def _own_chances(case: Case) -> str:
    """Return the two ways to replace chances that do not fit: give them, or have them learned."""
    steps = ["set randomized: false"]
    if case.keys["propensity"] is not None:
        steps.append("remove propensity")
    covariates = [each["name"] for each in case.covariates.notes["codings"]]
    if (strata := case.keys["strata"]) and strata not in covariates:
        steps.append(f"add {strata!r} to covariates")
    return (
        "Then give each person's own chance as propensity. To have the chances learned instead, "
        f"{' and '.join(steps)}."
    )


def _bears_on_the_outcome(case: Case, level: Integers) -> bool:
    """A learned propensity is never exact, so predicting the arm alone is too little."""
    residual = case.study.outcome.residual - case.study.outcome.residual.mean()
    squares = np.bincount(level, residual) ** 2 / np.maximum(
        np.bincount(level, residual**2), 1e-300
    )
    return bool(squares.sum() > len(squares) + 2 * np.sqrt(2 * len(squares)))


def stretches(case: Case) -> Iterator[Finding]:
    """Neighbours in the file who share an arm, and whose outcomes are alike, are one group."""
    sample, residual = case.study.sample, case.study.outcome.residual
    if sample.cluster is not None:
        return
    run = np.append(0, np.cumsum(np.diff(sample.arm) != 0))
    by_chance = len(run) * (1 - np.sum((np.bincount(sample.arm) / len(run)) ** 2))
    if sample.arms < (count := int(run[-1]) + 1) < tuning.MOST_STRETCHES * by_chance:
        message = (
            f"The rows are not independent. The {len(run):,} rows come in only {count:,} stretches "
            "with one arm each."
        )
        ranks = np.argsort(np.argsort(residual)) / len(run) - 0.5
        alike = np.sum((ranks[1:] * ranks[:-1])[np.diff(run) == 0]) * 12 / np.sqrt(len(run))
        if alike > tuning.NEIGHBOURS_Z:
            remedy = "If groups were assigned whole, or people repeat, set cluster to that column."
            yield finding(
                "stretches", count, f"{message} Neighbours' outcomes are alike too.", remedy
            )


CHECKS: list[Check] = [given_propensity, columns_that_predict_the_arm, stretches]
