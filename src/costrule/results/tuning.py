"""Every constant of this layer that changes a result, each with its reason."""

DRAWS = 4_000
"""They give the chance that an option is the best to within a point."""

SLIGHT_LOSS = 0.02
"""A simpler option is advised if it loses no more than this share of what the best one gains."""

LEAST_AFFORDABLE = 2 / 3
"""A judged rule can be advised if the budget pays for this share of it.

One that was cut at the budget is over it in half of its checks, so its chances are lowered to fit.
"""

ROUNDS_FOR_A_MARGIN, MARGIN_SHORTFALL = 8, 0.02
"""For `budget_confidence`: the most rounds, and the share of a limit's margin that may be unmet."""

SAME_OPTION = 1e-9
"""Two options are one allocation if their gains and costs agree to this share of the largest."""

ACCEPTABILITY_POINTS = 61
"""Enough for its curves to look smooth."""

CELLS_FOR_IMPORTANCE, LEAST_ROWS_FOR_IMPORTANCE = 100_000, 500
"""Each covariate is hidden in so many rows over the number of covariates, which bounds the time."""

LEADING_COVARIATES = (5, 100_000)
"""So many covariates, which move the rule most, are then hidden in so many rows."""

IMPORTANCE_VARIANCE = 1.5
"""The folds' shared noise doubles the variance for a covariate of noise, and spares a real one."""

COST_CLEAR_FOR_A_RATIO = 3.0
"""In standard errors. A mean extra cost nearer to 0 gives no gain per cost to compare with."""

SHARED_NOISE_ALLOWANCE = 1.25
"""The test's variance grows by this share where the ranking is all noise.

In theory it is 1. In a small study the error is skewed too.
"""

LEAST_CURVE_POINTS = 16
"""Enough for the curve to look smooth. The steps are round numbers, so there may be more."""

LEAST_LIMITED_CURVE_POINTS = 8
"""Under further limits each budget takes several programmes, and the curve most of a run."""

LEAST_UNITS_IN_A_GROUP, FEW_CLUSTERS_IN_A_GROUP = 3, 30
"""A group with fewer people or clusters gets no interval. With few, its own spread is unsure."""
