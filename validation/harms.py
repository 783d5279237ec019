"""Whether a bound on another outcome holds on new people, with `budget_confidence: 0.9`."""

import numpy as np
from scipy.special import expit

import costrule
from validation.programmes import PLACES, PRICED, Programme, linear, stepped, two_treatments

ROWS, NEW_PEOPLE = 3_000, 20_000


def _bounded(keys, **bound):
    return {**keys, "limits": [{"outcome": "harm", **bound}], "budget_confidence": 0.9}


def _rare(people):
    return [0.15 * expit(1.5 * (people.x0 + people.x1))]


DESIGNS = {
    "rare_harm": Programme(
        _bounded(PLACES, at_most=0.015), linear, harms=_rare, harm_is_a_case=True
    ),
    "even_harm": Programme(
        _bounded(PLACES, at_most=0.08), stepped, harms=lambda p: [0.5 + 0 * p.x0]
    ),
    "three_arms": Programme(
        _bounded(PRICED, at_most=0.08),
        two_treatments,
        harms=lambda p: [0.2 + 0.2 * p.x0, 0.5 + 0.3 * p.x2],
    ),
    "clusters_weights": Programme(
        _bounded(PLACES, at_most=0.1),
        linear,
        harms=lambda p: [0.5 + 0.2 * p.x0 + 0.3 * p.x2],
        household=4,
        is_weighted=True,
    ),
    "censored_target": Programme(
        _bounded(PLACES, at_most=0.02),
        linear,
        harms=_rare,
        harm_is_a_case=True,
        is_censored=True,
        shift=(0.5,),
    ),
}


def run(design, seed):
    programme, generator = DESIGNS[design], np.random.default_rng(seed)
    study, people = programme.study(generator, ROWS), programme.target(generator, NEW_PEOPLE)
    keys = programme.all_keys | ({"target": people} if programme.shift else {})
    result = costrule.analyze(study, threads=1, **keys)
    rule, advised = (programme.truth(result, option, people) for option in ("rule", "advised"))
    row, bound = result.outcomes.set_index("option").loc["rule"], keys["limits"][0]["at_most"]
    return {
        "rule_holds": rule["harm"] <= bound,
        "advice_holds": advised["harm"] <= bound,
        "coverage": row.ci_lower <= rule["harm"] <= row.ci_upper,
        "bias_in_errors": (row.change - rule["harm"]) / (row.std_error or np.nan),
        "harm_ratio": rule["harm"] / bound,
    }
