"""Every constant of this layer that changes a result, each with its reason."""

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
