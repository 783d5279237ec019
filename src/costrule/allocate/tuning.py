"""Every constant of this layer that changes a result, each with its reason."""

FINE_FOR_AN_AMOUNT, FINE_FOR_A_COUNT = 1e5, 1e8
"""What breaking a limit costs, in typical gains. Where something must give, it is an estimate."""

LEAST_CALIBRATIONS, CALIBRATIONS_TO_USE_UP, MOST_CALIBRATIONS = 3, 6, 12
"""How many allocations the search for the bounds' offsets tries.

With fewer than the first number, those in the mix would differ in many people. After the second,
a limit with a price may keep some slack. Only very noisy costs need the third.
"""
