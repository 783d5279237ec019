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

LEAST_MOVED_TO_LEAD = 0.2
"""Each must move this share of the people that the first does. A loss goes by about its square."""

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

# --- The first page ---

MOST_PEOPLE_IN_A_PLAN = 10_000
"""Other budgets are worked out on so many people, which gives their gains to about 2%."""

BUDGET_STOPS, MOST_TIMES_THE_BUDGET = 7, 3
"""The page offers at least so many budgets, up to so many times what is now left for treatment."""

TIMES_THE_VALUE = (0.25, 0.5, 0.75, 1.5, 2, 4)
"""It offers these multiples of the value of a gain, or without one of what a gain costs."""

HOLDOUT = 0.1
"""The share whose arms are drawn at random, where the verdict is to keep testing."""

MOSTLY, LEAST_CONTRAST, WORTH_A_SECOND_CONDITION = 2 / 3, 0.25, 0.05
"""So many of an arm's people must meet its description, which is so much more than of the others.
A second condition must add so much to that contrast."""

LEAST_PEOPLE_DESCRIBED = 11
"""A smaller group is not described, so that the page says nothing of any one person."""

MOST_QUESTIONS_TRIED, MOST_LEVELS_TRIED = 20, 12
"""These bound the search for a description to a few milliseconds."""

LEEWAY_OF_A_CUT_OFF = 0.003
"""A ranking's cut-off is shown as a round number that moves no more than this share of people."""

MOST_LINES, MOST_KINDS_IN_A_CHECKLIST = 7, 32
"""A longer checklist goes on the analyst's pages.

Limits that make more kinds of people have none.
"""

LEAST_CHANCE_IN_A_CHECKLIST, INSETS = 0.01, (0.0005, 0.001, 0.002, 0.005, 0.01)
"""Nobody would hold a lottery for a smaller chance. To be rid of one, the tree leaves the first of
these shares of the people's use unspent that will do."""

LIKELY_STOPPED = 0.5
"""A judged rule whose chance of now doing nothing is above this is not advised."""
