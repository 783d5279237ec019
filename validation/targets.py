"""Coverage and spend in a target that differs from the study."""

import numpy as np

import costrule
from validation.programmes import (
    PLACES,
    PRICED,
    Programme,
    linear,
    stepped,
    two_treatments,
    varying_cost,
)

ROWS, TARGET_ROWS = 2_000, 8_000
_NORTH = [{"among": {"region": "north"}, "at_least": 0.35}, {"arm": 2, "at_most": 0.1}]
DESIGNS = {
    "half_a_deviation": Programme(PLACES, linear, shift=(0.5,)),
    "one_deviation": Programme(PLACES, linear, shift=(1.0,)),
    "random_cost_confounded": Programme(
        {"cost": "c", "budget": 0.3}, stepped, varying_cost, is_confounded=True, shift=(0.58,) * 3
    ),
    "three_arms_limits": Programme({**PRICED, "limits": _NORTH}, two_treatments, shift=(-0.7, 0.7)),
    "clusters_weights": Programme(PLACES, stepped, household=4, is_weighted=True, shift=(0.7,)),
    "censored": Programme(PLACES, linear, is_censored=True, shift=(1.0,)),
    "eligible_only": Programme(
        {"cost": "c", "budget": 0.3}, linear, varying_cost, eligible="x1 > 0 and region != 'west'"
    ),
}


def run(design, seed):
    """The truth is that of the saved options, on the target's own people."""
    programme, generator = DESIGNS[design], np.random.default_rng(seed)
    study, target = programme.study(generator, ROWS), programme.target(generator, TARGET_ROWS)
    result = costrule.analyze(study, target=target, threads=1, **programme.all_keys)
    options, advice = result.options.set_index("option"), result.summary["advice"]
    rule, advised = (programme.truth(result, option, target) for option in ("rule", "advised"))
    row, page = options.loc["rule"], options.loc[advice]
    warned = set(result.diagnostics.query("level == 'warning'").check)
    return {
        "coverage": row.gain_lower <= rule["gain"] <= row.gain_upper,
        "page_coverage": page.expected_gain_lower <= advised["gain"] <= page.expected_gain_upper,
        "bias_in_errors": (row.gain - rule["gain"]) / row.gain_std_error,
        "spend_ratio": rule["spend"] / programme.keys["budget"],
        "spend_miss": abs(rule["spend"] / row.spend - 1),
        "cautioned": bool(warned & {"unlike_the_study", "target_not_balanced"}),
    }
