"""How often a check keeps a rule: `checks.py SEED` writes docs/validation/checks.csv.

Each rule is learned from a trial, and scores several lists with a holdout of a tenth. In the check
of each, the effects are as they were, are gone, are gone only among those whom the rule treats, or
are as large but go to other people. A strong check has as many people as give 80% power for the
rule's true gain.
"""

import sys
import warnings

import numpy as np
import pandas as pd

import costrule
from validation.benchmarks.common import kept, write_summary

SEED, RULES, LISTS, WEAK = 3107, 10, 10, 2_000
COVARIATES = [f"x{index}" for index in range(5)]
# The size of the trial, each treatment's price and gain, and the budget.
DESIGNS = {
    "one treatment": (8_000, {"call": (1, lambda w: 0.1 + 0.2 * w.x0)}, 0.3),
    "three treatments": (
        20_000,
        {
            "letter": (1, lambda w: 0.04 + 0 * w.x0),
            "call": (1.5, lambda w: 0.08 + 0.05 * w.x1),
            "visit": (4, lambda w: 0.2 + 0.15 * w.x0),
        },
        1,
    ),
}
GONE_FOR_THE_CHOSEN = "are gone for those chosen"
CHECKS = (
    ("hold", "weak"),
    *((effects, "strong") for effects in ("hold", "are gone", GONE_FOR_THE_CHOSEN, "are reversed")),
)


def people(generator, count):
    return pd.DataFrame(generator.normal(size=(count, len(COVARIATES))), columns=COVARIATES)


def gains_of(design, frame, effects="hold"):
    """By person and arm, the control first."""
    frame = -frame if effects == "are reversed" else frame
    gains = [0 * frame.x0, *(gain(frame) for _, gain in DESIGNS[design][1].values())]
    return np.column_stack(gains) * (effects != "are gone")


def observed(generator, design, frame, arm, effects="hold", responds=1):
    gain = responds * gains_of(design, frame, effects)[np.arange(len(arm)), arm]
    outcome = 0.6 * frame.x4 + gain + generator.normal(size=len(arm))
    return frame.assign(t=np.array(["none", *DESIGNS[design][1]])[arm], y=outcome)


def chances_of(design, scored):
    """By person and arm, in the design's order of the arms, which need not be the list's."""
    if "arm" in scored:
        return scored[[f"probability.{arm}" for arm in ["none", *DESIGNS[design][1]]]].to_numpy()
    return np.c_[1 - scored["treat_probability"], scored["treat_probability"]]


def size_for_power(generator, design, rule):
    """From the true gain, and the variance of its estimate with noise of 1."""
    frame = people(generator, 20_000)
    plain, drawn = (chances_of(design, rule.predict(frame, seed=1, holdout=h)) for h in (None, 0.1))
    gain = np.sum(plain * gains_of(design, frame), axis=1).mean()
    contrast = plain - np.eye(plain.shape[1])[0]
    return round(2.8**2 * np.sum(contrast**2 / drawn, axis=1).mean() / gain**2)


def checks_of_one_rule(design, seed, number):
    generator, (size, arms, budget) = np.random.default_rng([seed, number]), DESIGNS[design]
    names, prices = ["none", *arms], {arm: price for arm, (price, _) in arms.items()}
    keys = {"treatment": "t", "outcome": "y", "covariates": COVARIATES, "control": "none"}
    keys |= {"prices": prices, "budget": budget, "threads": 1}
    arm = generator.integers(len(names), size=size)
    trial = observed(generator, design, people(generator, size), arm)
    rule, rows = costrule.analyze(trial, **keys, randomized=True).rule, []
    sizes = {"weak": WEAK, "strong": size_for_power(generator, design, rule)}
    for effects, strength in CHECKS * LISTS:
        frame = people(generator, sizes[strength])
        scored = rule.predict(frame, seed=int(generator.integers(2**31)), holdout=0.1)
        arm = scored["arm"].map(names.index) if "arm" in scored else scored["treat"]
        responds = 1
        if effects == GONE_FOR_THE_CHOSEN:
            responds = 1 - rule.predict(frame)["treat_probability"].to_numpy()
        check = observed(generator, design, frame, arm.to_numpy(int), effects, responds)
        check[names] = chances_of(design, scored)
        shares = check["t"].value_counts(normalize=True)[names]
        assert np.allclose(shares, check[names].mean(), atol=0.02), "The chances are other arms'."
        result = costrule.analyze(
            check, **keys, rule=rule, propensity={name: name for name in names}, repeats=1
        )
        rows.append([effects, strength, len(check), result.summary["advice"] == "rule"])
    return rows


def summary(seed):
    for design in DESIGNS:
        runs = pd.DataFrame(
            [
                [number, *row]
                for number in range(RULES)
                for row in kept(checks_of_one_rule, design, seed, number)
            ],
            columns=["rule", "effects", "check", "people", "kept"],
        )
        for (effects, check), cell in runs.groupby(["effects", "check"], sort=False):
            yield {
                "design": design,
                "effects": effects,
                "check": check,
                "people": round(cell["people"].mean()),
                "runs": len(cell),
                "kept": 100 * cell["kept"].mean(),
                "kept_mcse": 100 * cell.groupby("rule")["kept"].mean().sem(),
            }


if __name__ == "__main__":
    warnings.simplefilter("ignore", costrule.StudyWarning)
    write_summary("checks", list(summary(int(sys.argv[1]) if sys.argv[1:] else SEED)))
