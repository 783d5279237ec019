"""Measure the pooling of waves by the plan in waves.yaml, and write docs/validation/waves.csv.

    OMP_NUM_THREADS=1 python -m validation.waves

Every wave after the first is a list that was scored by the rule learned from those before it.
"""

import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import yaml

import costrule

PLAN = Path(__file__).with_suffix(".yaml")
SUMMARY = Path(__file__).parents[1] / "docs" / "validation" / "waves.csv"
COVARIATES = [f"x{index}" for index in range(8)]
NEW_PEOPLE = 20_000
COMMON = {"treatment": "t", "outcome": "y", "covariates": COVARIATES, "randomized": True}
DESIGNS = {
    "two_arms": (
        {"cost": "t", "budget": 0.3},
        lambda people: [0.1 + 0.2 * people.x0],
    ),
    "three_arms": (
        {"prices": {"1": 1, "2": 2}, "budget": 0.5},
        lambda people: [0.1 + 0.2 * people.x0, 0.2 + 0.3 * people.x1],
    ),
}
"""Each design's keys, and each treatment's true effect."""


def people_of(generator, rows):
    return pd.DataFrame(generator.normal(size=(rows, len(COVARIATES))), columns=COVARIATES)


def observed(generator, people, arm, effects, baseline):
    gains = np.array([np.zeros(len(people)), *effects(people)])[arm, np.arange(len(people))]
    noise = generator.normal(size=len(people))
    return people.assign(t=arm, y=baseline + 0.6 * people.x7 + gains + noise)


def true_gain(result, people, effects):
    scored = result.predict(people)
    chances = scored.filter(like="probability.").to_numpy().T[1:]
    chances = chances if len(chances) else scored.treat_probability.to_numpy()[None]
    return float(np.mean(np.sum(chances * np.array(effects(people)), axis=0)))


def loop(seed, design, rows, waves, holdout, **keys):
    """Yield a record for each number of waves. The baseline rises by 1 with each."""
    generator, (own, effects) = np.random.default_rng(seed), DESIGNS[design]
    new, people = people_of(generator, NEW_PEOPLE), people_of(generator, rows)
    arm, frames = generator.integers(0, len(effects(new)) + 1, rows), []
    for wave in range(waves):
        frames.append(observed(generator, people, arm, effects, wave))
        result = costrule.analyze(frames, threads=1, **COMMON, **own, **keys)
        options, truth = result.options.set_index("option"), true_gain(result, new, effects)
        rule, first = options.loc["rule"], options.filter(like="everybody", axis=0).iloc[0]
        yield {
            "waves": wave + 1,
            "truth": truth,
            "error": rule.gain - truth,
            "std_error": rule.gain_std_error,
            "covered": rule.gain_lower <= truth <= rule.gain_upper,
            "everybody_error": first.gain - 0.1,
            "everybody_covered": first.gain_lower <= 0.1 <= first.gain_upper,
            "change_alarm": "effect_changed" in set(result.diagnostics.check),
        }
        people = people_of(generator, rows)
        scored = result.predict(people, seed=int(generator.integers(2**31)), holdout=holdout)
        arm = scored.get("arm", scored.treat).to_numpy().astype(int)
        people = people.join(scored.filter(like="probability"))


def summarised(name, runs):
    """Return a row for each number of waves. Ratios and rises are against the first wave alone."""
    by_waves = [own.reset_index(drop=True) for _, own in pd.DataFrame(runs).groupby("waves")]
    first = by_waves[0]
    return [
        {
            "design": name,
            "waves": own.waves[0],
            "runs": len(own),
            "coverage": own.covered.mean(),
            "bias": own.error.mean(),
            "rmse": np.sqrt(np.mean(own.error**2)),
            "rmse_ratio": np.sqrt(np.mean(own.error**2) / np.mean(first.error**2)),
            "std_error_ratio": own.std_error.mean() / first.std_error.mean(),
            "true_gain": own.truth.mean(),
            "rise_std_error": (own.truth - first.truth).sem(),
            "everybody_coverage": own.everybody_covered.mean(),
            "everybody_rmse_ratio": np.sqrt(
                np.mean(own.everybody_error**2) / np.mean(first.everybody_error**2)
            ),
            "change_alarms": own.change_alarm.mean(),
        }
        for own in by_waves
    ]


def main():
    warnings.simplefilter("ignore", costrule.StudyWarning)
    plan, rows = yaml.safe_load(PLAN.read_text()), []
    two_years = {"design": "two_arms", "waves": 2, "holdout": 0.1, **plan["two_years"]}
    # The loops take one random split, to keep the time down.
    experiments = {"two_years": two_years}
    experiments |= {each["design"]: {**each, "repeats": 1} for each in plan["loops"]}
    for place, (name, settings) in enumerate(experiments.items()):
        seeds = [[plan["seed"], place, run] for run in range(settings.pop("repetitions"))]
        rows += summarised(name, [record for seed in seeds for record in loop(seed, **settings)])
        print(f"{name} is done, after {time.process_time():.0f} CPU seconds.", flush=True)
    pd.DataFrame(rows).round(4).to_csv(SUMMARY, index=False)


if __name__ == "__main__":
    main()
