"""What each wave says alone, what it weighs in the whole, and whether the waves agree."""

from dataclasses import dataclass

import numpy as np

from costrule.base.arrays import Flags, Floats
from costrule.scores.study import Sample, Study, over_arms
from costrule.scores.waves import pair_precision


def gain_scores_alone(study: Study, rule: Floats) -> tuple[Floats, Flags]:
    """Return each person's score by their own wave's chances, and whether those identify it."""
    outcome = study.outcome
    scores = over_arms(rule, outcome.effect + outcome.own_contrasts * outcome.residual)
    return scores, ~np.any((rule > 1e-9) & (pair_precision(study.propensity) == 0), axis=0)


def weights_of_waves(study: Study, rule: Floats) -> Floats:
    """Return each wave's share of the evidence on a rule, or on all arms if it treats nobody."""
    pooling = study.outcome.pooling
    assert pooling is not None
    for each in (rule, np.ones(rule.shape)):
        mass = study.sample.weight * over_arms(each, pooling.relative_precision)
        if mass.any():
            break
    return np.asarray(np.bincount(pooling.wave, mass) / mass.sum())


def mean_within(sample: Sample, values: Floats, mass: Floats) -> tuple[float, Floats]:
    """Return Σ values / Σ mass, and its influence values."""
    share = sample.mean(mass)
    mean = sample.mean(values) / share
    return mean, (values - mean * mass) / share


@dataclass(frozen=True)
class Change:
    p_value: float
    highest: int
    lowest: int
    """With `highest`, the waves in which the effect lies furthest apart."""


def change_between_waves(study: Study, rule: Floats, least_draws: float) -> Change | None:
    """Test that the effect among those whom a rule treats is the same in every wave.

    Each wave's effect is taken less the common model's, so that waves of different people do not
    seem to differ. The Wald test allows for people who are in several. Waves with fewer than
    `least_draws` informative draws are left out, and with fewer than two there is no test.
    """
    from scipy.special import chdtrc

    sample, outcome, pooling = study.sample, study.outcome, study.outcome.pooling
    assert pooling is not None
    errors = over_arms(rule, outcome.effect_scores - outcome.effect)
    mass = over_arms(rule, pooling.relative_precision)
    draws = np.bincount(pooling.wave, over_arms(rule, pair_precision(study.propensity)))
    if len(waves := np.flatnonzero(draws >= least_draws)) < 2:
        return None
    found = [
        mean_within(sample, errors * (pooling.wave == w), mass * (pooling.wave == w)) for w in waves
    ]
    means = np.array([mean for mean, _ in found])
    parts = np.array([sample.contributions(influence) for _, influence in found])
    gaps, parts = means[1:] - means[0], parts[1:] - parts[0]
    statistic = float(gaps @ np.linalg.pinv(parts @ parts.T) @ gaps)
    p_value = float(chdtrc(len(gaps), statistic))
    return Change(p_value, int(waves[means.argmax()]), int(waves[means.argmin()]))
