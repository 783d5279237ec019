"""Every constant of the learners that changes a fit, each with its reason.

The parameters that a config can set are in `catalogue.py`. A size of batch, which changes no
result, stays beside its code. docs/validation/README.md says what each part buys.
"""

# --- Switches by size ---

MOST_ROWS_FOR_THE_SEARCH, MOST_CELLS_FOR_THE_SEARCH = 20_000, 1_000_000
"""Beyond either, the search for patterns is slow, and boosting has enough rows to stop on.

Where events are few it has not, so the rows are thinned and searched at any size.
"""

LEAST_ROWS_FOR_EFFECT_TREES = 2_000
"""With fewer, the rows set aside cannot tell a small effect from noise. Few events count alike."""

MOST_ROWS_SCREENED, MOST_COLUMNS_SCREENED = 20_000, 80
"""`quadratic` screens products on an even share of the rows, and among the first columns."""

MOST_CELLS_FOR_SPLINES, MOST_WORK_FOR_SPLINES = 4_000_000, 1e9
"""Rows × columns, and rows × splines². Beyond either, a propensity's curves are left to trees."""

MOST_ROWS_FOR_KNOTS = 20_000
"""A spline's knots are quantiles of an even share of the rows."""

MOST_ROWS_FOR_TEMPERING = 100_000
"""So many are enough to choose among `TEMPERING_MIXES`."""

CELLS_FOR_BINS, ROWS_FOR_BINS = 500_000, (3_000, 50_000)
"""LightGBM finds its bins in a sample of so many cells, held between these numbers of rows."""

ROWS_TRIED_FOR_SITES = 5_000
"""Whether a number's values repeat, and a column's ranks, are judged on an even share."""

WARM_START_ROWS, THINNING = 8_000, 8
"""A large logistic regression starts from its fit to an eighth of the rows, or to this many."""

WIDE_FIT = 40
"""With more columns, Newton's method gets its direction, but not its end, in single precision."""

# --- Covariates ---

MOST_INDICATORS, LEAST_LEVEL_COUNT = 100, 3
"""A category's rarer levels share the baseline in the linear models."""

MOST_PAIRABLE_LEVELS = 12
"""Products with the levels of a larger category would be too many, and each too rare."""

KNOT_QUANTILES = (0.05, 0.275, 0.5, 0.725, 0.95)
"""Harrell's choice for a natural cubic spline with five knots."""

MOST_BINS = 63
"""For a number in LightGBM. It is a quarter of the default, which is faster and smoother."""

TAIL_VALUES, LIGHTEST_TAIL = 20, 0.1
"""A tail's index is judged from so many values, and is taken to be at least this."""

GAP_APART, GAP_WILD = 3.5, 10.0
"""A value is clipped, or replaced, if the gap before it is so many times the tail's index.

In a Pareto tail that happens with probability exp(−3.5) and exp(−10), and in lighter ones less.
"""

# --- Sites ---

LEAST_SITES = 12
"""With fewer levels, indicators serve, unless folds keep the levels whole."""

CHEAP_SITE_SIZE = 5
"""From this mean size on, intercepts widen an interval by a tenth at most, and need no evidence."""

SITE_EVIDENCE = 3.0
"""Otherwise the levels must differ by this z score, in the arm, the cost or the outcome."""

LEAST_VARIANCE_WITHIN = 0.2
"""A number that leaves less of the arm's variance belongs to a group that was assigned whole."""

MOST_FRACTIONS = 50_000
"""A column with fractions and more values than this is a rounded measurement, and no code."""

TAPERING = 0.65
"""A number is a measurement if its levels' log sizes correlate so well with their neighbours'."""

CLUSTERS_PER_SITE = 1.5
"""With more than this on average, a site's intercept leaves out a person's whole cluster."""

SITE_SWEEPS = 8
"""Rounds of backfitting for the intercepts of several crossed kinds of site."""

LEAST_PEOPLE_WITHIN_SITES = 20
"""With fewer who share a site, nothing can be fitted within sites."""

# --- The nuisance learners ---

RIDGE_PENALTIES = (1e-4, 1e-3, 0.01, 0.03, 0.1, 0.3, 1, 3, 10, 30, 100, 1000)
"""As multiples of the information in a typical column: from hardly any shrinkage to nearly all."""

SHARPENINGS, SLOPE_FREEDOM, SLOPE_SCALE = 5, 0.5, 0.1
"""Among several arms, each slope's penalty is updated so often, as under a Student's t prior.

The prior has these degrees of freedom, and this share of the variance under one common penalty.
"""

LOG_ODDS_FOR_SPLINES = 1.0
"""A propensity gets splines if the data favour them by this much."""

PRODUCT_MARGIN, LEAST_PRODUCT_Z = 0.5, 2.8
"""A product must beat the z score that chance would reach by this margin, and reach 2.8.

The least bar, a p-value of 0.005, is for studies with only a few products.
"""

PRODUCT_ROUNDS, MOST_PRODUCTS_A_ROUND = 3, 12
"""Strong products hide weaker ones, so the residuals are screened again."""

PRODUCT_PENALTY = 3.0
"""A product that has passed the bar is shrunk as if by only three rows."""

ROUNDS_PER_CHECK, LEAST_PROGRESS = 5, 1e-4
"""Boosting looks at the rows set aside after so many trees, which must cut this share of the loss.

With few events a real effect is a far smaller share, so this is multiplied by the events per row.
"""

TEMPERING_MIXES = (0, 0.01, 0.02, 0.04, 0.07, 0.1, 0.15, 0.2, 0.3)
"""The shares of the arm's overall chance that may be mixed into a learned propensity."""

# --- The effect learners. These were chosen on seed 1 of benchmarks/problems.py. ---

PLUGIN_SHARE, PLUGIN_SHARE_ON_FEWER = 1 / 4, 1 / 2
"""The stack's share in `blend`. The direct signal is noisier for a rule on fewer covariates."""

LEVEL_PENALTY = 40.0
"""The mean effect is shrunk towards 0 as if by this many rows that show none."""

HINT_SPREAD = 0.35
"""If a hint is right at all, it is right to within about this share of its size."""

FORM_PRIOR = (1.0, 1.0, 2.5)
"""The prior odds that δY is simple in itself, simple per unit of cost, and as the hint has it."""

ODDS_OF_NOTHING, MOST_ODDS_OF_NOTHING, HINT_WEIGHT = 0.25, 50.0, 6
"""The prior odds that the search has nothing to find: without a hint, and with a clear one.

A hint that shows a pattern is more precise than the search, which must then be surer. The odds
rise with the hint's own odds, to this power.
"""

EFFECT_TREES = {"learning_rate": 0.15, "num_leaves": 6, "min_child_samples": 30, "reg_lambda": 20.0}
MOST_EFFECT_TREES = 100
"""Small and heavily shrunk trees, as the signal of an effect is mostly noise."""

LEAST_GAIN_OF_EFFECT_TREES = 2.0
"""In log-likelihood on the rows set aside. Trees that gain less are likely to be noise.

That costs a prediction little, but swamps a small effect: on `main`, with 2,000 to 4,000 people, it
loses a tenth of the possible gain.
"""

SEARCH_PASSES, PATTERNS_A_PASS, MOST_ATOMS = 3, 5, 56
"""Each pass tries so many slopes and steps, and all their products: seven numbers' worth."""

PROGNOSTIC_SHARE, PROGNOSTIC_EVIDENCE = 0.5, 7
"""This share of the search's prior goes to columns that predict the outcome with such a z²."""

PRIOR_WEIGHT_IN_SCREENING = 4
"""A product of two columns need not show in either, so their log prior counts double, in z²."""

PATTERN_SIZES = (0.15, 0.4, 1.2)
"""A pattern's size has one of these prior spreads, in standard deviations of the noise."""

SLOPE_PRIOR, STEP_PRIOR, CURVE_PRIOR, PRODUCT_PRIORS = 0.3, 0.15, 0.15, (0.2, 0.1, 0.1)
"""The prior chance of each kind of pattern. Products have 0, 1 or 2 slopes, and else steps."""

# --- Few events. These were chosen on seed 1 of benchmarks/campaign_problems.py. ---

MOST_SHARE_OF_EVENTS = 0.12
"""Up to so many effective events per row, an effect is learned as level × lift.

That takes in a rate of 5% which a treatment doubles. Far above it, a chance's ceiling of 1 would
keep an effect from growing with the level.
"""

ROWS_KEPT_PER_EVENT, MOST_SHARE_KEPT, LEAST_ROWS_KEPT = 16, 0.2, 15_000
"""Of the rows with no event, so many are kept. Sixteen add a sixteenth to an estimate's variance.

The share holds down the time where events are many, and the least number is quick to fit anyway.
"""

SEARCH_WITH_FEW_EVENTS = (1, 40)
"""Its passes and its atoms. It runs twice, on more rows, and more of either earned nothing."""

LEVEL_STEPS, MOST_LOG_LEVEL = 3, 4.0
"""Newton's steps for a level, which stays within a factor of 55 of its mean as it is divided by."""

GUIDE_SPREAD, POWER_SPREAD = 0.8, 1.5
"""The prior spreads of a lift's slope on its guide, and of the log level's on the tamed one.

The latter slope is 1 where people differ in how often they buy, and 4 where in how much.
"""

# --- The readable tree ---

LEAST_LEAF_SHARE = 0.04
"""A smaller leaf is not worth a line of the rule."""

LEAST_SPLIT_GAIN = 0.002
"""A question must explain this share of the target's variance."""

MOST_LEVELS_ASKED = 6
"""A question that names more levels is hard to read."""

# --- Hazards ---

MOST_PERIODS, CASES_IN_A_PERIOD = 3, 60
"""Relative risks may differ between so many periods, each with at least so many cases."""

LEAST_CASES_FOR_A_RISK = 15
"""With fewer cases than this, covariates could only add noise to a hazard."""

MOST_HAZARD_TERMS = 15
"""Of each kind of term, the ridge regression keeps so many that the residuals follow most."""

FIRST_HAZARD_PENALTY, MOST_HAZARD_STEPS = 10.0, 8
"""Where the learned penalties start, and the most Newton's steps. Two or three usually do."""

MOST_HAZARD_TREES = 100
HAZARD_TREES = {"learning_rate": 0.3, "num_leaves": 6, "min_data_in_leaf": 40, "lambda_l2": 10.0}
"""Small trees, for the steps and products that the ridge regression misses."""
