"""Every constant of this layer that changes a result, each with its reason."""

FINE_FOR_AN_AMOUNT, FINE_FOR_A_COUNT = 1e5, 1e8
"""What breaking a limit costs, in typical gains. Where something must give, it is an estimate."""

MOST_CALIBRATIONS = 10
"""Three or four allocations usually bracket the limits. Very noisy costs take more."""
