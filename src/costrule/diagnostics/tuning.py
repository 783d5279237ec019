"""The thresholds at which a finding becomes a warning, each with its reason."""

FEW_CLUSTERS = 40
"""With fewer, errors that are summed by cluster are known to run too small."""

MOST_LOST = MOST_ALONE = 0.1
"""With a larger share lost to dropout, or alone in their site, others stand in for too many."""

CLUSTER_CONFOUNDING_Z, LEAST_MIXED_CLUSTERS = 2.8, 0.3
"""A p-value of 0.005. The check needs this share of clusters to have people in both arms."""

FALSE_ALARM, CHANCE_BINS = 0.005, 5
"""A claim about the arms' chances is doubted below this p-value. Chances are tested in fifths."""

PROGNOSTIC_FOLDS = 5
"""A person's prognostic score is fitted on the other folds, which know nothing of their arm."""

MOST_DRAWS_TESTED = 100_000
"""More would take seconds, and would show gaps of under half a point, which do no harm."""

ROWS_TRIED_FOR_COPIES, MOST_COLUMNS_LEFT_OUT = 10_000, 30
"""These keep the search for copies and matched sets under a second."""

LEAST_GROUPS, LEAST_EXPECTED_MIXING, MOST_MIXING, LEAST_SHARE_REPEATED = 8, 10, 0.05, 0.02
"""Rows are not independent if so many sets, in which chance would mix the arms so often, mix them
a twentieth as often. Fewer repeated rows than this share do no harm."""

MOST_COPIES = 30
"""An outcome that more rows share is a common value, and no sign of a copy."""

LARGEST_SMALL_STRATUM, LEAST_STRATA = 20, 5
"""In a larger stratum, a unit tells too little of another's arm to matter. Five make the folds."""

MATCHING_CHANCE, MOST_CLUSTERS_TO_PAIR = 0.007, 400
"""Keeping sets whole costs little, so a weaker sign does. It finds eight pairs, and up to 200."""

LARGE_SHARE = 0.2
"""A stratum or a cluster with this share of the people would fill a fold by itself."""

MOST_LACKING_AN_ARM = 0.05
"""The share of people whose stratum lacks an arm."""

MOST_STRETCHES, NEIGHBOURS_Z = 0.7, 3.0
"""Stretches of one arm, as a share of what chance gives; and how alike their outcomes must be."""

RARE_ARM, MOST_WITH_A_RARE_ARM, MOST_CLIPPED = 0.05, 0.05, 0.02
"""Overlap is weak if more than a twentieth have an arm's chance below 0.05, or 2% are clipped."""

IMBALANCE, IMBALANCE_BY_DESIGN, IMBALANCE_Z = 0.2, 0.05, 4.5
"""A gap in standard deviations, with a learned and with a given propensity, and its z score.

Every covariate is tried in every arm, so the z score is high. With clusters it becomes a t.
"""

LEAST_EFFECTIVE_SIZE = 50
"""With fewer in an arm, its mean is far from normal if the weights or the outcome are skewed."""

DOMINANT_SHARE = 0.5
"""One unit with more of the variance than all others together."""

LIKE_A_TOTAL = 5
"""A budget per person of so many times what the dearest arm costs is more likely a total."""

LIKELY_OVERSPEND = 0.2
"""A chance of overspending by a tenth that a budget holder would want to hear of."""

LEAK_BINS, MOST_ROWS_FOR_LEAKS = 32, 20_000
"""What a covariate explains is judged from so many bins, in an even share of the rows."""

CLUSTERS_IN_A_BIN = 10
"""With fewer, a trait of whole clusters seems to fix their arms by chance."""

FIXES_THE_ARM, FIXES_A_MEASURE, CARRIES_THE_EFFECT = 0.7, 0.99, 0.8
"""The shares of variance that suggest a covariate was measured after treatment.

An outcome's own baseline can explain much of it, so 0.8 counts only if the effect vanishes too.
"""

FIX_A_MEASURE_TOGETHER, ROWS_PER_SLOPE = 0.97, 5
"""The same for a regression on all numbers, which needs so many rows for each. It is below 0.99
since covariates' extremes have been clipped."""

WILD_MEASURE = 7
"""As `GAP_WILD` of the learners. It is lower, since a cost or an outcome is only pointed out."""

# --- Follow-up ---

TOO_FEW_FOLLOWED, ENOUGH_FOLLOWED = (5, 0.02), (20, 0.1)
"""In each arm: the people who reach the horizon, and the chance of being followed so far.

Below the first a horizon is refused, and below the second it gets a warning.
"""

FEW_FREE_OF_THE_EVENT = 0.01
"""Where all but this share have had the event, nobody needs to reach the horizon."""

GROWS_WITH_TIME = (4.0, 0.2)
"""A column follows time if their rank correlation is so many errors from 0, and so large."""

RARELY_FOLLOWED = (0.05, 0.01)
"""A chance of being followed below the first, for more than the second share, gets a warning."""

LEAST_CHAINED = 0.9
"""Rows are periods if this share of those that start late do so where the row before stopped."""

NEARLY_ALL_LATE = 0.9
"""If a larger share joined after time 0, the others are too few to be analysed alone."""

AT_TIME_ZERO = (0.25, 0.9)
"""The shares of the censored with a time of 0 above which that gets a warning, and a refusal."""

EARLY_EVENTS, FEW_EARLY = (0.05, 0.1, 0.2), (0.3, 4.0)
"""The shares of all events that are tried as the early ones. An arm has too few of them if it has
under 0.3 of what its later rate would give, and falls short by four standard errors."""

# --- Arms with no chance ---

LEAST_LEVEL_TO_BAR, BARRED_BY_CHANCE = 20, 1e-4
"""A level of so many draws is barred from an arm if chance would so seldom leave it without."""

MOST_CARRIED_OVER = 0.02
"""The report states the assumption if the rule rests on it for more than this share of people."""

# --- Fixed rules ---

UNEQUAL_SPEND = 0.25
"""A fixed rule gets a note if it and the rule differ by this share of the larger extra cost."""

# --- Waves ---

MOST_LISTED_IF_STACKED = 0.99
"""A list's chances in more of the rows than this make one list with gaps, and not two studies."""

LEAST_LISTED_CHANCE = 0.001
"""So that a few people who were treated against a list do not hide that the others followed it."""

CHANGE_ALARM = 0.02
"""How often an effect that is the same in every wave may be said to have changed."""

MOST_UNSUPPORTED = 0.02
"""The share of people for whom a treatment's effect may rest on the models, with no warning."""

LEAST_DRAWS_TO_COMPARE = 5.0
"""A wave's Σ e(1 − e) must be this, as with 20 people at even odds, for its error to be known."""

# --- A target ---

MOST_UNLIKE = 0.05
"""A larger share of people who are unlike anybody in the study puts the advice in doubt."""

MOST_UNBALANCED = 0.02
"""A larger gap in the spend, as a part of the most that the rule could spend, is warned of."""

WIDEST_GAP_IN_THE_AMOUNTS = 1 / 3
"""As a share of the amounts' range. A dose inside a wider gap is warned of."""
