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
from validation.wave_designs import COVARIATES, LATER_WAVES, PROGRAMMES, curved_wave

PLAN = Path(__file__).with_suffix(".yaml")
SUMMARY = Path(__file__).parents[1] / "docs" / "validation" / "waves.csv"
NEW_PEOPLE = 10_000
COMMON = {"treatment": "t", "outcome": "y", "randomized": True, "threads": 1}


def chances_of(result, people):
    """Return the saved rule's chance of each treatment."""
    scored = result.predict(people)
    chances = scored.filter(like="probability.").to_numpy().T[1:]
    return chances if len(chances) else scored.treat_probability.to_numpy()[None]


def says_changed(result):
    return "effect_changed" in set(result.diagnostics.check)


def loop(seed, design, rows, waves, holdout, **keys):
    """Yield a record for each number of waves."""
    generator = np.random.default_rng(seed)
    programme = PROGRAMMES[design](generator)
    new, people = programme.population(NEW_PEOPLE), programme.sampled(rows, 0)
    arm, effects, frames = programme.trial_arms(people), np.array(programme.effects(new)), []
    for count in range(1, waves + 1):
        frames.append(programme.observed(people, arm, count - 1))
        result = costrule.analyze(
            frames, covariates=COVARIATES, **COMMON, **programme.keys(count), **keys
        )
        options, chances = result.options.set_index("option"), chances_of(result, new)
        rule, first = options.loc["rule"], options.filter(like="everybody", axis=0).iloc[0]
        truth, for_everybody = float(np.sum(chances * effects) / len(new)), effects[0].mean()
        spend = programme.true_spend(new, chances, count)
        yield {
            "waves": count,
            "truth": truth,
            "error": rule.gain - truth,
            "std_error": rule.gain_std_error,
            "covered": rule.gain_lower <= truth <= rule.gain_upper,
            "everybody_error": first.gain - for_everybody,
            "everybody_covered": first.gain_lower <= for_everybody <= first.gain_upper,
            "change_alarm": says_changed(result),
            "spend_error": rule.spend - spend,
            "spend_width": rule.spend_upper - rule.spend_lower,
            "spend_covered": rule.spend_lower <= spend <= rule.spend_upper,
        }
        people = programme.sampled(rows, count)
        scored = result.predict(people, seed=int(generator.integers(2**31)), holdout=holdout)
        arm = scored.get("arm", scored.treat).to_numpy().astype(int)
        people = people.join(scored.filter(like="probability"))


def alarm(seed, design, rows, **keys):
    """Return whether an analysis of waves with curved effects says that the effect has changed."""
    generator = np.random.default_rng(seed)
    frames = [curved_wave(generator, rows, **changes) for changes in [{}, *LATER_WAVES[design]]]
    keys |= {"prices": {"1": 1, "2": 1}, "budget": 0.6, "weights": "weight"}
    return says_changed(costrule.analyze(frames, covariates=COVARIATES[:3], **COMMON, **keys))


def summarised(name, runs):
    """Return a row for each number of waves. Ratios and rises are against the first wave alone."""
    by_waves = [
        records.reset_index(drop=True) for _, records in pd.DataFrame(runs).groupby("waves")
    ]
    first = by_waves[0]
    return [
        {
            "design": name,
            "waves": records.waves[0],
            "runs": len(records),
            "coverage": records.covered.mean(),
            "bias": records.error.mean(),
            "rmse": np.sqrt(np.mean(records.error**2)),
            "rmse_ratio": np.sqrt(np.mean(records.error**2) / np.mean(first.error**2)),
            "std_error_ratio": records.std_error.mean() / first.std_error.mean(),
            "true_gain": records.truth.mean(),
            "rise_std_error": (records.truth - first.truth).sem(),
            "everybody_coverage": records.everybody_covered.mean(),
            "everybody_rmse_ratio": np.sqrt(
                np.mean(records.everybody_error**2) / np.mean(first.everybody_error**2)
            ),
            "change_alarms": records.change_alarm.mean(),
            "std_error": records.std_error.mean(),
            "spend_coverage": records.spend_covered.where(records.spend_error.notna()).mean(),
            "spend_rmse": np.sqrt(np.mean(records.spend_error**2)),
            "spend_width": records.spend_width.where(records.spend_error.notna()).mean(),
        }
        for records in by_waves
    ]


def experiments(plan):
    """Yield each experiment's name, its function, its seeds and its settings."""
    listed = [(loop, each) for each in plan["loops"]] + [(alarm, each) for each in plan["changes"]]
    for place, (function, entry) in enumerate(listed):
        settings = dict(entry)
        seeds = [[plan["seed"], place, run] for run in range(settings.pop("repetitions"))]
        yield settings.pop("name", settings["design"]), function, seeds, settings


def measured(name, function, seeds, settings):
    """Return one experiment's rows of the summary."""
    if function is loop:
        return summarised(name, [record for seed in seeds for record in loop(seed, **settings)])
    share = np.mean([alarm(seed, **settings) for seed in seeds])
    waves = 1 + len(LATER_WAVES[name])
    return [{"design": name, "waves": waves, "runs": len(seeds), "change_alarms": share}]


def main():
    warnings.simplefilter("ignore", costrule.StudyWarning)
    rows = []
    for experiment in experiments(yaml.safe_load(PLAN.read_text())):
        rows += measured(*experiment)
        print(f"{experiment[0]} is done, after {time.process_time():.0f} CPU seconds.", flush=True)
    pd.DataFrame(rows).round(4).to_csv(SUMMARY, index=False)


if __name__ == "__main__":
    main()
