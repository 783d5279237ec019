"""Every constant of the estimator that changes a result, each with its reason.

docs/method.md has the formulas in which they stand. A tolerance that only guards against rounding
stays beside its code.
"""

# --- Switches by size ---

ONE_STEP_ABOVE_UNITS = 200_000
"""Above so many people or clusters, the curve's other budgets and the tree skip the TMLE step.

The one-step estimate differs from the TMLE by a term of order 1/n, and takes a fraction as long.
"""

UNITS_FOR_A_BAND = 200_000
"""The band's correlations come from an evenly spaced share of at least so many people.

They show those correlations more closely than `BAND_DRAWS` draws can use.
"""

MOST_MULTIPLIERS = 2_039
"""More units than this share the perturbation's multipliers, which changes errors by about 1.5%.

It is a prime, so that no regular pattern in the rows' order puts alike people together.
"""

PEOPLE_FOR_A_VARIANCE = 500
"""Fewer people than this, at the head of the queue, show too little of how much costs vary."""

# --- The ranking ---

FLOOR_SHARE = 0.05
"""An extra cost below this share of the mean size is mostly noise, and is floored in the ratio."""

KNOWN_FLOOR_SHARE = 1e-9
"""The same for costs that are known, which have no noise to guard against."""

# --- The intervals ---

WINDOW_EXPONENT = -1 / 5
"""τ is measured within n to this power of the cut: the usual rate for estimating a slope."""

BOTH_MAY_BIND = 2.0
"""In standard errors: how near the budget may lie to the cost of all that is worth buying."""

TOWARDS_REFIT = 0.6
"""How far the optimal rule's gain lies from the cross-fitted rule's towards the refitted rule's.

Out of fold a rule falls short of the optimal one, and on its own rows it seems to exceed it, by
equal amounts in a regular problem. Shrinkage adds to the first, so this is more than a half.
"""

SHARE_REASSIGNED = 0.1
"""The upper limit allows for a better rule that differs from ours in this share of the people."""

DOUBT_ABOUT_ROOM = 2.0
"""That share is at most what the budget could treat, were φ lower by so many standard errors."""

BAND_DRAWS = 10_000
"""They give the band's critical value to about 0.02."""

LOTTERY_NOISE, LOTTERY_DRAWS = 0.5, 4_000
"""The noise under which the lottery's arms are chosen anew. A half is like holding out a fifth."""

CAREFUL_ROUNDS = 3
"""The margin of `budget_confidence` depends, weakly, on the rule. So many rounds settle both."""

CONFIDENCE_SHORTFALL = 0.01
"""What those rounds may leave of `budget_confidence` unmet, for it to count as met."""

# --- Extra costs near 0 ---

COST_CLEAR_OF_ZERO = 5.0
"""In standard errors. An arm's mean extra cost nearer to 0 makes the delta method fail."""

MOST_SAVERS = 0.05
"""So does a larger share than this of people who are predicted to save money."""

LOTTERY_MAY_JUMP = 4.0
"""With a mean extra cost within so many standard errors of 0, the lottery may treat all or none."""

PERTURBATION_DRAWS = 1_000
"""They give a standard error to about 3%."""

PERTURBED_CUTS, CUT_SPACING = 25, 1.5
"""The curve is perturbed at the cuts (i / 24) ** 1.5, which are closer where small budgets cut."""

UNSEEN_SAVINGS = 1.5
"""The models find only some who save. Before a budget is refused, they get this much credit."""

# --- Several limits ---

FINE_FOR_AN_AMOUNT, FINE_FOR_A_COUNT = 1e5, 1e8
"""What breaking a limit costs, in typical gains. Where something must give, it is an estimate."""

SURE_BREACH, SLIGHT_BREACH = 3.0, 0.05
"""A judged rule breaks a limit if it is off by so many standard errors, and by that share.

The share allows for the error of the study that learned it, which a larger check would show.
"""

BANDS_OF_A_RANKING = 30
"""To choose its arm under limits, which takes a programme for each. Bands keep those small."""

LIMITED_LOTTERY_DRAWS = 100
"""Each is a programme. They give the allowance for choosing its arms to about a sixth."""

MOST_CALIBRATIONS = 10
"""Three or four allocations usually bracket the limits. Very noisy costs take more."""

# --- Censoring ---

TIME_CELLS = 24
"""Q is held constant within so many cells of time. That matters only where G is wrong."""

LEAST_CHANCE_FOLLOWED = 0.02
"""So that one person who was followed to the end stands for no more than fifty who were not."""

# --- Importance ---

CELLS_FOR_IMPORTANCE, LEAST_ROWS_FOR_IMPORTANCE = 100_000, 500
"""Each covariate is hidden in so many rows over the number of covariates, which bounds the time."""

LEADING_COVARIATES = (5, 100_000)
"""So many covariates, which move the rule most, are then hidden in so many rows."""

IMPORTANCE_VARIANCE = 1.5
"""The folds' shared noise doubles the variance for a covariate of noise, and spares a real one."""

# --- The test of targeting ---

COST_CLEAR_FOR_A_RATIO = 3.0
"""In standard errors. A mean extra cost nearer to 0 gives no gain per cost to compare with."""

SHARED_NOISE_ALLOWANCE = 1.25
"""The test's variance grows by this share where the ranking is all noise.

In theory it is 1. In a small study the error is skewed too.
"""

# --- What is reported ---

LEAST_CURVE_POINTS = 16
"""Enough for the curve to look smooth. The steps are round numbers, so there may be more."""

LEAST_LIMITED_CURVE_POINTS = 8
"""Under further limits each budget takes several programmes, and the curve most of a run."""

CONFOUNDER_STRENGTHS = (0.01, 0.02, 0.05, 0.1, 0.2)
"""The shares of variance in `sensitivity`, from a weak covariate's to a strong one's."""

MOST_CONFOUNDER_STRENGTH = 0.99
"""At 1, a confounder would fix the arm, and no bound would be finite."""

# --- What a list promises ---

ODDS_OF_A_REAL_SLOPE, SLOPE_PRIOR_SPREAD = 1.0, 0.35
"""Before the data, a model's differences are as likely noise as real, with a slope of 1 ± 0.35."""

LEAST_GAIN_SLOPE = 0.2
"""The gain keeps some slope, or an effect that was not shown to vary would leave no ranking."""

SOFTNESSES = (0.02, 0.1, 0.3, 1.0, 3.0, 30.0)
"""As shares of the mean cost: from a line that bends only at 0 to an exponential."""

BEND_PRIOR_SPREAD = 0.7
"""That curve's slopes may be off by this share of the model's own. It only steadies a small arm."""

MOST_ROWS_FOR_THE_BEND = 50_000
"""An even share of a larger arm gives the curve's shape. Its level comes from all rows."""

HEADS, LEAST_HEAD, LEAST_PEOPLE_IN_A_HEAD = 10, 0.005, 25
"""The queue is evaluated down to so many cuts, in equal ratios from the first to its end.

The first holds half a percent of the spend, or as much as 25 people would, since fewer have no
error that could be estimated.
"""

LEAST_UNITS_IN_A_GROUP, FEW_CLUSTERS_IN_A_GROUP = 3, 30
"""A group with fewer people or clusters gets no interval. With few, its own spread is unsure."""
