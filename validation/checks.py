"""How often next year's check keeps a rule.

In a run, a rule is learned from a trial, and scores five lists with a holdout of a tenth. In their
checks, the effects are as they were, are gone, are gone only among those whom the rule treats, or
are as large but go to other people. A strong check has as many people as give 80% power for the
rule's true gain.
"""

import numpy as np
import pandas as pd

import costrule

TRIAL_ROWS, WEAK_ROWS, HOLDOUT = 8_000, 2_000, 0.1
COVARIATES = [f"x{index}" for index in range(5)]
_KEYS = {"treatment": "t", "outcome": "y", "covariates": COVARIATES, "threads": 1}
_KEYS |= {"prices": 1, "budget": 0.3}
# The true gain from treatment.
DESIGNS = {"one_treatment": lambda people: 0.1 + 0.2 * people.x0}


def _people(generator, count):
    return pd.DataFrame(generator.normal(size=(count, len(COVARIATES))), columns=COVARIATES)


def _observed(generator, people, arm, gain):
    return people.assign(t=arm, y=0.6 * people.x4 + arm * gain + generator.normal(size=len(arm)))


def _rows_for_power(generator, gain_of, rule):
    """Return them from the true gain, and the variance of its estimate with noise of 1."""
    people = _people(generator, 20_000)
    plain, drawn = (
        rule.predict(people, seed=1, holdout=share)["treat_probability"]
        for share in (None, HOLDOUT)
    )
    variance = np.mean(plain**2 / (drawn * (1 - drawn)))
    return round(2.8**2 * variance / np.mean(plain * gain_of(people)) ** 2)


def run(design, seed):
    generator, gain_of = np.random.default_rng(seed), DESIGNS[design]
    people = _people(generator, TRIAL_ROWS)
    trial = _observed(generator, people, generator.integers(2, size=TRIAL_ROWS), gain_of(people))
    rule = costrule.analyze(trial, **_KEYS, randomized=True).rule
    strong = _rows_for_power(generator, gain_of, rule)

    def for_the_others(people):
        return gain_of(people) * (1 - rule.predict(people)["treat_probability"])

    def is_kept(rows, gain_now):
        people = _people(generator, rows)
        scored = rule.predict(people, seed=int(generator.integers(2**31)), holdout=HOLDOUT)
        check = _observed(generator, people, scored["treat"].to_numpy(int), gain_now(people))
        check["chance"] = scored["treat_probability"]
        result = costrule.analyze(check, **_KEYS, rule=rule, propensity="chance", repeats=1)
        return result.summary["advice"] == "rule"

    return {
        "rows_of_a_strong_check": strong,
        "kept_by_a_weak_check": is_kept(WEAK_ROWS, gain_of),
        "kept": is_kept(strong, gain_of),
        "kept_if_gone": is_kept(strong, lambda people: 0),
        "kept_if_gone_for_the_chosen": is_kept(strong, for_the_others),
        "kept_if_reversed": is_kept(strong, lambda people: gain_of(-people)),
    }
