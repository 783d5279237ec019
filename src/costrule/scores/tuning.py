"""Every constant of this layer that changes a result, each with its reason."""

TIME_CELLS = 24
"""Q is held constant within so many cells of time. That matters only where G is wrong."""

LEAST_CHANCE_FOLLOWED = 0.02
"""So that one person who was followed to the end stands for no more than fifty who were not."""

MISJUDGED_IF_BY_KIND = 0.5
"""Covariates tell who had no chance of an arm if they leave less than this part of such people."""

LEAST_RATIO = 1e-3
"""A row that is like nobody in the target keeps this part of its weight, as steps divide by it."""

BALANCE_RIDGE = 1.0
"""A ridge worth so many rows keeps the weights finite, and hardly loosens the balance."""

LEAST_SIZE_KEPT = 1 / 3
"""Balancing may lower the effective size of the study to this part of it, and no further."""

# --- Doses ---

LEAST_ROWS_AT_A_DOSE = 10
"""Fewer rows at an amount, or beyond it, do not show what it does. They may be slips in typing."""

LEAST_SHARE_BEYOND = 0.005
"""In a small study, this share of the rows at or beyond a dose is enough for it to be offered."""

LEAST_CONTROL_SHARE = 0.02
"""With a smaller share at exactly its amount, the control borrows from its neighbours too."""

NEAR_A_DOSE = 0.025
"""As a share of the doses' range. Amounts drawn from 0 to 8 never quite reach either end."""

MOST_STRAY_AMOUNTS = 0.05
"""Among a few common amounts, up to this share of rows with rare ones is left off the curve."""

REACH_BEYOND_THE_DOSES = 0.25
"""In the same unit. Amounts further out would bend the curve among the doses, and add little."""

KNOTS_PER_FIFTH_ROOT, MOST_KNOTS = 1.2, 12
"""Of the rows: 6 knots at 3,000. A cubic spline's bias then falls faster than its error does."""
