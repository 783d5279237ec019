"""The gain and the extra cost against the dose: for everybody, and by what the rule gives."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from costrule.base.arrays import Flags, Floats, mean_of
from costrule.diagnostics.doses import assumed_shape
from costrule.inference.errors.critical import critical_value
from costrule.scores.doses import Dosing
from costrule.scores.study import Study

# A smaller group's bands would hide the others' curves.
_LEAST_SHARE, _LEAST_PEOPLE = 0.05, 100
# A group has no point at a dose that more than this share of it had no chance of.
_MOST_BARRED = 0.1


def dose_curves(
    dosing: Dosing, studies: Sequence[Study], rules: Sequence[Floats], level: float
) -> dict[str, Any]:
    """`rules` are the held-out chances in each split, so that nobody's result picks their group."""
    sample = studies[0].sample
    critical = critical_value(sample, (1 + level) / 2)
    everybody = _curves(studies, [np.ones(len(sample.arm))] * len(studies), critical)
    by_arm = [np.vstack([1 - rule.sum(axis=0), rule]).clip(0) for rule in rules]
    shares, groups = sample.means(mean_of(by_arm)), []
    for arms in _ranges_of_doses(shares):
        share = float(shares[arms].sum())
        if share >= max(_LEAST_SHARE, _LEAST_PEOPLE / len(sample.arm)):
            members = [chances[arms].sum(axis=0) for chances in by_arm]
            given = np.flatnonzero(arms & (shares > 1e-9)).tolist()
            groups.append({"arms": given, "share": share, **_curves(studies, members, critical)})
    return {
        "doses": dosing.doses.tolist(),
        "everybody": everybody,
        "groups": groups if len(groups) > 1 else [],
        "has_gaps": any(None in curves["gain"] for curves in (everybody, *groups)),
        "is_on_the_grid": dosing.is_on_the_grid,
        "assumes": assumed_shape(dosing),
    }


def _ranges_of_doses(shares: Floats) -> list[Flags]:
    """The control, and then the lower and the higher doses, in halves as even as they can be."""
    arms, treated = np.arange(len(shares)), np.cumsum(shares) - shares[0]
    last_of_the_lower = max(int(np.argmin(np.abs(treated - treated[-1] / 2))), 1)
    return [arms == 0, (arms > 0) & (arms <= last_of_the_lower), arms > last_of_the_lower]


def _curves(studies: Sequence[Study], members: Sequence[Floats], critical: float) -> dict[str, Any]:
    """For the gain and the cost, each dose's mean effect and margin. A dose may have neither."""
    sample, member = studies[0].sample, mean_of(members)
    curves: dict[str, Any] = {"gain": [[0.0, 0.0]], "cost": [[0.0, 0.0]]}
    for choice in range(sample.arms - 1):
        compared = studies[0].paired(choice)
        share = sample.mean(member * compared)
        for name, role in (("gain", "outcome"), ("cost", "cost")):
            if share < (1 - _MOST_BARRED) * sample.mean(member):
                curves[name].append(None)
                continue
            by_split = zip(studies, members, strict=True)
            scores = mean_of([m * getattr(s, role).effect_scores[choice] for s, m in by_split])
            effect = sample.mean(scores * compared) / share
            variance = sample.variance((scores - effect * member) * compared / share)
            curves[name].append([effect, critical * math.sqrt(variance)])
    return curves
