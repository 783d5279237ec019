"""What each wave says alone, what it weighs in the whole, and whether the waves agree."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from costrule.base.arrays import Flags, Floats
from costrule.scores.study import Response, Sample, Study, over_arms
from costrule.scores.waves import Comparison, pair_precision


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


@dataclass(frozen=True)
class Change:
    p_value: float
    highest: int
    lowest: int
    """With `highest`, the waves in which the effect lies furthest apart."""


def change_between_waves(
    study: Study,
    response: Response,
    common_effect: Floats,
    comparisons: Sequence[Comparison],
    rule: Floats,
    least_draws: float,
) -> Change | None:
    """Test that the effect among those whom a rule treats is the same in every wave.

    Each comparison gives Pn Σ ρ · side · r · (the wave's own score − `common_effect`). With no
    change its mean is 0, if either `side` or `common_effect` is modelled rightly. The Wald test of
    all allows for clusters that are in several waves. A comparison that is worth less than two
    waves of `least_draws` informative draws is left out, and with none left there is no test.
    """
    sample, pooling = study.sample, response.pooling
    assert pooling is not None
    mass, draws = rule * pooling.relative_precision, rule * pair_precision(study.propensity)
    errors = rule * (response.effect_scores - response.effect)
    errors += mass * (response.effect - common_effect)
    gaps, parts, slopes = [], [], []
    for comparison in comparisons:
        rows = comparison.rows
        weighted = mass[:, rows] * sample.weight[rows]
        totals = np.maximum(weighted.sum(axis=1, keepdims=True), 1e-300)
        side = comparison.side - np.sum(weighted * comparison.side, axis=1, keepdims=True) / totals
        if np.sum(draws[:, rows] * side**2) < least_draws / 2:
            continue
        influence = np.zeros(len(sample.weight))
        influence[rows] = over_arms(side, errors[:, rows])
        gaps.append(sample.mean(influence))
        parts.append(sample.contributions(influence))
        waves = int(pooling.wave.max()) + 1
        slopes.append(np.bincount(pooling.wave[rows], over_arms(side, weighted), waves))
    if not gaps or (p_value := _wald_p_value(sample, np.array(gaps), np.array(parts))) is None:
        return None
    levels = np.linalg.lstsq(np.array(slopes), np.array(gaps), rcond=None)[0]
    return Change(p_value, int(levels.argmax()), int(levels.argmin()))


def _wald_p_value(sample: Sample, gaps: Floats, parts: Floats) -> float | None:
    """Return Hotelling's test that all gaps are 0, or None if the units are too few for it."""
    from scipy.special import fdtrc

    count, units = len(gaps), sample.units
    if units <= count:
        return None
    statistic = float(gaps @ np.linalg.pinv(parts @ parts.T) @ gaps)
    return float(fdtrc(count, units - count, statistic * (units - count) / (count * (units - 1))))
