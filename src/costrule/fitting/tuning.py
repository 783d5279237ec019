"""Every constant of this layer that changes a result, each with its reason."""

# --- Switches by size ---

MOST_ROWS_FOR_THE_TREE = 50_000
"""More would hardly change a shallow tree's questions. Its leaves' means use all rows."""

ROWS_FOR_THE_HAZARDS, SHARE_FOR_THE_HAZARDS = 16_000, 5
"""The hazards are fitted on so many rows, or on a fifth. Their errors only count as a product."""

# --- The nuisance predictions ---

STOPPING_ONE_IN = 5
"""One unit in so many is set aside, inside every training set, to decide when boosting stops."""

PROPENSITY_CLIP = 4.0
"""A learned chance of an arm is at least this, over √n log n. The bias falls as n grows."""

RARE_ARM_CLIP_DIVISOR = 5
"""For a rare arm that bound would be above most true chances, so it is at most its share / 5."""

LEAST_CHANCE_SEEN = 0.02
"""So that one person who stayed in the study stands for no more than fifty who were lost."""

# --- Who could get an arm ---

ELIGIBILITY_TREES = {
    "start": "mean",
    "learning_rate": 0.3,
    "num_leaves": 16,
    "min_child_samples": 5,
}
"""Who had a chance is mostly a function of the covariates with no noise, so the trees are fine."""

MOST_WRONG_IF_SHARP = 0.2
"""The covariates tell who had a chance if they err on at most this share of the smaller side."""

# --- Waves ---

DRAWS_FOR_A_WAVES_NOISE = 20
"""A wave's own noise and that of all waves count equally once it has so many informative draws."""

LEAST_USUAL_PRECISION = 0.05
"""E[p | W] is at least this part of its mean, so that no row stands for very many others."""

LEAST_USUAL_CHANCE = 0.001
"""The mean chance of an arm over the waves is held above this, since some steps divide by it."""

MOST_BALANCED_COLUMNS, ROWS_PER_BALANCED_COLUMN = 100, 50
"""With more covariates than either allows, only the modelled effect is balanced."""

BALANCE_PENALTY = 5.0
"""A ridge worth so many rows keeps the weights finite where no weights could balance a column."""

# --- A target ---

CLASSIFIERS = ["ridge", "quadratic", "lightgbm"]
"""They tell a target from the study by its means, by its spreads, and by who is eligible."""

MOST_ROWS_TO_CLASSIFY, TARGET_ROWS_PER_STUDY_ROW = 50_000, 3
"""Of each side. The smaller side sets the classifier's precision, and balancing uses all rows."""

LEAST_CHANCE = 0.001
"""A chance of being in the target is held this far from 0 and 1, so that its odds are finite."""

RAREST_IN_THE_STUDY, FAR_COMMONER = 0.001, 10.0
"""Somebody is unlike anybody if their ω is above that of all but this share, and above this."""

ROWS_PER_BALANCED_TERM, MOST_BALANCED_PRICES, COARSE_PRICES = 25, 40, 4
"""The spend is balanced at a price for every so many effective rows, and the rest at a few."""
