"""The chances of the arms that a randomised design implies, where the config does not give them."""

from collections.abc import Iterator, Mapping

import numpy as np

from costrule.base.arrays import Flags, Floats, Integers, known_values
from costrule.base.phrases import percent
from costrule.diagnostics import tuning
from costrule.diagnostics.finding import Finding, finding
from costrule.diagnostics.odds import Draws, Imbalance, draws_of
from costrule.diagnostics.units import Grouping
from costrule.learners.sites import level_codes
from costrule.readers.blocks import is_like_a_block

AFTER_THE_DRAW = (
    "Either it was measured after treatment, or the odds of the arms differed with it. If "
    "treatment could have changed it, remove it from the config, since adjusting for it hides the "
    "effect."
)
"""The first remedy for any column that differs between the arms of a randomised study."""
WHOLE_GROUPS = "If whole groups were assigned, set cluster."
IF_STACKED = "If the table holds several studies or years, set wave."
_LEARNED = "The chances were learned from the covariates, which allows for uneven odds."


def as_strata(name: str, strata: str | None, has_propensity: bool) -> str:
    """Return the remedy for a column that looks like a block, given the keys that are set."""
    target = f" to a column that combines it with {strata!r}" if strata else f": {name!r}"
    return (
        f"If the arms were drawn within its levels, set strata{target}"
        f"{' and remove propensity' * has_propensity}."
    )


def differs_between_arms(name: str, treatment: str, p_value: float) -> str:
    """The sentence that says so, with a p-value that is rounded up."""
    return (
        f"{name!r} differs between the arms of {treatment!r} by more than chance explains "
        f"({_below(p_value)})."
    )


def differ_together(uneven: Imbalance, treatment: str, if_known_before: str) -> Finding:
    """Return the warning of covariates that differ between the arms only in their sum."""
    first, second = uneven.leaders
    message = (
        f"The covariates, led by {first!r} and {second!r}, together predict a better outcome in "
        f"one arm of {treatment!r}. Chance does not explain the gap ({_below(uneven.p_value)})."
    )
    remedy = (
        "Either some were measured after treatment, or the odds of the arms differed with them. "
        "Remove any that treatment could have changed, since adjusting for them hides the effect. "
        f"Keep those that were known before. {if_known_before} {WHOLE_GROUPS} {IF_STACKED}"
    )
    return finding("predicts_the_arm", uneven.p_value, message, remedy)


def _below(p_value: float) -> str:
    return f"p < {max(2 * p_value, 0.0001):.1g}"


def even_chances(
    treatment: str,
    arm: Integers,
    units: Integers,
    weight: Floats,
    possible: Flags | None,
    covariates: Mapping[str, Floats],
    outcome: Floats,
) -> tuple[Floats | None, list[Finding]]:
    """Give everybody who could get the same arms the same chances: those arms' shares.

    If the covariates predict the arm beyond chance, return no chances, so that they are learned.
    """
    arms = int(arm.max()) + 1
    kind = (
        np.zeros(len(arm), int)
        if possible is None
        else level_codes(2 ** np.arange(arms) @ possible)
    )
    masses = np.array([np.bincount(kind, weight * (arm == each)) for each in range(arms)])
    chances = (masses / masses.sum(axis=0))[:, kind]
    draws, rows = draws_of(arm, chances, weight, units)
    tested = {name: values[rows] for name, values in covariates.items()}
    uneven = draws.imbalance(tested, list(tested), outcome[rows])
    findings = [differ_together(uneven, treatment, _LEARNED)] if uneven.leaders else []
    for name, p_value in uneven.alone.items():
        remedy = [AFTER_THE_DRAW, f"If it was known before, keep it. {_LEARNED}", WHOLE_GROUPS]
        if is_like_a_block(name, covariates[name]):
            remedy.insert(2, as_strata(name, None, False))
        remedy.append(IF_STACKED)
        message = differs_between_arms(name, treatment, p_value)
        findings.append(finding("predicts_the_arm", p_value, message, " ".join(remedy)))
    return (None if findings else chances), findings


def chances_in_strata(
    strata: Grouping, arm: Integers, units: Integers, possible: Flags | None
) -> tuple[Floats, list[Finding]]:
    """Take each arm's share of a stratum's units for its chance there.

    A stratum that lacks an arm gets one more unit, which is spread as the whole study is.
    """
    arms, stratum = int(arm.max()) + 1, strata.codes
    counts = np.zeros((arms, int(stratum.max()) + 1))
    np.add.at(counts, (arm[units], stratum[units]), 1)
    could_have = (
        True if possible is None else np.array([np.bincount(stratum, row) > 0 for row in possible])
    )
    lacking = np.any((counts == 0) & could_have, axis=0)
    counts += lacking * counts.sum(axis=1, keepdims=True) / counts.sum()
    findings = []
    if (share := float(lacking[stratum].mean())) > 0:
        message = (
            f"{percent(share)} of people are in a level of {strata.columns[0]!r} that lacks an "
            "arm. They were compared with people in other levels."
        )
        remedy = (
            "Give the chances that the design fixed as propensity, or join small strata that "
            "were drawn at the same odds."
        )
        serious = share > tuning.MOST_LACKING_AN_ARM
        findings.append(finding("strata_lack_an_arm", share, message, remedy if serious else None))
    return (counts / counts.sum(axis=0))[:, stratum], findings


def about_the_strata(
    strata: Grouping, arm: Integers, units: Integers, outcome: tuple[str, Floats]
) -> Iterator[Finding]:
    """Say if the odds differ between strata, which a column from after treatment would cause too.

    Warn if the strata also decide the outcome, as a visit decides a sale.
    """
    (name,), (column, values) = strata.columns, outcome
    shares = np.bincount(arm[units])[:, None] / len(units)
    draws, rows = draws_of(arm, shares * np.ones(len(arm)), np.ones(len(arm)), units)
    largest = strata.codes == np.bincount(strata.codes).argmax()
    decides = (
        largest.mean() >= tuning.LARGE_SHARE and len(np.unique(known_values(values[largest]))) == 1
    )
    message = f"The odds of the arms differ between the strata of {name!r}."
    fixed_before = (
        "Strata must have been fixed before treatment. If treatment could have changed this "
        "column, remove it from the config, since adjusting for it hides the effect."
    )
    if decides and (p_value := draws.unevenness(1.0 * largest[rows])) < tuning.FALSE_ALARM:
        message += f" Everybody in the largest stratum has the same {column!r}."
        yield finding("after_treatment", p_value, message, fixed_before)
    elif (p_value := draws.unevenness(strata.codes[rows].astype(float))) < tuning.FALSE_ALARM:
        yield finding("odds_by_stratum", p_value, f"{message} {fixed_before}")


def of_the_own_arm(given: Floats, arm: Integers) -> bool:
    """Whether a column fits two arms only as the chance of the arm that each person got."""
    as_given, as_own = (
        Draws(arm, np.array([1 - chance, chance]), np.ones(len(arm))).miscalibration()[0]
        for chance in (given, np.where(arm > 0, given, 1 - given))
    )
    return as_given < tuning.FALSE_ALARM**2 and as_own > tuning.FALSE_ALARM
