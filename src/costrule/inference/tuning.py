"""Every constant of the estimator that changes a result, each with its reason.

docs/method.md has the formulas in which they stand. A tolerance that only guards against rounding
stays beside its code.
"""

# --- Switches by size ---

ONE_STEP_ABOVE_UNITS = 200_000
"""Above so many people or clusters, the curve's other budgets skip the TMLE step.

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

LEAST_PEOPLE_NEAR_A_TIE = 100
"""A limit's price is corrected by the scores of at least twice so many people."""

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
"""For the luck in a lottery's choice of arms, they are chosen anew under so much further noise.

It is in standard errors. A half loses as much precision as leaving out a fifth of the people.
"""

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

SURE_BREACH, SLIGHT_BREACH = 3.0, 0.05
"""A judged rule breaks a limit if it is off by so many standard errors, and by that share.

The share allows for the error of the study that learned it, which a larger check would show.
"""

LIKELY_BREACH = 1.645
"""The standard errors for a resource or a harm. Its error is large, so three would excuse a lot."""

BANDS_OF_A_RANKING = 30
"""To choose its arm under limits, which takes a programme for each. Bands keep those small."""

LIMITED_LOTTERY_DRAWS = 100
"""Each is a programme. They give the allowance for choosing its arms to about a sixth."""

# --- What is reported ---

CONFOUNDER_STRENGTHS = (0.01, 0.02, 0.05, 0.1, 0.2)
"""The shares of variance in `sensitivity`, from a weak covariate's to a strong one's."""

MOST_CONFOUNDER_STRENGTH = 0.99
"""At 1, a confounder would fix the arm, and no bound would be finite."""
