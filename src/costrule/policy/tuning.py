"""The constants of saving and scoring that change a result, each with its reason."""

# --- Whether new people are like the study's ---

QUANTILES = (0.01, 0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95, 0.99)
"""Those of each covariate that a saved rule keeps."""

LEAST_PEOPLE, MOST_LEVELS = 5, 20
"""A quantile or a level's share is kept only if it rests on so many people, so it names nobody."""

MOST_ROWS_PROFILED = 200_000
"""An even share of a larger study gives its quantiles closely enough."""

LARGE_SHIFT, SURE_SHIFT = 0.15, 4.0
"""A share has moved if it differs by this much, and by this many standard errors.

Many shares are compared, so the bar is far above the usual two.
"""

NOTABLE_SHIFT = 0.02
"""A smaller shift that is as sure gets no warning, but the account names the largest."""

FAR_OUTSIDE = 0.25
"""A value is far outside the study's range if it is beyond it by this share of its length."""

MISSED_BY_CHANCE = 7
"""A study of n people can well lack a kind of person whose share is this over n."""

LEAST_PEOPLE_IN_A_TARGET = 30
"""A classifier cannot tell fewer people from the study's."""

LEAST_ROWS_TO_COMPARE = 20
"""Fewer people than this say nothing of a column's spread."""

NOTABLE_EXCESS = 0.02
"""Where a total is not counted in the expected costs, a larger gap than this share is named."""

# --- A holdout ---

MOST_FOR_A_HOLDOUT = 0.5
"""It takes no more than this share of the total, or of any cap."""

DETECTABLE = 2.8
"""1.96 + 0.84 standard errors: the true gain that a study has 80% power to show."""

HOLDOUT_HALVINGS = 4
"""Its chances of treatment are tried down to an eighth. Less than that would teach too little."""
