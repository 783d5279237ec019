"""The constants of this layer that change a result, each with its reason."""

REPEATS = ((750, 5), (2_000, 3), (20_000, 2))
"""Up to so many rows, so many random splits, and then one. Small studies' splits differ most."""

STACKING_FOLDS = 10
"""With `folds: 1`, so many folds are still made for the stacking weights."""

OUT_OF_REACH = 4.0
"""A budget is refused if the cheapest rule exceeds it by so many standard errors.

One that only sampling error puts out of reach gets the cheapest rule, and a warning.
"""
