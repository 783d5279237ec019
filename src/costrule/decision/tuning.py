"""The constants of the advice, each with its reason. They were chosen on seed 1 of `advice`."""

DRAWS = 4_000
"""They give the chance that an option is the best to within a point."""

SLIGHT_LOSS = 0.02
"""A simpler option is advised if it loses no more than this share of what the best one gains."""

LEAST_AFFORDABLE = 2 / 3
"""A judged rule can be advised if the budget pays for this share of it.

One that was cut at the budget is over it in half of its checks, and a total puts that right.
"""

DOUBT = 1.5
"""Errors are widened by this for the chance of being the best.

Options are much alike before any data are seen, so the one that comes first is partly the luckiest.
With the plain errors, options that were given 49% were the best 33% of the time, and those given
89%, 77% of the time.
"""

SAME_OPTION = 1e-9
"""Two options are one allocation if their gains and costs agree to this share of the largest."""

ACCEPTABILITY_POINTS = 61
"""Enough for its curves to look smooth."""
