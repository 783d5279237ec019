"""Whether intervals hold when waves are pooled, and how often an effect is said to have changed.

In a programme, every wave after the first is a list that was scored by the rule learned from those
before it. One split and one linear learner keep the time down.
"""

import functools

import numpy as np

import costrule
from validation.wave_designs import COVARIATES, LATER_WAVES, PROGRAMMES, curved_wave

ROWS, HOLDOUT, NEW_PEOPLE = 1_200, 0.2, 10_000
ROWS_OF_A_CURVED_WAVE = 2_000
_KEYS = {"treatment": "t", "outcome": "y", "randomized": True, "threads": 1}
_KEYS |= {"repeats": 1, "learners": ["glm"]}
RATIOS = {
    "std_error_ratio": ("std_error", "first_std_error"),
    "gain_ratio": ("true_gain", "first_true_gain"),
}


def _says_changed(result):
    return "effect_changed" in set(result.diagnostics.check)


def _programme(kind, generator, count=2):
    """Return the measures of the last analysis, with those of the trial alone to compare."""
    programme = kind(generator)
    new, people = programme.population(NEW_PEOPLE), programme.population(ROWS)
    arm, waves, results = programme.trial_arms(people), [], []
    for wave in range(count):
        if results:
            people = programme.population(ROWS)
            scored = results[-1].predict(
                people, seed=int(generator.integers(2**31)), holdout=HOLDOUT
            )
            arm = scored["treat"].to_numpy().astype(int)
            people = people.join(scored.filter(like="probability"))
        waves.append(programme.observed(people, arm, wave))
        keys = _KEYS | programme.keys()
        results.append(costrule.analyze(list(waves), covariates=COVARIATES, **keys))
    ends, (effect,) = (results[0], results[-1]), programme.effects(new)
    first, last = (result.options.set_index("option").loc["rule"] for result in ends)
    first_truth, truth = (np.mean(r.predict(new)["treat_probability"] * effect) for r in ends)
    return {
        "coverage": last.gain_lower <= truth <= last.gain_upper,
        "bias_in_errors": (last.gain - truth) / last.gain_std_error,
        "std_error": last.gain_std_error,
        "first_std_error": first.gain_std_error,
        "true_gain": truth,
        "first_true_gain": first_truth,
        "says_changed": _says_changed(results[-1]),
    }


def _curved_waves(later_waves, generator):
    """Return whether an analysis of waves with curved effects says that the effect has changed."""
    waves = [
        curved_wave(generator, ROWS_OF_A_CURVED_WAVE, **changes) for changes in [{}, *later_waves]
    ]
    keys = _KEYS | {"prices": {"1": 1, "2": 1}, "budget": 0.6, "folds": 2}
    return {
        "says_changed": _says_changed(costrule.analyze(waves, covariates=COVARIATES[:3], **keys))
    }


DESIGNS = {
    **{name: functools.partial(_programme, kind) for name, kind in PROGRAMMES.items()},
    "five_waves": functools.partial(_programme, PROGRAMMES["two_arms"], count=5),
    **{name: functools.partial(_curved_waves, later) for name, later in LATER_WAVES.items()},
}


def run(design, seed):
    return DESIGNS[design](np.random.default_rng(seed))
